//! Which codes a token takes.

use crate::world::*;

const STEP: u64 = 60_000_000;

fn at(step: u64) -> Time {
    Time::from_seconds(step as i64 * 30)
}

pub fn totp(drift: i64, used_through: Option<u64>) -> Algorithm {
    Algorithm::Totp { hash: Hash::Sha1, digits: 6, period: 30, drift, used_through }
}

pub fn hotp(counter: u64) -> Algorithm {
    Algorithm::Hotp { hash: Hash::Sha1, digits: 6, counter }
}

fn token(algorithm: Algorithm) -> Token {
    Token::new(spec("t", algorithm), None)
}

/// A letter for each place: fresh, spent or wrong.
fn judged(token: &Token, places: std::ops::RangeInclusive<u64>) -> String {
    let letter = |place| match token.judge(&code_of("t", place), at(STEP), securid) {
        Match::Fresh(found) if found == place => 'F',
        Match::Spent => 's',
        _ => '.',
    };
    places.map(letter).collect()
}

fn resync(token: &mut Token, first: u64, second: u64) -> bool {
    token.resync(&code_of("t", first), &code_of("t", second), at(STEP), securid)
}

#[test]
fn a_counter_token_may_be_ten_presses_ahead_and_never_behind() {
    let mut token = token(hotp(100));
    assert_eq!(judged(&token, 88..=111), ".sssssssssssFFFFFFFFFFF.");
    token.spend(105);
    assert_eq!(judged(&token, 94..=107), ".sssssssssssFF");
    assert!(token.spec().algorithm == hotp(106));
    assert_eq!(token.drift_seconds(), None);
}

/// With six digits that happens about once in 100,000 logins.
#[test]
fn digits_that_recur_ahead_work_once_and_lock_nobody_out() {
    let (mut w, seed) = (world("[login]\nlock_after = 1"), Secret::new("00000000000001254062"));
    let code = |place| vouch_core::otp::hotp(&seed, Hash::Sha1, 6, place);
    assert!(code(1) == code(11));
    w.give("alice", TokenSpec { seed: seed.clone(), ..spec("t", hotp(1)) });
    assert_eq!(w.try_login("alice", true, &code(1)), Ok(Method::Token));
    for place in 2..=11 {
        assert_eq!(w.try_login("alice", true, &code(place)), Err(Cause::SpentTokencode));
    }
    assert_eq!(w.try_login("alice", true, &code(12)), Ok(Method::Token));
}

#[test]
fn the_last_counter_works_once() {
    let mut token = token(hotp(u64::MAX));
    assert_eq!(judged(&token, u64::MAX..=u64::MAX), "F");
    token.spend(u64::MAX);
    assert_eq!(judged(&token, u64::MAX..=u64::MAX) + &judged(&token, 0..=0), "s.");
}

#[test]
fn a_clock_token_gets_a_step_either_side_and_a_code_spends_those_before_it() {
    let mut token = token(totp(0, None));
    assert_eq!(judged(&token, STEP - 2..=STEP + 2), ".FFF.");
    token.spend(STEP);
    assert_eq!(judged(&token, STEP - 1..=STEP + 1), "ssF");
    token.follow(STEP - 2, at(STEP));
    assert!(token.spec().algorithm == totp(-2, Some(STEP)));
    assert_eq!(judged(&self::token(totp(0, Some(STEP))), STEP - 1..=STEP + 1), "ssF");
}

#[test]
fn a_drifted_token_and_one_that_was_put_right_both_work() {
    let token = token(totp(4, None));
    assert_eq!(judged(&token, STEP - 2..=STEP + 6), ".FFF.FFF.");
    assert_eq!(token.drift_seconds(), Some(120));
}

#[test]
fn only_a_success_teaches_the_drift() {
    let mut w = world("");
    w.give("alice", spec("t", totp(0, None)));
    w.try_login("alice", false, &code_of("t", STEP + 1)).unwrap_err();
    assert_eq!(w.token("t").drift_seconds(), Some(0));
    for ahead in 1..=3 {
        w.now = at(STEP + 100 * ahead);
        w.try_login("alice", true, &code_of("t", STEP + 101 * ahead)).unwrap();
    }
    assert_eq!(w.token("t").drift_seconds(), Some(90));
}

#[test]
fn a_securid_token_follows_the_clock() {
    let mut w = world("");
    w.give("alice", spec("t", Algorithm::Securid { digits: 6, period: 60 }));
    let shown = securid(b"", w.now.seconds() - 60).unwrap();
    assert_eq!(w.try_login("alice", true, &shown), Ok(Method::Token));
    assert_eq!(w.try_login("alice", true, &shown), Err(Cause::SpentTokencode));
}

#[test]
fn backup_codes_work_once_each_in_any_order() {
    let mut w = world("");
    w.give("alice", backup_spec("paper", "111111 222222 333333 444444 222222"));
    for code in ["333333", "111111", "222222"] {
        assert_eq!(w.type_in("alice", code), Ok(Method::Token));
        assert_eq!(w.type_in("alice", code), Err(Cause::SpentTokencode));
    }
    assert_eq!(w.token("paper").spec().seed.expose(), b"444444");
}

#[test]
fn the_last_of_many_backup_codes_works_first() {
    let (mut w, codes) = (world(""), (100_001..=100_050).map(|code: u32| code.to_string()));
    w.give("alice", backup_spec("paper", &codes.collect::<Vec<_>>().join(" ")));
    assert_eq!(w.type_in("alice", "100050"), Ok(Method::Token));
}

#[test]
fn a_token_works_only_between_its_dates() {
    let mut w = world("");
    let (start, end) = (w.now, w.now + Span::days(1));
    w.give("alice", TokenSpec { not_before: Some(start), not_after: Some(end), ..spec("t", HOTP) });
    for (now, standing) in [
        (start - MOMENT, Standing::NotYetValid),
        (start, Standing::Active),
        (end, Standing::Active),
        (end + MOMENT, Standing::Expired),
    ] {
        w.now = now;
        let tokencode = w.press("t");
        assert_eq!(w.token("t").standing(now), standing);
        assert_eq!(w.try_login("alice", true, &tokencode).is_ok(), standing == Standing::Active);
    }
}

#[test]
fn resync_takes_two_consecutive_unspent_codes() {
    let mut counter = token(hotp(10));
    assert!(!resync(&mut counter, 9, 10) && !resync(&mut counter, 50, 52));
    assert!(resync(&mut counter, 50, 51));
    assert_eq!(judged(&counter, 51..=52), "sF");

    let mut clock = token(totp(0, None));
    assert!(resync(&mut clock, STEP - 991, STEP - 990));
    assert_eq!(judged(&clock, STEP - 990..=STEP - 989), "sF");

    let mut paper = Token::new(backup_spec("paper", "111111 222222"), None);
    assert!(!paper.resync(&Secret::new("111111"), &Secret::new("222222"), at(STEP), securid));
}

#[test]
fn a_restored_clock_token_of_any_kind_has_no_earlier_code_to_resynchronise_with() {
    use vouch_core::restore::{self, Since};
    for algorithm in [totp(0, None), Algorithm::Securid { digits: 6, period: 30 }] {
        let (backup, now) = (token(algorithm), at(STEP));
        let code = match backup.spec().algorithm {
            Algorithm::Securid { .. } => securid(b"", now.seconds() / 30 * 30 - 300).unwrap(),
            _ => code_of("t", STEP - 10),
        };
        assert_eq!(backup.find_stray(&code, now, securid), Some(STEP - 10));
        let restored = restore::token(backup, Since::Unknown, now).unwrap();
        assert_eq!(restored.find_stray(&code, now, securid), None);
    }
}
