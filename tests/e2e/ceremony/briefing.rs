//! What a helper is told before he sees a code, calling back, and reporting a call.

use vouch_tests::{Terminal, assert_has, assert_lacks};

use crate::Team;

const NUMBER: &str = "+44 20 7946 0123";

/// Bob's terminal, and what it showed before the question.
fn briefed(team: &Team, answer: &str) -> (Terminal, String) {
    let mut terminal = team.machine.vouchctl("vouch alice --via phone").user("bob").terminal();
    terminal.answer("PIN:", &team.bob.pin);
    terminal.answer("okencode", team.bob.code());
    let briefing = terminal.answer("Go on?", answer);
    (terminal, briefing)
}

#[test]
fn a_helper_is_briefed_before_there_is_a_code_and_nobody_else_is() {
    let team @ Team { machine, bob, carol, .. } = &Team::new();
    machine.vouchctl("user set alice --phone").arg(NUMBER).ok();
    let (mut terminal, briefing) = briefed(team, "no");
    assert_has(&briefing, "alice last used a token under a minute ago, and may still have it");
    assert_has(&briefing, "alice has not asked in the last 30 days");
    assert_has(&briefing, format!("{NUMBER}. It is new"));
    assert_eq!(terminal.finish().0, 1);
    assert!(!team.has_logged("alice", "vouchcode-issued"));

    let briefing = &machine.vouchctl_by(bob, "vouch alice --via video").json()["briefing"];
    assert!(briefing["last_token_use"].is_string() && briefing["reports"] == serde_json::json!([]));
    assert_eq!(briefing["phone"], NUMBER);
    assert_has(briefed(team, "no").1, "asked 1 time before");

    let outsider = machine.vouchctl_by(carol, "vouch alice --via call-back --json").exits(1);
    let wrong_pin = machine.vouchctl("vouch alice --via phone").user("bob");
    let wrong_pin = wrong_pin.lines(&["a guess", &bob.code()]).exits(1);
    for said in [outsider.text(), wrong_pin.text()] {
        ["7946", "last used", "asked"].iter().for_each(|part| assert_lacks(&said, part));
    }
}

#[test]
fn a_policy_can_demand_a_call_back_to_the_number_that_only_root_sets() {
    let Team { machine, alice, bob, .. } =
        &Team::under("vouching.contact = ['call-back', 'video']");
    let vouch = |via: &str| machine.vouchctl_by(bob, &format!("vouch alice --via {via}"));
    assert_has(vouch("phone").exits(1).text(), "Rule: contact");
    assert_has(vouch("call-back").exits(1).text(), "no number on record");
    machine.vouchctl("user set alice --phone 5550100").user("alice").exits(1);
    assert_has(
        machine.vouchctl("user set alice --phone ask-bob").exits(1).text(),
        "not a telephone",
    );

    machine.write(
        "/root/staff.csv",
        format!("login,Mobile Phone,Work Phone\nalice,07700 900123,{NUMBER}\n"),
    );
    machine.vouchctl("people import staff.csv").ok();
    let issued = vouch("call-back").json();
    assert_eq!(issued["briefing"]["phone"], NUMBER);
    machine.redeem(alice, &[(bob, issued["vouchcode"].as_str().unwrap())]).succeeded();
    assert_has(machine.vouchctl("log alice").ok().text(), "was called back");
}

#[test]
fn a_report_takes_no_secret_withdraws_his_code_warns_the_next_helper_and_locks_nobody_out() {
    let team @ Team { machine, alice, bob, carol } = &Team::new();
    assert_has(machine.vouchctl("report alice").user("carol").exits(1).text(), "accepted helper");
    machine.pair(carol, alice);
    let code = team.vouch();
    assert_eq!(machine.vouchctl("report alice").user("bob").json()["withdrawn"], 1);
    team.redeem(&code).refused();
    assert_has(machine.vouchctl("report alice").user("bob").ok().text(), "another day");
    assert_eq!(team.events("alice").iter().filter(|it| *it == "call-reported").count(), 1);

    let next = machine.vouchctl_by(carol, "vouch alice --via phone").ok();
    assert_has(next.text(), "WARNING: bob doubted a caller who claimed to be alice");
    machine.login(alice).succeeded();
    machine.get_vouched(alice, bob);
}

#[test]
fn he_can_report_from_the_briefing() {
    let team = Team::new();
    let (code, said) = briefed(&team, "r").0.finish();
    assert_has(said, "Reported.");
    assert!(code == 1 && team.has_logged("alice", "call-reported"));
    assert!(!team.has_logged("alice", "vouchcode-issued"));
}
