//! Reading the log.

use vouch_tests::{assert_has, assert_lacks};

use crate::alice_and_bob;

#[test]
fn log_takes_the_newest_events_or_those_since_a_moment() {
    let (machine, alice, _) = alice_and_bob("");
    machine.login(&alice).succeeded();
    let log = |flags: &str| machine.vouchctl(&format!("log {flags}")).user("alice").json_lines();
    let all = log("");
    assert_eq!(log("--last 2"), all[all.len() - 2..]);
    assert_eq!(log("--since 1h"), all);
    assert_eq!(log("--since 2020-01-01"), all);
    assert_eq!(log("--since 2999-01-01").len(), 0);
}

#[test]
fn log_is_in_local_time() {
    let (machine, ..) = alice_and_bob("");
    assert_has(machine.vouchctl("log").env("TZ", "NPT-5:45").ok().stdout, " NPT  ");
}

#[test]
fn follow_shows_each_event_as_it_happens() {
    let (machine, alice, bob) = alice_and_bob("");
    let mut log = machine.vouchctl("log --last 1 --follow").user("alice").terminal();
    log.expect("bob agreed");
    machine.login(&bob).succeeded();
    machine.login(&alice).succeeded();
    assert_lacks(log.expect("alice was authenticated"), "bob was authenticated");
}

#[test]
fn csv_has_a_row_an_entry_and_no_formula() {
    let (machine, ..) = alice_and_bob("");
    machine.pam("alice").rhost("=cmd|' /C calc'!A0\n,x").answers(&["a", "b"]).refused();
    let csv = machine.vouchctl("audit export --format csv").ok().stdout;
    assert!(csv.starts_with("seq,time,event,"));
    assert_has(&csv, ",\"'=cmd|");
    assert_eq!(csv.lines().count(), 1 + machine.vouchctl("audit export").ok().json_lines().len());
}

#[test]
fn a_saved_head_verifies_and_a_pruned_log_still_does() {
    let (machine, alice, _) = alice_and_bob("");
    let verified = machine.vouchctl("audit verify").json();
    machine.login(&alice).succeeded();
    let against = |head: &str| machine.vouchctl("audit verify --head").arg(head);
    let head = verified["head"].as_str().unwrap();
    assert_has(against(head).ok().stdout, "intact");
    assert_has(against(&format!("9{head}")).exits(1).stdout, "BROKEN");

    assert_eq!(machine.vouchctl("audit prune --before 1d").json()["pruned"], 0);
    // Entries are dated in whole seconds, and those of this second stay.
    vouch_tests::wait_until("something is pruned", || {
        machine.vouchctl("audit prune --before 1ms").json()["pruned"] != 0
    });
    assert_has(machine.vouchctl("audit verify").ok().stdout, "after a checkpoint");
}

#[test]
fn a_dispute_stops_vouching_until_root_clears_it() {
    let (machine, alice, bob) = alice_and_bob("");
    machine.get_vouched(&alice, &bob);
    let log = machine.vouchctl("log --last 1").user("alice").ok().stdout;
    machine.vouchctl("dispute").arg(log.split_whitespace().next().unwrap()).user("alice").ok();
    assert_has(machine.vouchctl("status").user("alice").ok().stdout, "Disputed");
    machine.vouchctl_by(&bob, "vouch alice --via phone").exits(1);
    machine.vouchctl("user clear alice").ok();
    machine.vouch(&bob, &alice);
}
