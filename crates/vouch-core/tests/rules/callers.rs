use vouch_core::caller::{Caller, Rank};
use vouch_core::rules::{Authority, Identity};
use vouch_core::state::Place;
use vouch_types::{Method, Secret};

fn who(name: &str, uid: u32) -> Identity {
    Identity::new(name.parse().unwrap(), uid)
}

/// One letter for each of root, a trusted caller and a user, and then for the same on a host.
fn each(letter: impl Fn(Caller) -> char) -> String {
    let caller = |rank, relayed| Caller {
        uid: 1,
        login: who("eve", 1).login,
        rank,
        host: "web1".into(),
        relayed,
    };
    let ranks = |relayed| [Rank::Root, Rank::Trusted, Rank::User].map(|rank| caller(rank, relayed));
    [false, true].into_iter().flat_map(ranks).map(letter).collect()
}

fn passing(test: impl Fn(Caller) -> bool) -> String {
    each(|caller| if test(caller) { 'y' } else { '-' })
}

#[test]
fn only_local_root_is_an_admin_and_only_root_speaks_for_the_system() {
    assert_eq!(passing(|it| it.require_admin().is_ok()), "y-----");
    assert_eq!(passing(|it| it.speaks_for_the_system()), "y--y--");
}

#[test]
fn only_a_caller_that_can_name_nobody_else_reports_on_its_own_word() {
    assert_eq!(passing(|it| it.reports_on_its_own_word()), "--y--y");
}

#[test]
fn a_user_acts_for_her_uid_here_and_for_her_name_through_a_host() {
    assert_eq!(passing(|it| it.may_act_for(Some(&who("second", 1)))), "yyyyy-");
    assert_eq!(passing(|it| it.may_act_for(Some(&who("eve", 2)))), "yy-yyy");
    assert_eq!(passing(|it| it.may_act_for(None)), "yy-yy-");
}

#[test]
fn without_an_invitation_one_enrols_only_oneself_and_not_through_a_host() {
    let grounds = |name| {
        each(|it| match it.authority_over(Some(&who(name, 1).login)) {
            Ok(Authority::Admin) => 'a',
            Ok(_) => 'r',
            Err(_) => '-',
        })
    };
    assert_eq!([grounds("eve"), grounds("bob")], ["arr---", "a-r---"]);
}

#[test]
fn reading_takes_a_visit_unless_the_kernel_says_who_it_is() {
    let needed = |name, pass: Option<Secret>| {
        each(|it| match it.visit_needed(Some(&who(name, 1).login), pass.as_ref()) {
            Ok(None) => 'k',
            Ok(Some(Place::Host(_))) => 'h',
            Ok(Some(Place::Pass(_))) => 'p',
            Err(_) => '-',
        })
    };
    assert_eq!([needed("eve", None), needed("bob", None)], ["kkkhhh", "--kh-h"]);
    assert_eq!(needed("bob", Some(Secret::new("pass"))), "pppppp");
}

#[test]
fn the_account_stage_judges_whoever_asks_unless_she_has_just_shown_her_token() {
    let (alice, bob) = (who("alice", 2), who("bob", 3));
    let judged = |named: &[Identity], method| {
        each(|it| match &it.requesters(Some(&alice), named.to_vec(), method)[..] {
            [] => '-',
            [one] => one.login.as_str().chars().next().unwrap(),
            _ => '+',
        })
    };
    assert_eq!(judged(&[], None), "aaeaae");
    assert_eq!(judged(&[], Some(Method::Token)), "--e--e");
    assert_eq!(judged(&[bob.clone(), bob], Some(Method::Token)), "bbebbe");
}
