use crate::world::*;

const TWO: &str = "[vouching]\nhelpers_needed = 2";
const TWO_ON_DB: &str = "[[host]]\nname = 'db*'\nhelpers_needed = 2";

fn with_both_codes(policy: &str) -> World {
    let mut w = world(policy);
    w.issue("bob", "alice").unwrap();
    w.issue("carol", "alice").unwrap();
    w
}

#[test]
fn two_helpers_in_any_order_get_twice_the_time_and_count_once() {
    let mut w = with_both_codes(TWO);
    assert_eq!(w.issue("bob", "alice").unwrap().helpers_needed, 2);
    w.wait(Span::minutes(5));
    let redeemed = w.redeem("alice", &["carol", "bob"]).unwrap();
    assert!(w.complete(&redeemed, &["bob", "carol"]).is_ok());
    assert!(w.explanation("bob", "alice", "max_per_asker").contains("used 1 of 3"));
}

#[test]
fn one_helper_is_not_two_by_repetition_or_by_a_second_name() {
    let w = with_both_codes(TWO);
    assert_eq!(w.clone().redeem("alice", &["bob"]), Err(Cause::NeedsMoreHelpers));
    assert_eq!(w.clone().redeem("alice", &["bob", "bob"]), Err(Cause::NeedsMoreHelpers));
    assert_eq!(w.clone().redeem("alice", &["bob", "dave"]), Err(Cause::WrongVouchcode));
    let mut w = w;
    w.set_uid("carol", identity("bob").uid);
    assert_eq!(w.redeem("alice", &["bob", "carol"]), Err(Cause::NeedsMoreHelpers));
}

#[test]
fn one_wrong_or_swapped_code_spoils_none_of_the_named_vouchings() {
    let [bobs, carols] = ["bob", "carol"].map(World::code_from);
    for codes in [[("bob", bobs.clone()), ("carol", code(0))], [("bob", carols), ("carol", bobs)]] {
        let mut w = with_both_codes(TWO);
        let claim = Claim::Pin(w.pin("alice"));
        assert_eq!(w.redeem_codes("alice", &claim, &codes), Err(Cause::WrongVouchcode));
        assert!(w.redeem("alice", &["bob", "carol"]).is_ok());
    }
}

#[test]
fn a_helper_left_out_of_the_last_step_fails_it() {
    let mut w = world("");
    let redeemed = w.begin(&["bob", "carol"], "alice", Purpose::Token);
    assert_eq!(w.clone().complete(&redeemed, &["bob"]), Err(Cause::Policy));
    w.rules().remove_helper(&name("carol"), &name("alice")).unwrap();
    assert_eq!(w.complete(&redeemed, &["bob", "carol"]), Err(Cause::Changed));
    assert_eq!(
        w.news().last().unwrap(),
        "vouching-failed bob for alice phone token changed-meanwhile"
    );
}

#[test]
fn a_lone_helper_cannot_tell_a_right_pin_from_his_allowance() {
    for pin_of in ["alice", "bob"] {
        let mut w = with_both_codes(TWO);
        let claim = Claim::Pin(w.pin(pin_of));
        w.redeem_with("alice", &claim, &["bob"]).unwrap_err();
        assert!(w.explanation("bob", "alice", "max_per_helper").contains("used 1 of 10"));
    }
}

#[test]
fn a_strict_host_needs_its_helpers_for_the_ceremony_and_for_the_password() {
    let on_db = |w: &World| w.at("db1");
    let mut w = with_both_codes(TWO_ON_DB);
    assert_eq!(on_db(&w).redeem("alice", &["bob"]), Err(Cause::NeedsMoreHelpers));
    w.vouch("bob", "alice");
    assert_eq!(on_db(&w).type_in("alice", PASSWORD), Err(Cause::NeedsMoreHelpers));
    w.vouch_for(&["bob", "carol"], "alice", Purpose::Token);
    assert_eq!(on_db(&w).type_in("alice", PASSWORD), Ok(Method::Vouched));
    assert_eq!(w.type_in("alice", PASSWORD), Ok(Method::Vouched));
}

#[test]
fn two_names_for_one_helper_win_no_password_for_a_strict_host() {
    let mut w = world(TWO_ON_DB);
    w.set_uid("carol", identity("bob").uid);
    w.vouch_for(&["bob", "carol"], "alice", Purpose::Token);
    assert_eq!(w.at("db1").type_in("alice", PASSWORD), Err(Cause::NeedsMoreHelpers));
}
