//! What a vouched user cannot do, with the real sudo and su.

use vouch_tests::{Machine, Person, TEMPORARY_PASSWORD, assert_has, assert_lacks, wait_until};

use crate::steps::{alice_and_bob, assert_denied, password_login, team};

const UNIX_PASSWORD: &str = "unix password";
/// Vouch has no part in authentication here.
const ACCOUNT_ONLY: &str = "\
auth    required pam_unix.so nodelay
account required pam_vouch.so
session required pam_permit.so
";

/// Whether Alice becomes root with these answers.
#[track_caller]
fn sudo(machine: &Machine, answers: &[&str]) -> bool {
    let sudo = machine.command(&["sudo", "--stdin", "id", "-un"]).user("alice");
    sudo.lines(answers).run().stdout == "root\n"
}

/// Whether `user` becomes Carol with these answers.
#[track_caller]
fn su(machine: &Machine, user: &str, flags: &[&str], answers: &[&str]) -> bool {
    let su = machine.command(&["su"]).args(flags).args(["carol", "-c", "id -un"]).user(user);
    su.lines(answers).run().stdout.ends_with("carol\n")
}

/// Alice may use sudo, and Bob is her helper.
fn machine_with_carol() -> (Machine, [Person; 3]) {
    let (machine, people) = team("", ["alice", "bob", "carol"]);
    machine.pair(&people[1], &people[0]);
    machine.allow_sudo("alice");
    (machine, people)
}

#[test]
fn sudo_takes_a_token_but_no_temporary_password() {
    let (machine, [alice, bob, _]) = machine_with_carol();
    machine.set_pam("sudo", "auth required pam_vouch.so\naccount required pam_permit.so\nsession required pam_permit.so\n");
    machine.get_vouched(&alice, &bob);
    assert!(!sudo(&machine, &[&alice.pin, TEMPORARY_PASSWORD]));
    machine.set_policy("[login]\ntoken_only_services = ['su']\n");
    assert!(sudo(&machine, &[&alice.pin, TEMPORARY_PASSWORD]));
    machine.set_policy("");
    assert!(sudo(&machine, &[&alice.pin, &alice.code()]));
}

#[test]
fn su_takes_a_token_but_no_temporary_password() {
    let (machine, [_, bob, carol]) = machine_with_carol();
    machine.pair(&bob, &carol);
    machine.get_vouched(&carol, &bob);
    assert!(!su(&machine, "bob", &[], &[&carol.pin, TEMPORARY_PASSWORD]));
    assert!(su(&machine, "bob", &[], &[&carol.pin, &carol.code()]));
}

#[test]
fn every_token_only_service_refuses_the_password_and_the_ceremony() {
    let (machine, alice, bob) = alice_and_bob("");
    machine.get_vouched(&alice, &bob);
    let code = machine.vouch(&bob, &alice);
    for service in ["sudo", "sudo-i", "su", "su-l", "polkit-1"] {
        machine.set_pam(service, &vouch_tests::pam::stack(""));
        password_login(&machine, &alice, service).refused();
        let login = machine.pam("alice").service(service);
        login.ceremony(&alice.pin, &[("bob", &code)], TEMPORARY_PASSWORD).refused();
    }
    password_login(&machine, &alice, "login").succeeded();
    machine.redeem(&alice, &[(&bob, &code)]).succeeded();
}

#[test]
fn a_unix_password_opens_no_sudo_from_the_vouching_until_a_token_login() {
    let (machine, [alice, bob, _]) = machine_with_carol();
    machine.set_pam("sudo", ACCOUNT_ONLY);
    machine.set_password("alice", UNIX_PASSWORD);
    assert!(sudo(&machine, &[UNIX_PASSWORD]));
    machine.get_vouched(&alice, &bob);
    assert!(!sudo(&machine, &[UNIX_PASSWORD]));
    machine.vouchctl("revoke alice").ok();
    machine.restart_daemon();
    assert!(!sudo(&machine, &[UNIX_PASSWORD]));
    machine.login(&alice).succeeded();
    assert!(sudo(&machine, &[UNIX_PASSWORD]));
}

#[test]
fn sudo_stays_closed_while_a_vouched_login_runs() {
    let (machine, [alice, bob, _]) = machine_with_carol();
    machine.set_pam("sudo", ACCOUNT_ONLY);
    machine.set_password("alice", UNIX_PASSWORD);
    machine.start_sshd(&[]);
    let mut vouched = machine.ssh("alice").terminal();
    vouched.redeem(&alice.pin, "bob", &machine.vouch(&bob, &alice));
    assert_eq!(vouched.shell("echo $VOUCH_METHOD"), "vouched");

    machine.login(&alice).succeeded();
    machine.restart_daemon();
    let inside = vouched.shell(&format!("echo {UNIX_PASSWORD} | VOUCH_METHOD=token sudo -S id"));
    assert_has(&inside, "token_only_services");
    assert_lacks(&inside, "uid=0");
    assert!(!sudo(&machine, &[UNIX_PASSWORD]));
    vouched.enter("exit");
    vouched.finish();
    wait_until("sudo opens again", || sudo(&machine, &[UNIX_PASSWORD]));
}

#[test]
fn su_judges_who_asks_and_not_whom_they_become() {
    let (machine, [alice, bob, carol]) = machine_with_carol();
    machine.set_pam("su", ACCOUNT_ONLY);
    machine.set_pam("su-l", ACCOUNT_ONLY);
    machine.set_password("carol", UNIX_PASSWORD);
    machine.pair(&bob, &carol);
    machine.get_vouched(&carol, &bob);
    assert!(su(&machine, "alice", &[], &[UNIX_PASSWORD]));
    machine.get_vouched(&alice, &bob);
    assert!(!su(&machine, "alice", &[], &[UNIX_PASSWORD]));
    assert!(!su(&machine, "alice", &["--login"], &[UNIX_PASSWORD]));
    assert!(su(&machine, "bob", &["--login"], &[UNIX_PASSWORD]));
}

#[test]
fn someone_elses_token_does_not_open_su_to_a_vouched_user() {
    let (machine, [alice, bob, carol]) = machine_with_carol();
    assert!(su(&machine, "alice", &[], &[&carol.pin, &carol.code()]));
    machine.get_vouched(&alice, &bob);
    assert!(!su(&machine, "alice", &[], &[&carol.pin, &carol.code()]));
}

#[test]
fn by_default_nobody_vouches_for_any_account_with_uid_0() {
    let (machine, [bob]) = team("", ["bob"]);
    machine.append("/etc/passwd", "toor:x:0:1000::/root:/bin/sh\n");
    let admins = ["root", "toor"].map(|name| machine.enroll(name));
    for admin in &admins {
        machine.pair(&bob, admin);
        assert_denied(&machine, &bob, &format!("{} --via phone", admin.name), "never_for");
    }
    machine.set_policy("[vouching]\nnever_for = []\n");
    machine.get_vouched(&admins[1], &bob);
}

#[test]
fn never_for_takes_users_and_groups() {
    let (machine, alice, bob) = alice_and_bob("[vouching]\nnever_for = ['@wheel']\n");
    machine.add_group("wheel", &[]);
    let drawn_before = machine.vouch(&bob, &alice);
    machine.add_group("wheel", &["alice"]);
    machine.redeem(&alice, &[(&bob, &drawn_before)]).refused();
    assert_denied(&machine, &bob, "alice --via phone", "never_for");
    machine.set_policy("[vouching]\nnever_for = ['alice']\n");
    assert_denied(&machine, &bob, "alice --via phone", "never_for");
    machine.set_policy("[vouching]\nnever_for = ['bob']\n");
    machine.get_vouched(&alice, &bob);
}
