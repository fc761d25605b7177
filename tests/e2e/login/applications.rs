//! The real programs that load the module.

use vouch_tests::pam::{AUTHINFO_UNAVAIL, stack};
use vouch_tests::{Signal, assert_has, assert_lacks};

use crate::alice;

const PASSWORD_ONLY: [&str; 2] = ["PasswordAuthentication=yes", "KbdInteractiveAuthentication=no"];

#[test]
fn ssh_asks_again_after_a_wrong_pin_and_then_lets_her_in() {
    let (machine, alice) = alice();
    machine.start_sshd(&[]);
    let mut ssh = machine.ssh("alice").terminal();
    ssh.log_in("not her PIN", &alice.code());
    let code = alice.code();
    ssh.log_in(&alice.pin, &code);
    assert_eq!(ssh.shell("echo $USER $VOUCH_METHOD"), "alice token");

    assert_has(ssh.transcript(), "Passcode (lost token? type help):");
    assert_has(machine.syslog(), "refused alice from 127.0.0.1: the PIN was wrong");
    let everything =
        ssh.shell("env") + &ssh.transcript() + &machine.syslog() + &machine.daemon_log();
    assert_lacks(&everything, &alice.pin);
    assert_lacks(&everything, code);
}

#[test]
fn ssh_password_mode_takes_pin_and_passcode_typed_as_one() {
    let (machine, alice) = alice();
    machine.start_sshd(&PASSWORD_ONLY);
    let mut ssh = machine.ssh("alice").terminal();
    ssh.answer("password:", &alice.pin);
    ssh.expect("Permission denied");
    ssh.answer("password:", format!("{}{}", alice.pin, alice.code()));
    assert_eq!(ssh.shell("echo $VOUCH_METHOD"), "token");
    assert_lacks(ssh.transcript(), "Not accepted");
}

#[test]
fn help_in_ssh_password_mode_ends_and_does_not_loop() {
    let (machine, alice) = alice();
    machine.start_sshd(&PASSWORD_ONLY);
    let mut ssh = machine.ssh("alice").terminal();
    for typed in ["help".to_owned(), format!("{}help", alice.pin), "help".to_owned()] {
        ssh.answer("password:", typed);
        ssh.expect("Permission denied");
    }
    assert_eq!(ssh.finish().0, 255);
    assert_lacks(machine.syslog(), "steps");
}

#[test]
fn an_invitation_in_ssh_password_mode_enrols_nobody() {
    let (machine, _) = alice();
    let invitation = machine.vouchctl("invite bob").json();
    machine.start_sshd(&PASSWORD_ONLY);
    let mut ssh = machine.ssh("bob").terminal();
    ssh.answer("password:", invitation["invitation"].as_str().unwrap());
    ssh.expect("Permission denied");
    assert_eq!(machine.vouchctl("status bob").json()["enrolled"], false);
}

#[test]
fn ssh_can_require_a_key_and_then_pin_and_token() {
    let (machine, alice) = alice();
    machine.start_sshd(&["AuthenticationMethods=publickey,keyboard-interactive"]);
    assert_has(machine.ssh("alice").arg("true").exits(255).stderr, "denied (publickey)");
    machine.authorize_key("alice");
    machine.ssh("alice").args(["-oBatchMode=yes", "true"]).exits(255);

    let mut ssh = machine.ssh("alice").terminal();
    ssh.log_in(&alice.pin, &alice.code());
    assert_eq!(ssh.shell("echo $VOUCH_METHOD"), "token");
}

#[test]
fn ssh_gives_an_unknown_user_the_same_prompts_and_words() {
    let (machine, _) = alice();
    machine.start_sshd(&[]);
    let [known, unknown] = ["alice", "ghost"].map(|user| {
        let mut ssh = machine.ssh(user).arg("-oNumberOfPasswordPrompts=1").terminal();
        ssh.log_in("a guess", "123456");
        assert_eq!(ssh.finish().0, 255);
        ssh.transcript().replace(user, "USER")
    });
    assert_eq!(known, unknown);
}

#[test]
fn the_console_asks_again_after_a_wrong_tokencode_and_then_lets_her_in() {
    let (machine, alice) = alice();
    let mut console = machine.console("alice");
    console.log_in(&alice.pin, &alice.token.wrong_code());
    console.expect("Login incorrect");
    console.answer("login:", "alice");
    console.log_in(&alice.pin, &alice.code());
    assert_eq!(console.shell("echo $USER $VOUCH_METHOD"), "alice token");
    assert_lacks(console.transcript(), &alice.pin);
}

#[test]
fn pin_and_passcode_as_one_come_with_an_empty_second_answer_or_from_an_earlier_module() {
    let (machine, alice) = alice();
    let as_one = || format!("{}{}", alice.pin, alice.code());
    machine.pam("alice").answers(&[&as_one(), ""]).succeeded_by("token");
    machine.pam("alice").answers(&[&alice.pin, ""]).refused();

    let stacked = format!("auth optional pam_unix.so nodelay\n{}", stack("use_first_pass"));
    machine.set_pam("sshd", &stacked);
    assert_eq!(machine.pam("alice").answers(&[&as_one()]).succeeded().prompts, ["Password: "]);
    machine.pam("alice").answers(&[&alice.pin]).refused();
}

#[test]
fn a_daemon_that_is_hung_or_down_is_unavailable() {
    let (machine, alice) = alice();
    machine.set_pam("impatient", &stack("timeout=1"));
    machine.signal_daemon(Signal::SIGSTOP);
    machine.pam("alice").service("impatient").answers(&[]).returned(AUTHINFO_UNAVAIL);
    machine.signal_daemon(Signal::SIGCONT);

    let mut login = machine.pam("alice").start();
    login.answer(&alice.pin).prompt();
    machine.kill_daemon();
    login.answer(alice.code()).finish().returned(AUTHINFO_UNAVAIL);
    machine.login(&alice).returned(AUTHINFO_UNAVAIL);
    machine.vouchctl("status").exits(3);
}
