//! The ceremony from the locked-out side.

use vouch_tests::pam::Attempt;
use vouch_tests::{TEMPORARY_PASSWORD, assert_has, assert_lacks};

use crate::Team;

#[test]
fn over_ssh_she_reads_the_instructions_hangs_up_and_comes_back_with_a_code() {
    let team @ Team { machine, alice, .. } = &Team::new();
    machine.start_sshd(&[]);
    let mut first = machine.ssh("alice").terminal();
    first.log_in(&alice.pin, "help");
    let instructions = first.expect("Helper's login:");
    assert_has(&instructions, "e-mail");
    assert_lacks(&instructions, "bob");
    drop(first);

    let mut second = machine.ssh("alice").terminal();
    second.redeem(&alice.pin, "bob", &team.vouch());
    assert_eq!(second.shell("echo $USER $VOUCH_METHOD"), "alice vouched");
    assert_lacks(second.transcript(), TEMPORARY_PASSWORD);
    for user in ["alice", "bob"] {
        assert!(team.has_logged(user, "vouching-completed"), "{:?}", team.events(user));
    }
    assert!(!team.events("carol").concat().contains("vouch"));
}

#[test]
fn the_prompt_itself_says_how_to_leave_and_over_ssh_that_is_not_by_failing() {
    let Team { machine, alice, .. } = &Team::new();
    let prompt = |service| {
        let mut login = machine.pam("alice").service(service).start();
        login.answer(&alice.pin).answer("help").prompt().unwrap()
    };
    assert_has(prompt("sshd"), "Press Ctrl-C, call your helper");
    assert_has(prompt("login"), "Leave this empty, call your helper");
}

#[test]
fn it_works_at_the_console() {
    let team @ Team { machine, alice, .. } = &Team::new();
    let mut console = machine.console("alice");
    console.redeem(&alice.pin, "bob", &team.vouch());
    assert_eq!(console.shell("echo $USER $VOUCH_METHOD"), "alice vouched");
}

#[test]
fn it_works_at_a_screen_locker() {
    let team @ Team { machine, alice, .. } = &Team::new();
    let locker = machine.pam("alice").service("xscreensaver").caller("alice");
    let locker = locker.stages(&["authenticate", "account", "setcred"]);
    locker
        .ceremony(&alice.pin, &[("bob", &team.vouch())], TEMPORARY_PASSWORD)
        .succeeded_by("vouched");
}

#[test]
fn help_at_the_pin_prompt_asks_which_factor_is_missing() {
    let team @ Team { machine, alice, .. } = &Team::new();
    let answers =
        ["help", "token", &alice.pin, "bob", &team.vouch(), TEMPORARY_PASSWORD, TEMPORARY_PASSWORD];
    machine.pam("alice").answers(&answers).succeeded_by("vouched");
}

#[test]
fn every_failed_ceremony_looks_the_same() {
    let team @ Team { machine, alice, .. } = &Team::new();
    let dead = team.dead_code();
    let attempt = |user, pin: &str, helper, code: &str| {
        let attempt = machine.pam(user).ceremony(pin, &[(helper, code)], TEMPORARY_PASSWORD);
        Attempt { user: None, ..attempt.refused() }
    };
    let unknown_user = attempt("ghost", "a guess", "bob", &dead);
    assert_eq!(attempt("alice", &alice.pin, "bob", &dead), unknown_user, "no vouching");
    assert_eq!(attempt("alice", &alice.pin, "ghost", &dead), unknown_user, "no such helper");
    assert_eq!(attempt("alice", "a guess", "bob", &team.vouch()), unknown_user, "wrong PIN");
    team.vouch();
    assert_eq!(attempt("alice", &alice.pin, "bob", &dead), unknown_user, "wrong code");
}

#[test]
fn leaving_before_the_code_is_typed_costs_nothing() {
    let team @ Team { machine, alice, .. } = &Team::new();
    let code = team.vouch();
    let pin = alice.pin.as_str();
    for answers in [&[pin, "help"][..], &[pin, "help", ""], &[pin, "help", "bob"]] {
        machine.pam("alice").answers(answers).refused();
    }
    team.redeem(&code).succeeded();
}

#[test]
fn a_hang_up_while_choosing_the_password_sets_none() {
    let team @ Team { machine, alice, .. } = &Team::new();
    for typed in 4..=5 {
        let answers = [&*alice.pin, "help", "bob", &team.vouch(), TEMPORARY_PASSWORD];
        machine.pam("alice").answers(&answers[..typed]).refused();
        team.temporary_login().refused();
    }
}

#[test]
fn junk_for_a_helper_or_a_code_is_refused() {
    let Team { machine, alice, .. } = &Team::new();
    for junk in [&b"\xff\xfe"[..], b"\x1b[2J:", &[b'A'; 1024], &[b'A'; 1025]] {
        let mut login = machine.pam("alice").start();
        login.answer(&alice.pin).answer("help");
        while login.prompt().is_some() {
            login.answer(junk);
        }
        assert!(login.finish().refused().prompts.len() < 10);
    }
    machine.login(alice).succeeded();
}

#[test]
fn the_helpers_login_may_be_typed_as_a_name() {
    let machine = vouch_tests::Machine::with_users(&["alice", "bob"]);
    let [alice, bob] = ["alice", "bob"].map(|name| machine.enroll(name));
    machine.pair(&bob, &alice);
    let named = [("Bob", &*machine.vouch(&bob, &alice))];
    machine.pam("alice").ceremony(&alice.pin, &named, vouch_tests::TEMPORARY_PASSWORD).succeeded();
}
