use crate::world::*;

const LIMIT_OF_THREE: &str = "[login]\nsource_limit = 3";

fn guess(w: &mut World) -> Cause {
    w.try_login("alice", false, &Secret::new(WRONG)).unwrap_err()
}

fn flood(w: &mut World, count: u64) -> Vec<String> {
    w.rules().note_unchecked(Some(&name("alice")), Cause::Overload, count).unwrap();
    w.news()
}

#[test]
fn the_limit_stops_one_source_for_one_account_without_a_look_at_the_factors() {
    let mut w = world(LIMIT_OF_THREE);
    assert_eq!([(); 3].map(|()| guess(&mut w)), [Cause::WrongBoth; 3]);
    w.issue("bob", "alice").unwrap();
    let tokencode = w.press("alice");
    assert_eq!(w.try_login("alice", true, &tokencode), Err(Cause::SourceLimit));
    assert_eq!(w.redeem("alice", &["carol"]), Err(Cause::SourceLimit));
    assert_eq!(w.news().last().unwrap(), "refused alice source-limit");
    assert!(w.redeem("alice", &["bob"]).is_ok());
    w.source = "198.51.100.1";
    assert_eq!(w.try_login("alice", true, &tokencode), Ok(Method::Token));
}

#[test]
fn failures_count_for_ten_minutes_from_the_first() {
    let mut w = world(LIMIT_OF_THREE);
    for _ in 0..5 {
        assert_eq!(guess(&mut w), Cause::WrongBoth);
        w.wait(Span::minutes(5));
    }
}

#[test]
fn the_limit_holds_for_ten_minutes_from_the_last_failure_that_was_checked() {
    let mut w = world(LIMIT_OF_THREE);
    for minutes in [4, 4, 9] {
        guess(&mut w);
        w.wait(Span::minutes(minutes));
    }
    assert_eq!(guess(&mut w), Cause::SourceLimit);
    w.wait(Span::minutes(1));
    assert_eq!(w.log_in("alice"), Ok(Method::Token));
}

#[test]
fn every_cause_reaches_the_limit_alike_with_one_line_each() {
    let mut w = world("[login]\nsource_limit = 3\nlock_after = 1");
    let stranger = w.attempt("alice", false, &Secret::new(WRONG));
    for attempt in [
        Attempt { subject: Subject::Unknown(1), ..stranger.clone() },
        Attempt { subject: Subject::Unknown(2), ..stranger.clone() },
        Attempt { subject: known("newcomer"), ..stranger.clone() },
        w.attempt("bob", true, &Secret::new(WRONG)),
        stranger,
    ] {
        let limited = [(); 4].map(|()| w.submit(&attempt) == Err(Cause::SourceLimit));
        assert_eq!(limited, [false, false, false, true]);
        assert_eq!(w.news().len(), 4);
    }
}

#[test]
fn a_flood_is_summarised_tenfold_and_at_the_end_of_the_hour() {
    let mut w = world("");
    for _ in 0..30 {
        assert_eq!(flood(&mut w, 1), ["refused alice overload"]);
    }
    assert_eq!(flood(&mut w, 1), ["refusals-summarised alice 1"]);
    assert!(flood(&mut w, 8).is_empty());
    assert_eq!(flood(&mut w, 1), ["refusals-summarised alice 10"]);
    assert!(flood(&mut w, 89).is_empty());
    w.rules().note_unchecked(None, Cause::Overload, 1).unwrap();
    w.type_in("bob", WRONG).unwrap_err();
    assert_eq!(w.news(), ["refused overload", "refused bob wrong-passcode"]);
    w.wait(Span::hours(1));
    assert_eq!(flood(&mut w, 1), ["refusals-summarised alice 99", "refused alice overload"]);
}

#[test]
fn a_count_that_has_been_reported_is_not_reported_again() {
    let mut w = world("");
    assert_eq!(flood(&mut w, 2), ["refused alice overload", "refusals-summarised alice 1"]);
    w.wait(Span::hours(1));
    assert_eq!(flood(&mut w, 1), ["refused alice overload"]);
}

#[test]
fn denied_vouchcodes_cannot_fill_a_strangers_log_nor_hide_behind_a_flood() {
    let mut w = world("");
    (0..30).for_each(|_| drop(flood(&mut w, 1)));
    let (proof, request) = (w.prove("alice"), w.request("alice", "erin", Purpose::Token));
    (0..32).for_each(|_| assert_eq!(w.issue_with(&proof, &request), Err("helper")));
    let last = ["vouchcode-denied alice for erin phone token", "refusals-summarised alice 1"];
    assert_eq!(w.news()[29..], last);
}

#[test]
fn a_flood_across_many_accounts_has_one_allowance() {
    let mut w = world("[log]\nrefusals_per_hour = 32");
    (0..40).for_each(|_| drop(flood(&mut w, 1)));
    for user in ["bob", "carol", "dave", "erin"] {
        w.rules().note_unchecked(Some(&name(user)), Cause::Overload, 1).unwrap();
    }
    assert_eq!(
        w.news(),
        ["refused bob overload", "refused carol overload", "refusals-summarised 1"]
    );
    w.wait(Span::hours(1));
    assert_eq!(flood(&mut w, 1).last().unwrap(), "refused alice overload");
}

#[test]
fn a_flood_cannot_hide_a_right_factor_from_the_journal() {
    let mut w = world("");
    (0..31).for_each(|_| drop(flood(&mut w, 1)));
    guess(&mut w);
    w.type_in("alice", WRONG).unwrap_err();
    let tokencode = w.press("alice");
    w.try_login("alice", false, &tokencode).unwrap_err();
    let causes: Vec<_> = w.store.memory.alerts.iter().map(|alert| alert.cause).collect();
    assert_eq!(causes, [Some(Cause::WrongPasscode), Some(Cause::WrongPin)]);
}
