use crate::world::*;

fn practised(w: &mut World, helper: &str) -> Option<Time> {
    let key = Relation::key_of(&name(helper), &name("alice"));
    w.store.get::<Relation>(&key).unwrap().unwrap().latest.practice
}

#[test]
fn practice_is_noted_and_grants_nothing() {
    let mut w = world("[vouching]\nhold = '1h'");
    let before = w.account("alice");
    let redeemed = w.begin(&["bob"], "alice", Purpose::Practice);
    assert_eq!(redeemed.purpose(), Purpose::Practice);
    assert_eq!(w.news()[1..], ["practised bob for alice phone practice"]);
    assert_eq!(["bob", "carol"].map(|it| practised(&mut w, it)), [Some(w.now), None]);
    let (alice, bob) = (w.party("alice"), [w.party("bob")]);
    for prize in [Purpose::Token, Purpose::Pin, Purpose::Replacement].map(World::prize) {
        let verdict = w.rules().complete(&redeemed, &alice, &bob, prize);
        assert_eq!(verdict, Ok(Err(Refusal(Cause::Changed))));
    }
    assert_eq!(w.redeem("alice", &["bob"]), Err(Cause::NoVouching));
    assert!(Account { notices: Vec::new(), ..w.account("alice") } == before);
}

#[test]
fn a_success_counts_toward_no_limit_and_a_wrong_pin_as_ever() {
    let mut w = world("[vouching]\nmax_per_helper = 1\nmax_per_asker = 1\nmax_chain = 1");
    w.pair("alice", "dave");
    w.begin(&["bob"], "alice", Purpose::Practice);
    assert!(w.may_vouch("bob", "alice") && w.may_vouch("alice", "dave"));

    w.issue_for("carol", "alice", Purpose::Practice).unwrap();
    let claim = Claim::Pin(Matched::NOTHING);
    assert_eq!(w.redeem_with("alice", &claim, &["carol"]), Err(Cause::WrongPin));
    assert_eq!(w.issue_for("carol", "alice", Purpose::Practice), Err("max_per_helper"));
    assert_eq!(practised(&mut w, "carol"), None);
}

#[test]
fn a_success_is_not_among_the_days_codes() {
    let mut w = world("");
    w.begin(&["bob"], "alice", Purpose::Practice);
    let practice = w.store.memory.all::<Vouching>().unwrap().remove(0);
    let ended = Stage::Ended { ending: Ending::Expired, at: w.now, entry: 0 };
    for id in 1001..1100 {
        w.store.put(&Vouching { id, stage: ended.clone(), ..practice.clone() }).unwrap();
    }
    assert!(w.issue("bob", "alice").is_ok());
    assert_eq!(w.issue("bob", "alice"), Err("codes_a_day"));
}

#[test]
fn a_code_for_practice_cannot_make_up_the_numbers() {
    for (first, second) in
        [(Purpose::Practice, Purpose::Token), (Purpose::Token, Purpose::Practice)]
    {
        let mut w = world("[vouching]\nhelpers_needed = 2");
        assert_eq!(w.issue_for("bob", "alice", first).unwrap().helpers_needed, 2);
        w.issue_for("carol", "alice", second).unwrap();
        assert_eq!(w.redeem("alice", &["bob", "carol"]), Err(Cause::WrongVouchcode));
    }
}

#[test]
fn practice_raises_no_alarm_about_chains() {
    let mut w = world("[vouching]\nmax_chain = 1\non_long_chain = 'alert'");
    w.pair("dave", "bob");
    w.vouch("bob", "alice");
    for (purpose, alerts) in [(Purpose::Practice, false), (Purpose::Token, true)] {
        w.issue_for("dave", "bob", purpose).unwrap();
        assert_eq!(w.news().iter().any(|it| it.starts_with("chain-alert")), alerts);
    }
}
