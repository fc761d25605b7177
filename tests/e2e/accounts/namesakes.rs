//! A record belongs to an account, not to a name.

use vouch_tests::fleet::{MASTER_KEY, Servers};
use vouch_tests::{Machine, assert_has, assert_lacks};

use crate::{doctor, entry, office};

fn replace(machine: &Machine, user: &str, uid: u32) {
    machine.sh(&format!("userdel {user} && useradd --create-home --uid {uid} {user}")).ok();
}

#[test]
fn a_leavers_secrets_do_not_open_his_namesakes_account() {
    let (machine, alice, bob) = office("");
    let code = machine.vouch(&bob, &alice);
    replace(&machine, "bob", 4242);
    machine.login(&bob).refused();
    machine.redeem(&alice, &[(&bob, &code)]).refused();
    for command in ["status", "log", "dispute 1"] {
        assert_has(machine.vouchctl(command).user("bob").exits(1).stderr, "earlier account");
    }
    for command in ["token add bob", "helper add bob --for carol", "user set bob --email b@c.org"] {
        assert_has(machine.vouchctl(command).exits(1).stderr, "user reset bob");
    }
    assert_has(machine.vouchctl("log bob").ok().text(), "it was 1001, and is 4242");
    assert_has(doctor(&machine), "user rebind");
    assert_eq!(machine.vouchctl("status bob").json()["other_account"], true);

    machine.vouchctl("user rebind bob").ok();
    machine.get_vouched(&alice, &bob);
}

#[test]
fn after_a_reset_or_a_removal_the_newcomer_has_nothing_of_the_leavers() {
    for command in ["user reset bob", "user remove bob"] {
        let (machine, alice, bob) = office("");
        machine.get_vouched(&alice, &bob);
        replace(&machine, "bob", 4242);
        machine.vouchctl(command).ok();
        let newcomer = machine.enroll("bob");

        let denied = machine.vouchctl_by(&newcomer, "vouch alice --via phone").exits(1);
        assert_has(denied.stderr, "not a helper");
        assert_lacks(machine.vouchctl("log").user("bob").ok().text(), "vouched for");
        assert_has(machine.vouchctl("log bob").ok().text(), "bob vouched for alice");
        let seq = entry(&machine, "vouching-completed");
        machine.vouchctl(&format!("dispute {seq}")).user("bob").exits(1);
        assert_eq!(machine.vouchctl("status alice").json()["disputed"], false);
    }
}

#[test]
fn a_helper_who_left_before_he_enrolled_passes_nothing_on() {
    let (machine, ..) = office("");
    machine.vouchctl("helper add carol --for alice").ok();
    replace(&machine, "carol", 4242);
    machine.vouchctl("invite carol").exits(1);
    machine.vouchctl("user reset carol").ok();
    machine.vouchctl_by(&machine.enroll("carol"), "accept alice --yes").exits(1);
}

#[test]
fn a_backup_works_on_a_machine_with_other_uids_and_is_bound_there() {
    let (old, alice, bob) = office("");
    old.vouchctl("backup /root/backup").ok();
    let new = Machine::with_users(&["carol", "bob", "alice"]);
    new.write("/root/backup", old.read_bytes("/root/backup"));
    new.write("/root/key", old.read(MASTER_KEY));
    new.vouchctl("restore /root/backup --key-file /root/key").ok();
    new.login(&alice).succeeded();
    replace(&new, "bob", 4242);
    new.login(&bob).refused();
}

#[test]
fn servers_whose_uids_differ_each_keep_their_own() {
    let Servers { first, second, postgres: _running } = Servers::start();
    replace(&second, "bob", 4242);
    let bob = first.enroll("bob");
    for server in [&second, &first] {
        server.login(&bob).succeeded();
    }
    replace(&second, "bob", 4243);
    second.login(&bob).refused();
    first.login(&bob).succeeded();
}
