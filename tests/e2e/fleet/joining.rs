//! Tickets, certificates and revocation.

use serde_json::Value;
use vouch_tests::fleet::{self, Authority, LISTEN, MASTER_KEY};
use vouch_tests::pam::AUTHINFO_UNAVAIL;
use vouch_tests::{CONFIG, Machine, Signal, assert_has, assert_lacks, wait_until};

use crate::{events, fleet_problems};

const MEMBERSHIP: &str = "/var/lib/vouch/host.json";

fn states(server: &Machine) -> Vec<String> {
    let hosts = server.vouchctl("host list").json();
    let line = |host: &Value| format!("{} {}", host["host"], host["state"]).replace('"', "");
    hosts.as_array().unwrap().iter().map(line).collect()
}

fn join(host: &Machine, ticket: &str, code: i32) -> String {
    host.vouchctl("host join").lines(&[ticket]).exits(code).text()
}

#[test]
fn a_ticket_works_once_and_leaves_no_secret_of_the_fleet_on_the_host() {
    let server = fleet::lone_server("vouch1");
    let alice = server.enroll("alice");
    let [host, thief] = ["web1", "thief"].map(|name| fleet::newcomer(name, "", &[&server]));
    let ticket = fleet::ticket(&server, "Web1.Example.ORG");
    let late = server.vouchctl("host invite late --valid-for 1ms").ok().stdout;
    assert_eq!(states(&server), ["late expired", "web1.example.org invited"]);

    assert_has(join(&host, &ticket[..ticket.len() - 3], 1), "not a whole ticket");
    assert_has(join(&host, late.trim(), 1), "expired");
    host.vouchctl("host join").user("alice").lines(&[&ticket]).exits(1);
    assert_has(join(&host, &ticket, 0), "Joined as web1.example.org");
    assert_has(join(&thief, &ticket, 1), "has been used");
    assert_eq!(states(&server), ["late expired", "web1.example.org joined"]);

    host.login(&alice).succeeded();
    thief.login(&alice).refused();
    host.restart_daemon();
    host.login(&alice).succeeded();
    assert_eq!(events(&server, "login")[0]["host"], "web1.example.org");
    assert_eq!(
        host.sh("cd /var/lib/vouch; stat -c '%n %a' *").ok().stdout,
        "host.json 600\nlock 600\nvouched-logins 600\n"
    );
    assert_lacks(server.daemon_log() + &host.daemon_log(), &ticket);
}

#[test]
fn a_host_that_names_its_servers_never_makes_a_store() {
    let server = fleet::lone_server("vouch1");
    let host = fleet::newcomer("web1", "[fleet]\nservers = [\"vouch1\"]\n", &[&server]);
    assert!(!host.exists(MASTER_KEY));
    host.pam("alice").answers(&[]).returned(AUTHINFO_UNAVAIL);
    assert_has(fleet_problems(&host), "has not joined");
}

#[test]
fn joining_does_not_strand_people_who_are_enrolled_on_the_host() {
    let server = fleet::lone_server("vouch1");
    let host = fleet::newcomer("web1", "", &[&server]);
    let (carol, ticket) = (host.enroll("carol"), fleet::ticket(&server, "web1"));
    assert_has(join(&host, &ticket, 1), "the account carol");
    host.write(CONFIG, "[fleet]\nlocal_users = [\"carol\"]\n");
    host.restart_daemon();
    join(&host, &ticket, 0);
    host.login(&carol).succeeded();
}

#[test]
fn an_impostor_gets_neither_a_ticket_nor_a_pin() {
    let server = fleet::lone_server("vouch1");
    let (host, alice) = (fleet::host("web1", "", &[&server]), server.enroll("alice"));
    let impostor = fleet::lone_server("impostor");
    let (fake_alice, ticket) = (impostor.enroll("alice"), fleet::ticket(&server, "web1"));
    let (honest_names, address) = (host.read("/etc/hosts"), host.link(&impostor).1);
    host.write("/etc/hosts", format!("{address} vouch1\n"));
    host.restart_daemon();

    assert_eq!(host.login(&fake_alice).returned(AUTHINFO_UNAVAIL).prompts, [""; 0]);
    assert_has(join(&host, &ticket, 1), "invalid peer certificate");
    assert_has(fleet_problems(&host), "invalid peer certificate");

    host.write("/etc/hosts", honest_names);
    join(&host, &ticket, 0);
    host.login(&alice).succeeded();
}

#[test]
fn revoking_a_host_ends_its_open_conversations_and_spares_the_others() {
    let server = fleet::lone_server("vouch1");
    let [host, other] = ["web1", "web2"].map(|name| fleet::host(name, "", &[&server]));
    let alice = server.enroll("alice");
    host.login(&alice).succeeded();
    let mut following = host.vouchctl("log --follow").user("alice").terminal();
    following.expect("was authenticated");
    let (mut login, code) = (host.pam("alice").start(), alice.code());
    login.answer(&alice.pin).prompt();

    server.vouchctl("host revoke web1").ok();
    assert_has(login.answer(&code).finish().refused().text(), "revoked");
    assert_has(following.finish().1, "revoked");
    assert_eq!(host.login(&alice).refused().prompts, [""; 0]);
    other.pam("alice").answers(&[&alice.pin, &code]).succeeded();
    assert_eq!(states(&server), ["web1 revoked", "web2 joined"]);
    assert_has(server.vouchctl("host revoke web3").exits(1).text(), "no host named web3");

    // Letting the name back in does not revive the certificate that was revoked.
    join(&other, &fleet::ticket(&server, "web1"), 0);
    other.login(&alice).succeeded();
    host.login(&alice).refused();
}

#[test]
fn a_certificate_renews_itself_and_the_host_hears_of_new_servers() {
    let server = fleet::lone_server("vouch1");
    let (host, alice) = (fleet::host("web1", "", &[&server]), server.enroll("alice"));
    let membership = || serde_json::from_str::<Value>(&host.read(MEMBERSHIP)).unwrap();
    host.stop_daemon();
    let mut old = membership();
    let in_days = |days| host.sh(&format!("date -u -d '{days} days' +%FT%T")).ok().stdout;
    assert!((in_days(29)..in_days(31)).contains(&old["renew_at"].as_str().unwrap().to_owned()));
    old["renew_at"] = "2001-01-01T00:00:00Z".into();
    host.write(MEMBERSHIP, old.to_string());
    server.append(CONFIG, "servers = [\"vouch2\"]\n");
    server.restart_daemon();
    host.start_daemon();

    wait_until("the host has a new key", || membership()["key"] != old["key"]);
    assert_eq!(membership()["servers"], serde_json::json!(["vouch2:7443", "vouch1:7443"]));
    host.restart_daemon();
    host.login(&alice).succeeded();
    assert_eq!(events(&server, "host-renewed").len(), 1);
}

#[test]
fn an_existing_authority_serves_only_the_hosts_that_were_added() {
    const FILES: &str = "ca_file = \"ca.pem\"\ncert_file = \"cert.pem\"\nkey_file = \"key.pem\"\n";
    let server = fleet::machine("vouch1", &format!("{LISTEN}{FILES}"));
    let host = fleet::machine("web1", &format!("[fleet]\nservers = [\"vouch1\"]\n{FILES}"));
    host.link(&server);
    let authority = Authority::new(&server, "company");
    for machine in [&server, &host] {
        authority.certify(machine.name(), machine, "/etc/vouch");
        machine.start_daemon();
    }
    let alice = server.enroll("alice");
    host.login(&alice).refused();
    assert_has(server.vouchctl("host invite web1").exits(1).text(), "host add web1");
    server.vouchctl("host add web1").ok();
    host.login(&alice).succeeded();
    assert_eq!(fleet_problems(&host), "");

    authority.certify("printer", &host, "/etc/vouch");
    host.signal_daemon(Signal::SIGHUP);
    wait_until("the host shows its new certificate", || {
        fleet_problems(&host).contains("not in the Vouch fleet")
    });

    // The same authority's word for another name does not make a server.
    authority.certify("printer", &server, "/etc/vouch");
    server.restart_daemon();
    assert_has(fleet_problems(&host), "not valid for name");
}

#[test]
fn settings_that_contradict_each_other_stop_the_daemon() {
    let machine = fleet::machine("box", "");
    for (config, advice) in [
        ("[fleet]\nlisten = \"vouch1\"", "line 2: `listen`: expected an IP address"),
        ("[fleet]\nservers = [\"https://a\"]", "not a server's address"),
        ("[fleet]\nlocal_user = []", "did you mean `local_users`"),
        ("[fleet]\nlisten = \"[::]:7443\"\nlocal_users = [\"root\"]", "is for hosts"),
        ("[fleet]\nca_file = \"ca.pem\"", "together"),
        (
            "[fleet]\nservers = [\"a\"]\n[store]\nurl = \"postgres://db/vouch\"",
            "a host has no [store]",
        ),
        ("[store]\nurl = \"postgres://vouch:hunter2@db/vouch\"", "password_file"),
    ] {
        machine.write(CONFIG, config);
        assert_has(machine.vouchd().exits(1).text(), advice);
    }
    assert!(!machine.exists(MASTER_KEY));
}

#[test]
fn a_machine_cannot_join_with_old_secrets_on_it_and_doctor_finds_any_that_come_back() {
    let server = fleet::lone_server("vouch1");
    let [used, unused] = ["web1", "web2"].map(|name| fleet::newcomer(name, "", &[&server]));
    used.enroll("carol");
    for host in [&used, &unused] {
        host.write(CONFIG, "[fleet]\nservers = [\"vouch1\"]\n");
        host.restart_daemon();
    }
    assert_has(join(&used, &fleet::ticket(&server, "web1"), 1), MASTER_KEY);
    assert!(used.exists(MASTER_KEY));

    join(&unused, &fleet::ticket(&server, "web2"), 0);
    assert_eq!(fleet_problems(&unused), "");
    unused.write(format!("{MASTER_KEY}.until-yesterday"), "");
    assert_has(fleet_problems(&unused), "master.key.until-yesterday");
}
