//! The release's own programs beside today's: `make test-upgrade`.

use vouch_tests::fleet::{self, MASTER_KEY};
use vouch_tests::{Machine, TEMPORARY_PASSWORD, assert_has, built, vouchcode_in};

use crate::likeness::Likeness;
use crate::site::{self, Facts, Site};
use crate::{EVERYTHING, calls, newer, released_programs, stores};

const CLIENTS: [&str; 2] = ["vouchctl", "libpam_vouch.so"];

fn upgrade(machine: &Machine, names: &[&str]) {
    machine.install_from(built("vouchd").parent().unwrap(), names);
}

/// Bob vouches at a terminal and waits, and Alice comes in through sshd. `admin` is the server.
fn ceremony(machine: &Machine, admin: &Machine) {
    let facts = Facts::load();
    let [alice, bob] = ["alice", "bob"].map(|name| facts.person(name));
    let mut his = machine.vouchctl("vouch alice --via phone").user("bob").terminal();
    his.answer("PIN:", &bob.pin);
    his.answer("okencode:", bob.code());
    // Only today's vouchctl asks for a briefing.
    if his.expect_any(&["Ctrl-C", "Go on?"]).0 == 1 {
        his.enter("yes");
        his.expect("Ctrl-C");
    }
    let vouchcode = vouchcode_in(&his.screen());

    machine.start_sshd(&[]);
    let mut hers = machine.ssh("alice").terminal();
    hers.log_in(&alice.pin, "help");
    hers.answer("Helper's login:", "bob");
    hers.answer("Vouchcode:", vouchcode);
    hers.answer("Helper's login:", "");
    hers.answer("New temporary password", TEMPORARY_PASSWORD);
    hers.answer("Repeat temporary password", TEMPORARY_PASSWORD);
    assert_eq!(hers.shell("echo $VOUCH_METHOD"), "vouched");
    // The server words this, and the release's has other words for what she did.
    assert_has(his.finish().1, " from 127.0.0.1.");
    assert_has(machine.vouchctl("log").user("alice").ok().text(), "bob vouched for alice");

    assert_eq!(admin.vouchctl("revoke alice --sessions").json()["temporary_password"], true);
    machine.pam("alice").answers(&[&alice.pin, TEMPORARY_PASSWORD]).refused();
    machine.login(&alice).succeeded_by("token");
}

/// A host that joined under the release, and then one that joins now.
fn fleet_works(on_server: &[&str], on_host: &[&str]) {
    let server = Site::server(on_server);
    calls::replay(&server.host(on_host), "host-calls.jsonl", Likeness::Shape);

    let server = Site::server(on_server);
    let host = Site::new("web2", "", server.clock, on_host);
    host.link(&server);
    host.start();
    host.vouchctl("host join").lines(&[&fleet::ticket(&server, "web2")]).ok();
    ceremony(&host, &server);
}

#[test]
#[ignore = "it needs the release's programs"]
fn the_released_module_and_vouchctl_work_with_todays_daemon() {
    calls::replay(&Site::server(&CLIENTS), "calls.jsonl", Likeness::Shape);
    stores::opens_whole(&Site::server(&CLIENTS));
    let server = Site::server(&CLIENTS);
    ceremony(&server, &server);
}

#[test]
#[ignore = "it needs the release's programs"]
fn a_released_host_works_with_todays_server() {
    fleet_works(&[], &EVERYTHING);
}

#[test]
#[ignore = "it needs the release's programs"]
fn todays_host_works_with_a_released_server() {
    fleet_works(&EVERYTHING, &[]);
}

#[test]
#[ignore = "it needs the release's programs"]
fn logins_go_on_between_installing_and_restarting() {
    let (server, bob) = (Site::server(&EVERYTHING), Facts::load().person("bob"));
    server.login(&bob).succeeded();
    upgrade(&server, &EVERYTHING);
    server.login(&bob).succeeded();
    server.vouchctl("status").user("bob").ok();
    assert_eq!(server.stop_daemon(), 0);
    server.start();
    server.login(&bob).succeeded();
    server.vouchctl("audit verify").ok();
}

#[test]
#[ignore = "it needs the release's programs"]
fn servers_that_share_postgresql_are_upgraded_as_the_manual_says() {
    let (postgres, bob) = (site::database(), Facts::load().person("bob"));
    let first = Site::blank_server("vouch1", &EVERYTHING);
    let second = Site::new("vouch2", fleet::LISTEN, first.clock, &EVERYTHING);
    for server in [&first, &second] {
        server.place(MASTER_KEY, "master.key");
        server.use_database(&postgres);
        server.start();
    }
    let host = first.host(&EVERYTHING);
    host.login(&bob).succeeded();
    for (server, left_running) in [(&first, Some(&second)), (&second, None)] {
        assert_eq!(server.stop_daemon(), 0);
        upgrade(server, &EVERYTHING);
        server.start();
        if let Some(released) = left_running {
            released.login(&bob).returned(vouch_tests::pam::AUTHINFO_UNAVAIL);
        }
        server.login(&bob).succeeded();
        host.login(&bob).succeeded();
    }
    second.vouchctl("audit verify").ok();
}

#[test]
#[ignore = "it needs the release's programs"]
fn released_clients_read_a_store_with_suspended_renamed_and_rebound_users() {
    let server = Site::server(&["libpam_vouch.so"]);
    newer::suspend_rename_rebind_and_confirm(&server);
    let entries = server.vouchctl("log").json_lines().len();
    server.install_from(&released_programs(), &["vouchctl"]);
    for listing in ["log", "audit export"] {
        assert_eq!(server.vouchctl(listing).json_lines().len(), entries);
    }
    for command in
        ["audit verify", "audit export --format csv", "user list", "helper list", "graph"]
    {
        server.vouchctl(command).ok();
    }
    for user in ["alice", "caroline", "dave", "heidi"] {
        assert_eq!(server.vouchctl("status").arg(user).json()["enrolled"], true);
    }
    assert_has(server.vouchctl("log dave").ok().text(), "suspended dave");
    assert_has(server.vouchctl("log").user("caroline").ok().text(), "vouched for");

    let (facts, host) = (Facts::load(), server.host(&EVERYTHING));
    host.login(&facts.person("dave")).refused();
    let erin = facts.person("erin");
    host.pam("erin")
        .answers(&[&erin.pin, &erin.token.code_at(facts.people["erin"].counter + 3)])
        .succeeded();
    assert_has(host.vouchctl("log").user("erin").ok().text(), "resumed erin");
}

#[test]
#[ignore = "it needs the release's programs"]
fn going_back_takes_the_backup_from_before_the_upgrade() {
    let (server, bob) = (Site::server(&EVERYTHING), Facts::load().person("bob"));
    server.vouchctl("backup /root/before").ok();
    upgrade(&server, &EVERYTHING);
    assert_eq!(server.stop_daemon(), 0);
    server.start();
    assert_eq!(server.stop_daemon(), 0);

    server.install_from(&released_programs(), &EVERYTHING);
    let migrated = server.read_bytes(site::STORE);
    assert_has(server.vouchd().exits(1).text(), "from a newer Vouch");
    assert!(server.read_bytes(site::STORE) == migrated);
    server.sh(&format!("mv {}* /root", site::STORE)).ok();
    server.start();
    server.vouchctl("restore /root/before").ok();
    server.login(&bob).succeeded();
}
