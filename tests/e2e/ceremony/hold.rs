//! A doubtful vouching waits, and its owner can cancel it.

use vouch_tests::pam::Attempt;
use vouch_tests::{TEMPORARY_PASSWORD, assert_has, wait_until};

use crate::Team;

const AN_HOUR: &str = "[vouching]\nhold = '1h'\nmax_per_asker = 9\nforgot_pin = true";

fn ceremony_from(team: &Team, address: &str) -> Attempt {
    let login = team.machine.pam("alice").rhost(address);
    login.ceremony(&team.alice.pin, &[("bob", &team.vouch())], TEMPORARY_PASSWORD)
}

fn token_login_from(Team { machine, alice, .. }: &Team, address: &str) {
    machine.pam("alice").rhost(address).answers(&[&alice.pin, &alice.code()]).succeeded();
}

#[test]
fn a_new_network_or_a_report_holds_it_and_a_known_network_does_not() {
    let team = Team::under(AN_HOUR);
    ["192.0.2.7", "2001:db8:1:2::7"].iter().for_each(|from| token_login_from(&team, from));
    for from in ["192.0.3.7", "2001:db8:2::7", ""] {
        let said = ceremony_from(&team, from).refused().text();
        assert_has(&said, "on hold for 1 hour.");
        assert_has(&said, "vouchctl release alice");
        team.temporary_login().refused();
        team.machine.vouchctl("revoke alice").ok();
    }
    for from in ["192.0.2.200", "2001:db8:1:ffff::1"] {
        ceremony_from(&team, from).succeeded_by("vouched");
    }
    team.machine.vouchctl("report alice").user("bob").ok();
    let said = ceremony_from(&team, "192.0.2.7").refused().text();
    assert!(said.contains("on hold") && !said.contains("report"), "{said}");
    assert_has(team.machine.vouchctl("log").ok().text(), "reported a doubtful call");
}

#[test]
fn it_works_when_the_hold_has_run_even_across_a_crash() {
    let team = Team::under("vouching.hold = '3s'");
    ceremony_from(&team, "192.0.2.7").refused();
    team.machine.kill_daemon();
    team.machine.start_daemon();
    wait_until("the hold ends", || team.has_logged("alice", "vouching-completed"));
    team.temporary_login().succeeded_by("vouched");
}

#[test]
fn a_token_login_a_dispute_or_the_helpers_report_cancels_it() {
    let team @ Team { machine, .. } = &Team::under(AN_HOUR);
    let dispute = || {
        let entries = machine.vouchctl("log").user("alice").json_lines();
        let held = entries.iter().rfind(|entry| entry["event"] == "vouching-held").unwrap();
        machine.vouchctl(&format!("dispute {}", held["seq"])).user("alice").ok();
    };
    let report = || drop(machine.vouchctl("report alice").user("bob").ok());
    let cancels: [&dyn Fn(); 3] = [&|| token_login_from(team, "192.0.2.7"), &report, &dispute];
    for cancel in cancels {
        ceremony_from(team, "203.0.113.9").refused();
        assert!(machine.vouchctl("status alice").json()["held_until"].is_string());
        cancel();
        assert_has(
            machine.vouchctl("release alice").exits(1).text(),
            "No vouching for alice is on hold",
        );
        team.temporary_login().refused();
    }
}

#[test]
fn root_or_another_helper_ends_it_early() {
    let team @ Team { machine, alice, bob, carol } = &Team::under(AN_HOUR);
    ceremony_from(team, "203.0.113.9").refused();
    assert_has(machine.vouchctl_by(bob, "release alice").exits(1).text(), "You vouched");
    assert_has(machine.vouchctl_by(carol, "release alice").exits(1).text(), "not a helper");
    machine.vouchctl_by(alice, "release alice").exits(1);
    machine.pair(carol, alice);
    machine.vouchctl("release alice").user("carol").lines(&["a guess", &carol.code()]).exits(1);
    team.temporary_login().refused();

    let mut hers = machine.vouchctl("release alice").user("carol").terminal();
    hers.answer("PIN:", &carol.pin);
    hers.answer("okencode", carol.code());
    assert_has(hers.answer("Go on?", "yes"), "bob vouched for a temporary password");
    assert_eq!(hers.finish().0, 0);
    team.temporary_login().succeeded();

    token_login_from(team, "192.0.2.7");
    ceremony_from(team, "203.0.113.9").refused();
    machine.vouchctl("release alice").ok();
    team.temporary_login().succeeded();
}

#[test]
fn a_new_pin_is_held_even_at_her_desk_and_her_own_works_meanwhile() {
    let team @ Team { machine, alice, bob, .. } = &Team::under(AN_HOUR);
    let new_pin = "walnut-58-harbour";
    let ask_for_a_pin = || {
        let issued = machine.vouchctl_by(bob, "vouch alice --via phone --for pin").json();
        let code = issued["vouchcode"].as_str().unwrap();
        let answers = ["help", "pin", &alice.code(), "bob", code, new_pin, new_pin];
        let said = machine.pam("alice").rhost("192.0.2.7").answers(&answers).refused().text();
        assert_has(said, "Your new PIN works from");
    };
    let with_new_pin = || machine.pam("alice").answers(&[new_pin, &alice.code()]);
    token_login_from(team, "192.0.2.7");
    ask_for_a_pin();
    with_new_pin().refused();
    token_login_from(team, "192.0.2.7");
    machine.vouchctl("release alice").exits(1);

    ask_for_a_pin();
    machine.vouchctl("release alice").ok();
    with_new_pin().succeeded();
}

#[test]
fn over_ssh_the_asker_reads_how_long() {
    let team @ Team { machine, alice, .. } = &Team::under(AN_HOUR);
    machine.start_sshd(&[]);
    let mut ssh = machine.ssh("alice").terminal();
    ssh.redeem(&alice.pin, "bob", &team.vouch());
    ssh.expect("on hold for 1 hour");
    ssh.expect("vouchctl release alice");
}

#[test]
fn policy_check_recommends_a_hold_and_doctor_wants_mail_with_one() {
    let Team { machine, .. } = &Team::new();
    assert_has(machine.vouchctl("policy check").ok().text(), "advice: vouching.hold is not set");
    machine.set_policy(AN_HOUR);
    assert_eq!(machine.vouchctl("policy check").json()["advice"], serde_json::json!([]));
    assert_has(machine.vouchctl("doctor").run().text(), "nobody hears of a hold");
}
