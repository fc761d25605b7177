//! What cannot be looked up restricts, and a restriction holds under every name.

use vouch_core::policy::{GroupListing, Meaning, Memberships, Survey};

use crate::world::*;

const NEVER: &str = "vouching.never_for = ['root', '@finance']";
const TWO: &str = "group = [{name = 'finance', helpers_needed = 2, peers = true}]";

fn policy(text: &str) -> Policy {
    Policy::parse(text.as_bytes()).unwrap()
}

fn names(login: &str, groups: &[&str], gids: &[u32]) -> Memberships {
    let groups = groups.iter().map(|group| group.to_string()).collect();
    let gids = gids.iter().copied().collect();
    Memberships { login: name(login), groups, gids, may_be_short: false }
}

fn group(listing: GroupListing) -> Meaning {
    Meaning { group: Some(GroupListing { gid: 70, ..listing }), ..Meaning::default() }
}

fn survey(policy: &Policy, meaning: &Meaning) -> Survey {
    Survey(policy.restrictions().into_iter().map(|each| (each, meaning.clone())).collect())
}

/// Alice, with uid 1, when every restricting name has this meaning.
fn alice(policy: &Policy, meaning: &Meaning, names: &[Memberships]) -> Person {
    let mut alice = Person::new(name("alice"), 1);
    survey(policy, meaning).apply(&mut alice, names);
    alice
}

#[test]
fn only_names_that_can_restrict_are_looked_up() {
    for (text, expected) in [
        ("", &[][..]),
        ("vouching.never_for = ['Root', '@root', '%b', 'c']", &["@b", "c", "@root"]),
        ("group = [{name = 'a', peers = true}, {name = 'b', helpers_needed = 1}]", &[]),
        (TWO, &["@finance"]),
        (
            "vouching.helpers_needed = 2\ngroup = [{name = 'a', helpers_needed = 1}, {name = 'b'}]",
            &["@b"],
        ),
    ] {
        let all = policy(text).restrictions().into_iter();
        let written: Vec<_> = all
            .map(|each| format!("{}{}", if each.may_be_user { "" } else { "@" }, each.name))
            .collect();
        assert_eq!(written, expected, "{text}");
    }
}

#[test]
fn a_name_must_be_something_that_it_could_mean() {
    let user = Meaning { uid: Some(9), ..Meaning::default() };
    let team = Meaning { is_team: true, ..Meaning::default() };
    let failed = Meaning { failure: Some("down".to_owned()), ..team.clone() };
    for (entry, meaning, is_in_doubt) in [
        ("x", &Meaning::default(), true),
        ("x", &user, false),
        ("@x", &user, true),
        ("@x", &team, false),
        ("@x", &group(GroupListing::default()), false),
        ("@x", &failed, true),
        ("@x", &Meaning { was_group: true, ..team.clone() }, true),
        ("x", &Meaning { was_group: true, ..user.clone() }, true),
        ("@x", &Meaning { was_group: true, ..group(GroupListing::default()) }, false),
    ] {
        let policy = policy(&format!("vouching.never_for = ['{entry}']"));
        let alice = alice(&policy, meaning, &[]);
        assert_eq!(
            policy.doubt_about(&alice, Purpose::Token).is_some(),
            is_in_doubt,
            "{meaning:?}"
        );
        assert_eq!(survey(&policy, meaning).doubts().len(), usize::from(is_in_doubt));
        assert!(!policy.never_for(&alice));
    }
}

#[test]
fn any_sign_of_membership_restricts_and_none_grants() {
    let plain = group(GroupListing::default());
    let lists = |member: &str| {
        group(GroupListing { members: [member.to_owned()].into(), ..GroupListing::default() })
    };
    for (meaning, known, is_member) in [
        (&plain, names("alice", &["finances", "corp@finance"], &[71]), false),
        (&lists("bob"), names("alice", &[], &[]), false),
        (&plain, names("alice", &[], &[70]), true),
        (&plain, names("alice", &["Finance@corp"], &[]), true),
        (&plain, names("alice", &["CORP\\finance"], &[]), true),
        (&plain, names("admin", &["finance"], &[]), true),
        (&lists("admin"), names("Admin", &[], &[]), true),
        (
            &group(GroupListing { uids: [1].into(), ..GroupListing::default() }),
            names("alice", &[], &[]),
            true,
        ),
    ] {
        let (never, two, known) = (policy(NEVER), policy(TWO), [known]);
        assert_eq!(never.never_for(&alice(&never, meaning, &known)), is_member, "{known:?}");
        let alice = alice(&two, meaning, &known);
        assert_eq!(two.helpers_needed(&alice, Purpose::Token), 1 + u8::from(is_member));
        assert_eq!(two.peer_groups(&alice).count(), 0);
    }
}

#[test]
fn a_second_name_never_lowers_the_number_of_helpers() {
    let policy =
        policy("vouching.helpers_needed = 2\ngroup = [{name = 'easy', helpers_needed = 1}]");
    let alice = alice(&policy, &Meaning::default(), &[names("admin", &["easy"], &[])]);
    assert_eq!(policy.helpers_needed(&alice, Purpose::Token), 2);
}

#[test]
fn a_barred_user_is_barred_under_every_name() {
    let policy = policy("vouching.never_for = ['admin']");
    let user = |uid| Meaning { uid: Some(uid), ..Meaning::default() };
    assert!(policy.never_for(&alice(&policy, &user(1), &[])));
    assert!(policy.never_for(&alice(&policy, &user(2), &[names("admin@corp", &[], &[])])));
    assert!(!policy.never_for(&alice(&policy, &user(2), &[names("alice", &[], &[])])));
}

#[test]
fn hidden_members_and_a_short_list_together_leave_a_doubt() {
    let policy = policy(NEVER);
    for (hides_members, may_be_short) in [(false, true), (true, false), (true, true)] {
        let known = [Memberships { may_be_short, ..names("alice", &[], &[]) }];
        let alice = alice(
            &policy,
            &group(GroupListing { hides_members, ..GroupListing::default() }),
            &known,
        );
        let doubt = policy.doubt_about(&alice, Purpose::Token);
        assert_eq!(doubt.is_some(), hides_members && may_be_short);
    }
}

#[test]
fn a_group_that_could_not_raise_the_number_is_no_doubt() {
    let policy = policy(TWO);
    let mut alice = alice(&policy, &Meaning::default(), &[]);
    assert!(policy.doubt_about(&alice, Purpose::Token).is_some());
    alice.groups.insert("finance".to_owned());
    assert_eq!(policy.doubt_about(&alice, Purpose::Token), None);
}

#[test]
fn a_doubt_refuses_at_every_step_and_says_why() {
    for text in [NEVER, TWO] {
        let in_doubt = |w: &World| {
            let mut w = w.clone();
            survey(&policy(text), &Meaning::default()).apply(w.person("alice"), &[]);
            w
        };
        let mut w = world(text);
        w.pair("bob", "alice");
        assert_eq!(in_doubt(&w).issue("bob", "alice"), Err("groups"));
        assert!(in_doubt(&w).explanation("bob", "alice", "groups").contains("`finance`"));
        assert!(in_doubt(&w).log_in("alice").is_ok());

        w.issue("bob", "alice").unwrap();
        let mut refused = in_doubt(&w);
        assert_eq!(refused.redeem("alice", &["bob"]), Err(Cause::Policy));
        assert!(refused.entry(Kind::VouchingFailed).event.detail.unwrap().contains("`finance`"));

        let redeemed = w.redeem("alice", &["bob"]).unwrap();
        assert_eq!(in_doubt(&w).complete(&redeemed, &["bob"]), Err(Cause::Policy));
        assert!(w.complete(&redeemed, &["bob"]).is_ok());
    }
}

#[test]
fn the_teams_of_a_second_name_restrict() {
    let mut w = world(NEVER);
    w.pair("bob", "alice");
    let carol = Account { teams: ["finance".to_owned()].into(), ..w.account("carol") };
    w.rules().records.put(&carol).unwrap();
    assert!(w.may_vouch("bob", "alice"));
    w.person("alice").other_names.insert(name("carol"));
    assert_eq!(w.objections("bob", "alice"), ["never_for"]);
}
