//! The account check itself, and what `doctor` makes of it.

use vouch_proto::reply::AccountCheck;
use vouch_tests::{Machine, Signal, assert_has, assert_lacks};

fn verdict(machine: &Machine, name: &str) -> String {
    machine.command(&["vouch-account-check"]).lines(&[name]).run().text().trim().to_owned()
}

fn state(machine: &Machine) -> AccountCheck {
    machine.health().details.unwrap().account_check.unwrap()
}

fn doctor(machine: &Machine) -> String {
    machine.vouchctl("doctor").run().text()
}

#[test]
fn an_expired_or_denied_account_is_shut_and_an_aged_or_locked_password_is_not() {
    let machine = Machine::with_users(&["bob"]);
    let _check = machine.start_account_check();
    for (change, expected) in [
        ("true", "open bob"),
        ("usermod --expiredate 1 bob", "shut bob"),
        ("usermod --expiredate '' bob", "open bob"),
        ("chage --lastday 0 bob", "open bob"),
        ("chage --lastday 100 --maxdays 30 bob", "open bob"),
        ("chage --inactive 30 bob", "open bob"),
        ("usermod --expiredate 1 bob", "shut bob"),
        ("usermod --expiredate '' bob && chage --inactive -1 bob", "open bob"),
        ("echo account required pam_deny.so >> /etc/pam.d/common-account", "shut bob"),
        ("sed -i '$d' /etc/pam.d/common-account", "open bob"),
        ("chage --inactive -1 --maxdays -1 bob && usermod --lock bob", "open bob"),
        ("touch /etc/nologin", "open bob"),
        ("userdel bob", "shut bob"),
    ] {
        machine.sh(change).ok();
        assert_eq!(verdict(&machine, "bob"), expected, "after {change}");
    }
    assert_has(verdict(&machine, &"x".repeat(256)), "at most 255 bytes");
    assert_lacks(machine.sh("ls /tmp").ok().text(), "vouch-account");
}

#[test]
fn without_its_service_it_takes_the_common_stack_and_never_other() {
    let machine = Machine::with_users(&["alice", "bob"]);
    let _check = machine.start_account_check();
    machine.set_pam("other", "account required pam_permit.so\n");
    machine.sh("usermod --expiredate 1 bob && rm /usr/lib/pam.d/vouch-account").ok();
    assert_eq!(["alice", "bob"].map(|name| verdict(&machine, name)), ["open alice", "shut bob"]);
    machine.sh("rm /etc/pam.d/common-account").ok();
    assert_has(verdict(&machine, "bob"), "error PAM has no service");
}

#[test]
fn rules_about_origins_see_the_name_of_the_service() {
    let machine = Machine::with_users(&["alice", "bob"]);
    let _check = machine.start_account_check();
    machine.append("/etc/pam.d/common-account", "account required pam_access.so\n");
    machine.write("/etc/security/access.conf", "+:alice:vouch-account\n-:ALL:LOCAL\n");
    assert_eq!(["alice", "bob"].map(|name| verdict(&machine, name)), ["open alice", "shut bob"]);
    assert_has(doctor(&machine), "turns root away");
}

#[test]
fn doctor_says_when_it_is_missing_stopped_or_checks_nothing() {
    let machine = Machine::with_users(&[]);
    assert_has(doctor(&machine), "note (account-check): The account check is not installed");
    let mut check = machine.start_account_check();
    assert_eq!(state(&machine), AccountCheck::Works);
    assert_lacks(doctor(&machine), "account-check");

    machine.set_pam("vouch-account", "account required pam_permit.so\n");
    assert_has(doctor(&machine), "PROBLEM (account-check): The account check admits a name");
    machine.set_pam("vouch-account", "account required pam_debug.so acct=authinfo_unavail\n");
    assert_has(doctor(&machine), "the PAM service vouch-account failed");
    check.signal(Signal::SIGTERM);
    check.wait();
    assert_has(doctor(&machine), "PROBLEM (account-check): The account check fails");
}

#[test]
fn only_a_whole_answer_from_root_about_the_name_that_was_asked_counts() {
    let machine = Machine::with_users(&[]);
    for (user, script, why) in [
        ("root", "read name", "it ended without an answer"),
        ("root", "read name; echo open alice", "its answer makes no sense"),
        ("root", "read name; printf 'open %s' $name", "its answer makes no sense"),
        ("root", "read name; head -c 9999 /dev/zero", "its answer makes no sense"),
        ("vouch", "read name; echo open $name", "its socket is not root's"),
    ] {
        // A copy, since a child of another test may still hold the written file open.
        machine.write("/tmp/stand-in", format!("#!/bin/sh\n{script}\n"));
        machine.sh("install /tmp/stand-in /usr/sbin && rm -f /tmp/account-check.log").ok();
        let _check = machine.serve_account_check(user, "/usr/sbin/stand-in");
        assert_eq!(state(&machine), AccountCheck::Fails(why.to_owned()), "{script}");
    }
}

#[test]
fn root_asks_directly_and_kills_a_check_that_hangs() {
    let machine = Machine::with_users(&[]);
    machine.restart_daemon_as_root();
    assert_eq!(state(&machine), AccountCheck::Works);
    machine.set_pam("vouch-account", "account required pam_exec.so /bin/sleep 600\n");
    assert_has(doctor(&machine), "no answer in 5 seconds");
    let children = "grep -las 'account-chec[k]' /proc/[0-9]*/cmdline | wc -l";
    vouch_tests::wait_until("the checks are gone", || machine.sh(children).run().text() == "0\n");
}
