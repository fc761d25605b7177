//! `usermod --expiredate 1`, at the front ends that run no account stack of their own.

use vouch_tests::web::Site;
use vouch_tests::{Machine, Output, Person, Signal, assert_has, assert_lacks};

/// Runs the test with a vouchd that asks the privileged piece, and with one that is root.
fn both_ways(test: impl Fn(&Site, &Person, &Person)) {
    for as_root in [false, true] {
        let machine = Site::machine("");
        let _check = (!as_root).then(|| machine.start_account_check());
        if as_root {
            machine.restart_daemon_as_root();
        }
        let site = Site::on(machine, &[]);
        let [alice, bob] = site.pair();
        test(&site, &alice, &bob);
    }
}

fn expire(machine: &Machine, user: &str) {
    machine.sh(&format!("usermod --expiredate 1 {user}")).ok();
}

fn renew(machine: &Machine, user: &str) {
    machine.sh(&format!("usermod --expiredate '' {user}")).ok();
}

fn try_to_vouch(machine: &Machine, helper: &Person) -> Output {
    machine.vouchctl_by(helper, "vouch alice --via phone --json").run()
}

#[test]
fn an_expired_helper_draws_no_vouchcode_and_opens_no_page() {
    both_ways(|site, _, bob| {
        expire(&site.machine, "bob");
        assert_eq!(try_to_vouch(&site.machine, bob).code, 1);
        let visitor = site.visitor();
        assert_ne!(visitor.vouch(bob, "alice", "phone", "token").alert(), "");
        visitor.log_in("bob", &bob.pin, &bob.code()).titled("Log in");
        assert_lacks(site.events("alice").join(" "), "vouchcode-issued");

        renew(&site.machine, "bob");
        visitor.vouch(bob, "alice", "phone", "token").vouchcode();
        visitor.log_in_as(bob);
    });
}

#[test]
fn an_open_account_page_ends_when_the_account_expires() {
    both_ways(|site, _, bob| {
        let visitor = site.visitor();
        let page = visitor.log_in_as(bob);
        expire(&site.machine, "bob");
        page.reload().titled("Log in");
    });
}

#[test]
fn no_code_is_issued_for_an_expired_asker() {
    both_ways(|site, _, bob| {
        expire(&site.machine, "alice");
        assert_eq!(try_to_vouch(&site.machine, bob).code, 1);
        assert_ne!(site.visitor().vouch(bob, "alice", "phone", "token").alert(), "");
        assert_lacks(site.events("alice").join(" "), "vouchcode-issued");
        renew(&site.machine, "alice");
        assert_eq!(try_to_vouch(&site.machine, bob).code, 0);
    });
}

#[test]
fn a_code_stops_working_when_its_asker_or_helper_expires() {
    both_ways(|Site { machine, .. }, alice, bob| {
        for user in ["alice", "bob"] {
            let code = machine.vouch(bob, alice);
            expire(machine, user);
            machine.redeem(alice, &[(bob, &code)]).refused();
            renew(machine, user);
        }
        machine.get_vouched(alice, bob);
    });
}

#[test]
fn a_check_that_has_stopped_refuses_vouching_but_no_login_and_a_missing_one_neither() {
    let machine = Machine::with_users(&["alice", "bob"]);
    let [alice, bob] = ["alice", "bob"].map(|name| machine.enroll(name));
    machine.pair(&bob, &alice);
    let mut check = machine.start_account_check();
    check.signal(Signal::SIGTERM);
    check.wait();
    let refused = try_to_vouch(&machine, &bob);
    assert_ne!(refused.code, 0);
    assert_has(refused.text() + &machine.daemon_log(), "account check");
    machine.login(&bob).succeeded();

    machine.sh("rm /run/vouch/account-check.sock").ok();
    machine.get_vouched(&alice, &bob);
}

#[test]
fn the_module_in_the_common_stack_sets_off_no_further_check() {
    both_ways(|Site { machine, .. }, alice, bob| {
        machine.append("/etc/pam.d/common-account", "account required pam_vouch.so\n");
        machine.get_vouched(alice, bob);
        assert_lacks(machine.vouchctl("doctor").run().text(), "account-check");
    });
}
