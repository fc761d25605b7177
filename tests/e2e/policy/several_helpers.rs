//! Vouchings that take more than one helper.

use vouch_tests::TEMPORARY_PASSWORD;

use crate::steps::{events, password_login, two_helpers};

const TWO: &str = "[vouching]\nhelpers_needed = 2\n";

#[test]
fn two_helpers_are_needed_in_either_order() {
    let (machine, [alice, bob, carol]) = two_helpers(TWO);
    machine.redeem(&alice, &[(&bob, &machine.vouch(&bob, &alice))]).refused();
    for order in [[0, 1], [1, 0]] {
        let codes = [&bob, &carol].map(|helper| (helper, machine.vouch(helper, &alice)));
        machine
            .redeem(&alice, &order.map(|at| (codes[at].0, &*codes[at].1)))
            .succeeded_by("vouched");
    }
}

#[test]
fn one_helper_named_twice_is_not_two() {
    let (machine, [alice, bob, _]) = two_helpers(TWO);
    let code = machine.vouch(&bob, &alice);
    machine.redeem(&alice, &[(&bob, &code), (&bob, &code)]).refused();
    let [old, new] = [(); 2].map(|()| machine.vouch(&bob, &alice));
    machine.redeem(&alice, &[(&bob, &old), (&bob, &new)]).refused();
}

#[test]
fn one_wrong_code_looks_the_same_wherever_it_is_and_ends_no_vouching() {
    let (machine, [alice, bob, carol]) = two_helpers(TWO);
    let stale = machine.vouch(&bob, &alice);
    let attempts = [[true, false], [false, true], [false, false]].map(|right| {
        let codes = [&bob, &carol].map(|helper| machine.vouch(helper, &alice));
        let typed = |at: usize| if right[at] { &codes[at] } else { &stale };
        let attempt = machine.redeem(&alice, &[(&bob, typed(0)), (&carol, typed(1))]).refused();
        machine.redeem(&alice, &[(&bob, &codes[0]), (&carol, &codes[1])]).succeeded();
        attempt
    });
    assert_eq!(attempts[0], attempts[1]);
    assert_eq!(attempts[0], attempts[2]);
    assert_eq!(events(&machine, "vouching-failed").len(), 0);
}

#[test]
fn the_strictest_group_wins_and_everyone_gets_the_same_prompts() {
    let groups = "[[group]]\nname = 'staff'\nhelpers_needed = 1\n\
                  [[group]]\nname = 'ops'\nhelpers_needed = 2\n";
    let (machine, [alice, bob, carol]) = two_helpers(groups);
    machine.add_group("ops", &[]);
    machine.add_group("staff", &["alice"]);
    machine.get_vouched(&alice, &bob);

    machine.add_group("ops", &["alice"]);
    let code = machine.vouch(&bob, &alice);
    let short = machine.redeem(&alice, &[(&bob, &code)]).refused();
    let stranger = machine.pam("mallory").ceremony("guess", &[("bob", &code)], TEMPORARY_PASSWORD);
    assert_eq!((short.prompts, short.messages), (stranger.prompts, stranger.messages));
    let codes = [&bob, &carol].map(|helper| machine.vouch(helper, &alice));
    machine.redeem(&alice, &[(&bob, &codes[0]), (&carol, &codes[1])]).succeeded();
}

#[test]
fn a_host_can_ask_for_more_helpers_or_for_a_token() {
    let (machine, [alice, bob, carol]) = two_helpers("[[host]]\nname = 'db*'\ntoken_only = true\n");
    machine.get_vouched(&alice, &bob);

    machine.set_policy("[[host]]\nname = 'b?x'\nhelpers_needed = 2\n");
    password_login(&machine, &alice, "sshd").refused();
    machine.redeem(&alice, &[(&bob, &machine.vouch(&bob, &alice))]).refused();
    let codes = [&bob, &carol].map(|helper| machine.vouch(helper, &alice));
    machine.redeem(&alice, &[(&bob, &codes[0]), (&carol, &codes[1])]).succeeded();
    password_login(&machine, &alice, "sshd").succeeded();

    machine.set_policy("[[host]]\nname = 'b*'\ntoken_only = true\n");
    password_login(&machine, &alice, "sshd").refused();
    machine.login(&alice).succeeded();
}
