//! Taking a vouching back, whichever entry is named and wherever it was used.

use vouch_tests::{Machine, Person, TEMPORARY_PASSWORD, Token, assert_has, fleet};

use crate::{entry, office};

const REPLACEMENT: &str = "[replacement]\nenabled = true\nhelpers_needed = 1\n";

fn replacement_code(machine: &Machine, helper: &Person) -> String {
    let drawn = machine.vouchctl_by(helper, "vouch alice --via phone --for replacement").json();
    drawn["vouchcode"].as_str().unwrap().to_owned()
}

fn replace_token(machine: &Machine, alice: &Person, code: &str) {
    let mut login = machine.pam("alice").start();
    for answer in [&*alice.pin, "help", "bob", code] {
        login.prompt();
        login.answer(answer);
    }
    let shown = login.prompt().unwrap_or_default() + " " + &login.messages();
    let uri = shown.split_whitespace().find(|word| word.starts_with("otpauth://")).unwrap();
    login.answer(Token::from_uri(uri).code()).finish().succeeded();
}

fn working_tokens(machine: &Machine) -> usize {
    let status = machine.vouchctl("status alice").json();
    status["tokens"].as_array().unwrap().iter().filter(|it| it["state"] == "active").count()
}

#[test]
fn disputing_any_entry_of_a_replacement_suspends_the_token_that_it_gave() {
    for kind in ["vouchcode-issued", "vouchcode-used", "vouching-completed", "token-added"] {
        let (machine, alice, bob) = office(REPLACEMENT);
        replace_token(&machine, &alice, &replacement_code(&machine, &bob));
        assert_eq!(working_tokens(&machine), 1);
        machine.vouchctl(&format!("dispute {}", entry(&machine, kind))).user("alice").ok();
        assert_eq!(working_tokens(&machine), 0, "{kind}");
    }
}

#[test]
fn a_cleared_vouching_stays_cleared_under_its_other_entries_and_after_a_restore() {
    let (machine, alice, bob) = office("");
    machine.get_vouched(&alice, &bob);
    let dispute = |kind: &str| {
        let command = format!("dispute {}", entry(&machine, kind));
        machine.vouchctl(&command).user("bob").json()["user"].take()
    };
    assert_eq!(dispute("vouching-completed"), "alice");
    for command in ["backup /root/backup", "user clear alice", "helper remove bob --for alice"] {
        machine.vouchctl(command).ok();
    }
    assert_eq!(dispute("vouchcode-issued"), "bob");
    assert_has(machine.vouchctl("restore /root/backup").ok().text(), "bob for alice");
    assert_eq!(dispute("vouchcode-used"), "bob");
    assert_eq!(machine.vouchctl("status alice").json()["disputed"], false);
}

#[test]
fn a_temporary_password_cannot_suspend_backup_codes() {
    let (machine, alice, bob) = office("");
    let codes = machine.vouchctl("token backup-codes alice").json();
    machine.get_vouched(&alice, &bob);
    let lost = machine.vouchctl("token lost").arg(codes["serial"].as_str().unwrap()).user("alice");
    assert_has(lost.lines(&[&alice.pin, TEMPORARY_PASSWORD]).exits(1).stderr, "needs your token");
    machine.pam("alice").answers(&[&alice.pin, codes["codes"][0].as_str().unwrap()]).succeeded();
}

fn server_and_host() -> (Machine, Machine, Person, Person) {
    let server = fleet::lone_server("vouch1");
    let host = fleet::host("web1", "", &[&server]);
    let [alice, bob] = ["alice", "bob"].map(|name| server.enroll(name));
    server.pair(&bob, &alice);
    (server, host, alice, bob)
}

#[test]
fn a_hosts_root_ends_that_hosts_vouched_logins_and_nothing_else() {
    let (server, host, alice, bob) = server_and_host();
    host.start_sshd(&[]);
    let mut intruder = host.ssh("alice").terminal();
    intruder.redeem(&alice.pin, "bob", &server.vouch(&bob, &alice));
    intruder.shell("true");
    host.vouchctl("revoke alice").exits(1);
    host.vouchctl("revoke alice --sessions").user("bob").exits(1);
    assert_has(host.vouchctl("revoke alice --sessions").ok().stderr, "root on a server");
    intruder.finish();
    server.pam("alice").answers(&[&alice.pin, TEMPORARY_PASSWORD]).succeeded();
}

#[test]
fn a_replacement_is_refused_on_a_host_without_self_service_before_its_code_is_spent() {
    let (server, host, alice, bob) = server_and_host();
    server.set_policy(REPLACEMENT);
    let code = replacement_code(&server, &bob);
    assert_has(host.redeem(&alice, &[(&bob, &code)]).refused().text(), "self_service");
    replace_token(&server, &alice, &code);
}
