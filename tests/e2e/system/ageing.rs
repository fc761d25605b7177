//! The age of a Unix password stops only the logins that use it.

use vouch_tests::pam::{Attempt, PERM_DENIED};
use vouch_tests::{assert_has, assert_lacks};

use crate::*;

const MUST_CHANGE: &str = "--lastday 0";
const TOO_OLD: &str = "--lastday 100 --maxdays 30";
const INACTIVE: &str = "--lastday 100 --maxdays 30 --inactive 30";
const NEW_AUTHTOK_REQD: i32 = 12;
const NOTE: &str = "an aged Unix password stops enrolled users";

fn age(machine: &Machine, user: &str, how: &str) {
    machine.sh(&format!("chage {how} {user}")).ok();
}

fn by_token(machine: &Machine, person: &Person) -> Attempt {
    let login = machine.pam(&person.name).service("sshd").stages(&["authenticate", "account"]);
    login.answers(&[&person.pin, &person.code()])
}

#[test]
fn an_aged_password_stops_no_login_by_vouch_and_an_expired_account_does() {
    let (machine, alice) = server();
    machine.write("/etc/sudoers.d/zz-last", "Defaults:alice timestamp_timeout=5\n");
    set_up(&machine, "sshd login sudo");
    machine.start_sshd(&[]);
    for how in [MUST_CHANGE, TOO_OLD, INACTIVE] {
        age(&machine, "alice", how);
        assert!(ssh_gets_in(&machine, "alice", PROMPTS, &[&alice.pin, &alice.code()]), "{how}");
        let mut console = machine.console("alice");
        console.log_in(&alice.pin, &alice.code());
        console.answer("$ ", "sudo -K; sudo echo first-$((1))");
        console.log_in(&alice.pin, &alice.code());
        console.expect("first-1");
        // sudo remembers her, and runs the account stage alone.
        assert_eq!(console.shell("sudo id -u"), "0", "{how}");
    }
    assert!(ssh_gets_in(&machine, "alice", "password", &[&(alice.pin.clone() + &alice.code())]));

    machine.add_user("bob");
    let bob = machine.enroll("bob");
    machine.pair(&bob, &alice);
    let mut ssh = machine.ssh("alice").terminal();
    ssh.redeem(&alice.pin, "bob", &machine.vouch(&bob, &alice));
    assert_eq!(ssh.shell("echo $VOUCH_METHOD"), "vouched");

    machine.sh("usermod --expiredate 1 alice").ok();
    assert!(!ssh_gets_in(&machine, "alice", PROMPTS, &[&alice.pin, &alice.code()]));
    let mut console = machine.console("alice");
    console.log_in(&alice.pin, &alice.code());
    console.expect("Your account has expired");
}

#[test]
fn a_login_without_vouch_still_ages() {
    let (machine, _) = server();
    machine.enroll("robot");
    set_up(&machine, "sshd login --gradual --exempt robot");
    machine.start_sshd(&[]);
    for user in ["carol", "robot"] {
        age(&machine, user, TOO_OLD);
        for mut terminal in [machine.ssh(user).terminal(), machine.console(user)] {
            terminal.answer("assword: ", PASSWORD);
            terminal.expect("Current password:");
        }
        age(&machine, user, INACTIVE);
        assert!(!console_takes_password(&machine, user), "{user}");
        machine.authorize_key(user);
        assert!(!ssh_gets_in(&machine, user, KEY, &[]), "{user}");
    }
}

#[test]
fn every_other_account_rule_holds_wherever_and_whenever_it_was_added() {
    let (machine, alice) = server();
    let common = "/etc/pam.d/common-account";
    let (stock, rule) = (machine.read(common), "account required pam_access.so\n");
    let obeys_access_conf = || {
        machine.write("/etc/security/access.conf", "");
        by_token(&machine, &alice).succeeded();
        machine.write("/etc/security/access.conf", "-:alice:ALL\n");
        by_token(&machine, &alice).returned(PERM_DENIED);
        assert_lacks(doctor_says(&machine), NOTE);
    };
    set_up(&machine, "sshd");
    age(&machine, "alice", MUST_CHANGE);
    machine.write("/etc/nologin", "Closed.\n");
    assert_has(by_token(&machine, &alice).refused().text(), "Closed.");
    machine.sh("rm /etc/nologin").ok();

    machine.append(common, rule);
    obeys_access_conf();

    // A rule ahead of pam_unix is not in setup's copy, which is therefore not used.
    machine.write(common, format!("{rule}{stock}"));
    by_token(&machine, &alice).returned(PERM_DENIED);
    machine.write("/etc/security/access.conf", "");
    by_token(&machine, &alice).returned(NEW_AUTHTOK_REQD);
    assert_has(doctor_says(&machine), NOTE);
    set_up(&machine, "sshd");
    obeys_access_conf();
}

#[test]
fn doctor_names_a_stack_that_the_release_wrote_and_setup_mends_it() {
    let (machine, alice) = server();
    let before = login_files(&machine);
    set_up(&machine, "sshd");
    machine.sh("sed -i '/ageless=/,+2d' /etc/pam.d/sshd").ok();
    age(&machine, "alice", TOO_OLD);
    by_token(&machine, &alice).returned(NEW_AUTHTOK_REQD);
    assert_has(doctor_says(&machine), format!("In sshd, {NOTE}"));

    set_up(&machine, "sshd");
    by_token(&machine, &alice).succeeded();
    assert_lacks(doctor_says(&machine), NOTE);
    machine.vouchctl("setup --undo").ok();
    assert_eq!(login_files(&machine), before);

    machine
        .sh("sed -i 's/^@include common-account/account substack common-account/' /etc/pam.d/sshd")
        .ok();
    assert_has(set_up(&machine, "sshd").text(), "In sshd, an aged Unix password will stop");
}
