//! Locks stop someone who holds one factor; the source limit stops everyone else.

use vouch_tests::{Machine, Person, assert_has, assert_lacks, wait_until};
use vouch_types::{Span, Time};

use crate::alice_under;

fn mistype(machine: &Machine, person: &Person, times: usize) {
    for _ in 0..times {
        machine.pam(&person.name).answers(&[&person.pin, &person.token.wrong_code()]).refused();
    }
}

fn is_locked(machine: &Machine) -> bool {
    !machine.vouchctl("status alice").json()["locks"]["token"]["locked_until"].is_null()
}

#[test]
fn guesses_with_one_factor_right_lock_the_account_until_root_unlocks_it() {
    let (machine, alice) = alice_under("[login]\nlock_after = 3");
    mistype(&machine, &alice, 2);
    machine.pam("alice").answers(&["a guess", &alice.code()]).refused();
    machine.restart_daemon();
    machine.login(&alice).refused();
    assert!(is_locked(&machine));
    assert!(machine.vouchctl("status").user("alice").json().get("locks").is_none());

    machine.vouchctl("user unlock alice").user("alice").exits(1);
    machine.vouchctl("user unlock alice").ok();
    machine.login(&alice).succeeded();
}

#[test]
fn a_success_starts_the_count_again() {
    let (machine, alice) = alice_under("[login]\nlock_after = 3");
    for _ in 0..2 {
        mistype(&machine, &alice, 2);
        machine.login(&alice).succeeded();
    }
}

#[test]
fn a_lock_ends_by_itself() {
    let (machine, alice) = alice_under("[login]\nlock_after = 1\nlock_for = \"500ms\"");
    mistype(&machine, &alice, 1);
    wait_until("the lock has ended", || !is_locked(&machine));
    machine.login(&alice).succeeded();
}

#[test]
fn vouchctl_and_the_module_share_one_count() {
    let (machine, alice) = alice_under("[login]\nlock_after = 2");
    mistype(&machine, &alice, 1);
    let guess = ["a guess", &alice.code(), "a new PIN 81", "a new PIN 81"];
    machine.vouchctl("pin").user("alice").lines(&guess).exits(1);
    machine.login(&alice).refused();
}

#[test]
fn a_stranger_stops_only_his_own_source() {
    let (machine, alice) = alice_under("[login]\nlock_after = 2\nsource_limit = 4");
    let from = |host: &str| machine.pam("alice").rhost(host);
    for host in 1..=4 {
        from(&format!("2001:db8::{host}")).answers(&["a guess", "000000"]).refused();
    }
    let secrets = [&*alice.pin, &alice.code()];
    from("2001:db8::99").answers(&secrets).refused();
    from("2001:db8:0:1::1").answers(&secrets).succeeded();
}

#[test]
fn parallel_guesses_get_no_more_tries_than_serial_ones() {
    let (machine, alice) = alice_under("[login]\nlock_after = 3");
    let mut logins: Vec<_> = (1..=12)
        .map(|host| machine.pam("alice").rhost(format!("192.0.2.{host}")).start())
        .collect();
    logins.iter_mut().for_each(|login| drop(login.answer(&alice.pin).prompt()));
    let wrong = alice.token.wrong_code();
    for login in &mut logins {
        login.answer(&wrong);
    }
    logins.iter_mut().for_each(|login| drop(login.finish().refused()));
    assert_eq!(machine.syslog().matches("the passcode wrong").count(), 3);
    assert_eq!(machine.syslog().matches("locked").count(), 9);
}

#[test]
fn root_alone_sees_which_sources_are_refused_and_until_when() {
    let (machine, alice) = alice_under("[login]\nsource_limit = 2");
    let fail = |host: u8| {
        machine.pam("alice").rhost(format!("192.0.2.{host}")).answers(&["a slip", "x"]).refused();
    };
    let status = || machine.vouchctl("status alice");
    [7, 8].into_iter().for_each(fail);
    assert_eq!(status().json()["locks"]["source_count"], 0);
    fail(7);
    machine.pam("alice").rhost("192.0.2.7").answers(&[&alice.pin, &alice.code()]).refused();

    let locks = &status().json()["locks"];
    assert_eq!(
        (&locks["source_count"], &locks["sources"][0]["source"]),
        (&1.into(), &"from 192.0.2.7".into())
    );
    let until: Time = locks["sources"][0]["until"].as_str().unwrap().parse().unwrap();
    let left = until.since(machine.health().time);
    assert!(Span::minutes(8) < left && left <= Span::minutes(10), "{left}");
    assert_has(status().ok().text(), "source refused until ");
    assert_has(status().ok().text(), ": from 192.0.2.7");
    for flag in ["", "--json"] {
        assert_lacks(
            machine.vouchctl(&format!("status {flag}")).user("alice").ok().text(),
            "192.0.2",
        );
    }

    (10..31).flat_map(|host| [host; 2]).for_each(fail);
    assert_eq!(status().json()["locks"]["sources"][0]["source"], "from 192.0.2.30");
    assert_has(status().ok().text(), "and 2 more sources");
    machine.vouchctl("user unlock alice").ok();
    assert_lacks(status().ok().text(), "source");
}
