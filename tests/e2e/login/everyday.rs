//! What people's own programs and keyboards send.

use vouch_tests::pam::stack;
use vouch_tests::{Machine, Person, TEMPORARY_PASSWORD, assert_has};

use crate::{alice, alice_under};

const ONE_STRIKE: &str = "[login]\nlock_after = 1\nsource_limit = 100";

fn with_helper(policy: &str) -> (Machine, Person, Person) {
    let (machine, alice) = alice_under(policy);
    let bob = machine.enroll("bob");
    machine.pair(&bob, &alice);
    (machine, alice, bob)
}

fn invite(machine: &Machine, user: &str) -> String {
    machine.vouchctl(&format!("invite {user}")).json()["invitation"].as_str().unwrap().to_owned()
}

/// An invitation for bob, with a token that awaits him, and the answers that enrol him.
fn enrolment(machine: &Machine) -> [String; 4] {
    let added = machine.vouchctl("token add bob --type hotp").json();
    let code = vouch_tests::Token::from_uri(added["uri"].as_str().unwrap()).code();
    [invite(machine, "bob"), "kiwi fjord".into(), "kiwi fjord".into(), code]
}

#[test]
fn a_saved_pin_or_a_resent_login_locks_nobody_out_and_a_guess_does() {
    let (machine, alice, bob) = with_helper(ONE_STRIKE);
    let send = |passcode: &str| machine.pam("alice").answers(&[&alice.pin, passcode]);
    machine.allow_sudo("alice");
    machine.write("/tmp/askpass.in", format!("#!/bin/sh\necho {}\n", alice.pin));
    machine.sh("install /tmp/askpass.in /tmp/askpass").ok();
    machine.sh("SUDO_ASKPASS=/tmp/askpass sudo -A true").user("alice").exits(1);

    let saved = alice.code();
    send(&saved).succeeded();
    for _ in 0..12 {
        machine.login(&alice).succeeded();
    }
    machine.restart_daemon();
    send(&saved).refused();
    machine.get_vouched(&alice, &bob);
    machine.login(&alice).succeeded();
    send(TEMPORARY_PASSWORD).refused();
    let code = machine.vouch(&bob, &alice);
    machine.pam("alice").ceremony(&alice.pin, &[("bob", &code)], "another long one").succeeded();
    for stale in [TEMPORARY_PASSWORD, "", &saved] {
        send(stale).refused();
    }
    send("another long one").succeeded_by("vouched");

    send("a real guess").refused();
    send("another long one").refused();
    send(&alice.token.wrong_code()).refused();
    machine.login(&alice).refused();
}

#[test]
fn two_logins_in_a_row_catch_up_with_a_fob_or_a_clock() {
    let (machine, alice) = alice();
    (0..60).for_each(|_| drop(alice.code()));
    machine.login(&alice).refused();
    machine.login(&alice).succeeded();
    assert_has(machine.vouchctl("log alice").ok().text(), "resynchronised");

    let bob = machine.enroll_with("bob", "--type totp");
    let ahead = bob.token.step() + 8;
    machine.pam("bob").answers(&[&bob.pin, &bob.token.code_at(ahead)]).refused();
    machine.pam("bob").answers(&[&bob.pin, &bob.token.code_at(ahead + 1)]).succeeded();
}

#[test]
fn a_vouched_users_sudo_says_that_it_needs_her_token() {
    let (machine, alice, bob) = with_helper("");
    machine.get_vouched(&alice, &bob);
    let sudo =
        |pin| machine.pam("alice").service("sudo").answers(&[pin, TEMPORARY_PASSWORD]).refused();
    assert_has(sudo(&alice.pin).text(), "needs your token");
    assert_eq!(sudo("a guess").errors, ["Not accepted."]);
}

#[test]
fn any_keyboard_and_any_clipboard_will_do() {
    let (machine, alice, bob) = with_helper(ONE_STRIKE);
    let (composed, decomposed) = ("caf\u{e9} 7 fjord", "cafe\u{301} 7 fjord");
    let change = [&*alice.pin, &alice.code(), decomposed, composed];
    machine.vouchctl("pin").user("alice").lines(&change).ok();
    let wide = |text: &str| -> String {
        let widen =
            |c: char| char::from_u32(c as u32 + 0xfee0).filter(|_| c.is_ascii_alphanumeric());
        text.chars().map(|c| widen(c).unwrap_or(c)).collect()
    };
    let spaced = |space: &str| {
        let code = alice.code();
        [&code[..3], &code[3..]].join(space)
    };
    let log_in =
        |pin: &str, passcode: &str| machine.pam("alice").answers(&[pin, passcode]).succeeded();
    log_in(composed, &spaced("\u{a0}"));
    log_in(&format!(" {decomposed} "), &spaced("\u{2009}"));
    log_in(&wide(composed), &spaced("\u{200b}"));
    log_in(&format!("{decomposed}{}", wide(&alice.code())), "");

    let code = machine.vouch(&bob, &alice).replace('-', "\u{2013}");
    let answers =
        [composed, &wide("help"), &wide("bob"), &code, "cr\u{e8}me maple", "cre\u{300}me maple"];
    machine.pam("alice").answers(&answers).succeeded_by("vouched");
    log_in(&format!("{composed} cre\u{300}me maple"), "");
}

#[test]
fn one_prompt_takes_a_login_a_ceremony_or_an_invitation() {
    let (machine, alice) = alice();
    machine.set_pam("sshd", &stack("one_prompt"));
    let sshd = |user| machine.pam(user).service("sshd");
    let once = sshd("alice").answers(&[&format!("{}{}", alice.pin, alice.code())]).succeeded();
    assert_eq!(once.prompts, ["PIN and passcode as one password: "]);
    assert_eq!(sshd("nobody-here").answers(&["junk"]).refused().prompts, once.prompts);
    sshd("bob").answers(&enrolment(&machine).each_ref().map(String::as_str)).succeeded_by("token");

    machine.add_user("carol");
    let carol = machine.enroll("carol");
    machine.pair(&carol, &alice);
    let code = machine.vouch(&carol, &alice);
    let answers =
        ["help", "token", &alice.pin, "carol", &code, TEMPORARY_PASSWORD, TEMPORARY_PASSWORD];
    sshd("alice").answers(&answers).succeeded_by("vouched");
}

#[test]
fn in_a_roll_out_an_invited_user_types_her_password_or_her_invitation() {
    let machine = Machine::with_users(&["bob"]);
    let stack = "auth [success=done ignore=ignore default=die] pam_vouch.so unenrolled=ignore\n\
                 auth required pam_unix.so\naccount required pam_vouch.so\nsession required pam_permit.so\n";
    machine.set_pam("sshd", stack);
    machine.vouchctl("rollout open").ok();
    let (answers, sshd) = (enrolment(&machine), || machine.pam("bob").service("sshd"));
    for password in ["old password", "twenty1letters2digit"] {
        machine.set_password("bob", password);
        let as_before = sshd().answers(&[password]).succeeded();
        assert_eq!((as_before.prompts, as_before.method), (vec!["Password: ".to_owned()], None));
        assert!(!sshd().answers(&["wrong"]).is_success());
    }
    sshd().answers(&answers.each_ref().map(String::as_str)).succeeded_by("token");
    assert_eq!(sshd().answers(&["old password", ""]).refused().prompts[0], "PIN: ");
}
