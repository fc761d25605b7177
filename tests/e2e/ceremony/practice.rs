//! The real steps, for nothing.

use vouch_tests::{TEMPORARY_PASSWORD, assert_has};

use crate::Team;

fn practice_code(Team { machine, bob, .. }: &Team) -> String {
    let issued = machine.vouchctl_by(bob, "vouch alice --via phone --for practice").json();
    issued["vouchcode"].as_str().unwrap().to_owned()
}

#[test]
fn a_practice_tells_both_that_it_worked_grants_nothing_and_uses_up_no_limit() {
    let team @ Team { machine, alice, bob, .. } =
        &Team::under("[vouching]\nmax_per_helper = 1\nmax_per_asker = 1");
    assert_has(machine.vouchctl("status alice").ok().text(), "vouch alice --for practice");
    assert_has(machine.vouchctl("graph").ok().stderr, "Never practised  1: alice");
    let mut his = machine.vouchctl("vouch alice --via phone --for practice").user("bob").terminal();
    his.answer("PIN:", &bob.pin);
    his.answer("okencode", bob.code());
    his.answer("Go on?", "yes");
    his.expect("withdraws");
    let said = team.redeem(&vouch_tests::vouchcode_in(&his.screen())).refused().text();
    assert_has(said, "The practice worked");
    let (code, said) = his.finish();
    assert!(code == 0 && said.contains("The practice with alice worked"), "{said}");
    team.temporary_login().refused();

    let status = machine.vouchctl("status").user("alice").json();
    assert!(
        status["helpers"][0]["practised_at"].is_string() && status["temporary_password"].is_null()
    );
    assert_has(machine.vouchctl("status").user("bob").ok().text(), "as helper for alice on 2");
    assert_eq!(machine.vouchctl("graph").json()["users"][0]["practised"][0]["helper"], "bob");
    assert_has(team.redeem(&practice_code(team)).refused().text(), "The practice worked");
    machine.get_vouched(alice, bob);
}

#[test]
fn a_wrong_pin_in_a_practice_counts_against_the_helper() {
    let team @ Team { machine, bob, .. } = &Team::under("vouching.max_per_helper = 1");
    let code = practice_code(team);
    let guess = machine.pam("alice").ceremony("a guess", &[("bob", &code)], TEMPORARY_PASSWORD);
    assert_has(guess.refused().text(), "Not accepted");
    let again = machine.vouchctl_by(bob, "vouch alice --via phone --for practice").exits(1);
    assert_has(again.text(), "max_per_helper");
}
