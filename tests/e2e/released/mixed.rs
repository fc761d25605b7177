//! The release's own programs beside today's: `make test-upgrade`.

use vouch_tests::fleet::{self, MASTER_KEY};
use vouch_tests::narration::vouchcode_in;
use vouch_tests::{Machine, TEMPORARY_PASSWORD, assert_has, built};

use crate::likeness::Likeness;
use crate::site::{self, Facts, Site};
use crate::{EVERYTHING, calls, stores};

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
    his.expect("Ctrl-C");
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
    assert_has(his.finish().1, "alice logged in");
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
    for server in [&second, &first] {
        assert_eq!(server.stop_daemon(), 0);
    }
    for server in [&first, &second] {
        upgrade(server, &EVERYTHING);
        server.start();
        server.login(&bob).succeeded();
        host.login(&bob).succeeded();
    }
    second.vouchctl("audit verify").ok();
}
