//! The ceremony from the helper's side.

use vouch_tests::{
    Machine, Signal, TEMPORARY_PASSWORD, Terminal, assert_has, assert_lacks, vouchcode_in,
    wait_until,
};

use crate::Team;

/// Bob runs `vouchctl vouch alice`, makes a choice from the menu, and proves himself.
fn at_terminal(team: &Team, choice: &str) -> Terminal {
    let mut terminal = team.machine.vouchctl("vouch alice").user("bob").terminal();
    let menu = terminal.answer("Choose", choice).to_lowercase();
    let places = ["e-mail", "telephone", "in person", "other"].map(|way| menu.find(way).unwrap());
    assert!(places.is_sorted(), "{menu}");
    terminal.answer("PIN:", &team.bob.pin);
    terminal.answer("okencode", team.bob.code());
    terminal
}

fn code_on(terminal: &mut Terminal) -> String {
    terminal.answer("Go on?", "yes");
    terminal.expect("withdraws");
    vouchcode_in(&terminal.screen())
}

/// Returns the exit code and what stays on the screen.
fn ends_wiped(terminal: &mut Terminal, code: &str) -> (i32, String) {
    let (status, screen) = (terminal.finish().0, terminal.screen());
    assert_lacks(&screen, code);
    assert_lacks(&screen, "█");
    (status, screen)
}

#[test]
fn the_screen_shows_the_code_counts_down_reports_the_login_and_is_wiped() {
    let team = Team::new();
    let mut terminal = at_terminal(&team, "2");
    let code = code_on(&mut terminal);
    let screen = terminal.screen();
    assert_has(terminal.transcript(), "voice");
    assert_has(&screen, "█");
    let spoken = screen
        .lines()
        .skip_while(|row| !row.contains('█'))
        .find(|row| row.contains(char::is_alphabetic));
    assert_eq!(spoken.unwrap().split_whitespace().count(), 8, "{screen}");
    wait_until("the clock has moved", || terminal.screen() != screen);

    let login = team.machine.pam("alice").rhost("192.0.2.7");
    login.ceremony(&team.alice.pin, &[("bob", &code)], TEMPORARY_PASSWORD).succeeded();
    let (status, screen) = ends_wiped(&mut terminal, &code);
    assert_has(screen, "alice was authenticated from 192.0.2.7");
    assert_eq!(status, 0);
}

#[test]
fn a_failed_attempt_is_reported_without_saying_which_factor_was_wrong() {
    let team = Team::under("vouching.helpers_needed = 2");
    // One code is too few, so both fail.
    let [wrong_pin, right_pin] = ["a guess", &team.alice.pin].map(|pin| {
        let mut terminal = at_terminal(&team, "2");
        let code = code_on(&mut terminal);
        team.machine.pam("alice").ceremony(pin, &[("bob", &code)], TEMPORARY_PASSWORD).refused();
        let (status, screen) = ends_wiped(&mut terminal, &code);
        (status, screen.lines().last().unwrap().to_owned())
    });
    assert_eq!(wrong_pin, right_pin);
    assert_eq!(wrong_pin.0, 1);
}

#[test]
fn ctrl_c_or_a_closed_terminal_withdraws_the_code() {
    let team = Team::new();
    let ways: [fn(&mut Terminal); 2] = [|t| t.press("\x03"), |t| t.process.signal(Signal::SIGHUP)];
    for leave in ways {
        let mut terminal = at_terminal(&team, "3");
        let code = code_on(&mut terminal);
        assert_has(terminal.transcript(), "face");
        leave(&mut terminal);
        assert_eq!(ends_wiped(&mut terminal, &code).0, 1);
        team.redeem(&code).refused();
    }
    assert!(team.has_logged("alice", "vouchcode-withdrawn"));
}

#[test]
fn the_screen_says_when_the_code_has_expired() {
    let team = Team::under("[vouchcode]\nvalid_for = \"1s\"");
    let mut terminal = at_terminal(&team, "2");
    terminal.answer("Go on?", "yes");
    assert_eq!(terminal.finish().0, 1);
    assert_has(terminal.screen(), "expired");
}

#[test]
fn a_request_by_e_mail_is_refused_and_logged() {
    let team = Team::new();
    let (status, shown) = at_terminal(&team, "1").finish();
    assert_has(shown, "contact");
    assert_eq!(status, 1);
    team.machine.vouchctl_by(&team.bob, "vouch alice --via other").exits(1);
    let denials = team.events("alice").into_iter().filter(|event| event == "vouchcode-denied");
    assert_eq!(denials.count(), 2);
}

#[test]
fn a_helper_who_has_just_spent_a_tokencode_is_told_to_wait_for_the_next() {
    let machine = Machine::with_users(&["alice", "bob"]);
    machine.enroll("alice");
    let bob = machine.enroll_with("bob", "--period 3600");
    machine.vouchctl("helper add bob --for alice").ok();
    let secrets = [&*bob.pin, &bob.code()];
    machine.pam("bob").answers(&secrets).succeeded();
    let vouch = || machine.vouchctl("vouch alice --via phone").user("bob");
    assert_has(vouch().lines(&secrets).exits(1).stderr, "next");
}

#[test]
fn a_helper_vouches_only_between_accepting_and_declining() {
    let Team { machine, alice, carol, .. } = &Team::new();
    let state = || {
        let status = machine.vouchctl("status").user("carol").json();
        status["askers"][0]["state"].as_str().unwrap().to_owned()
    };
    machine.vouchctl("helper add carol --for alice").ok();
    assert_eq!(state(), "pending");
    assert_has(machine.vouchctl_by(carol, "vouch alice --via phone").exits(1).stderr, "accept");

    machine.vouchctl_by(carol, "accept alice --yes").ok();
    assert_eq!(state(), "accepted");
    let code = machine.vouch(carol, alice);
    machine.vouchctl_by(carol, "decline alice").ok();
    machine.redeem(alice, &[(carol, &code)]).refused();
    machine.vouchctl_by(carol, "vouch alice --via phone").exits(1);
}
