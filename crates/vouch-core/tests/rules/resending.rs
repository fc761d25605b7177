use crate::world::*;

const ONE_STRIKE: &str = "[login]\nlock_after = 1\nsource_limit = 1000";

fn is_untouched(w: &mut World) -> bool {
    let account = w.account("alice");
    account.token_lock == Lock::default() && account.password_lock == Lock::default()
}

#[test]
fn what_could_not_have_been_right_earns_no_strike() {
    let mut w = world(ONE_STRIKE);
    for passcode in ["", "her PIN again", "12345678"] {
        assert_eq!(w.type_in("alice", passcode), Err(Cause::WrongPasscode));
    }
    let tokencode = w.press("alice");
    let without_pin = Attempt { pin: Matched::NO_GUESS, ..w.attempt("alice", true, &tokencode) };
    assert_eq!(w.submit(&without_pin), Err(Cause::WrongPin));
    w.vouch("bob", "alice");
    let ended =
        Attempt { password: Matched::NO_GUESS, ..w.attempt("alice", true, &Secret::new("old")) };
    assert_eq!(w.submit(&ended), Err(Cause::WrongPasscode));
    assert!(is_untouched(&mut w));
    w.type_in("alice", "a guess").unwrap_err();
    assert!(!is_untouched(&mut w));
}

#[test]
fn only_an_empty_answer_or_an_earlier_password_is_no_guess() {
    let [now, before, other] = ["now", "before", "other"].map(Secret::new);
    let stored = Verifier { hash: now.clone(), earlier: vec![before.clone()], ..verifier("salt") };
    assert!(Matched::of(&now, &now, &stored).is(Some(&stored)));
    assert_eq!(Matched::of(&before, &before, &stored), Matched::NO_GUESS);
    assert_eq!(Matched::of(&Secret::default(), &other, &stored), Matched::NO_GUESS);
    assert_eq!(Matched::of(&other, &other, &stored), Matched::NOTHING);
}

#[test]
fn an_ended_password_is_kept_for_two_days_to_tell_the_next_one() {
    let mut w = world("");
    w.vouch("bob", "alice");
    let last = |w: &mut World| w.rules().last_password(&name("alice")).unwrap().is_some();
    assert!(last(&mut w));
    w.log_in("alice").unwrap();
    for (wait, is_kept) in [(Span::seconds(2 * 86_400 - 1), true), (Span::seconds(1), false)] {
        w.wait(wait);
        w.log_in("alice").unwrap();
        assert_eq!(last(&mut w), is_kept);
    }
}

#[test]
fn a_login_that_is_resent_after_a_busy_day_and_a_new_token_earns_no_strike() {
    let mut w = world(ONE_STRIKE);
    let saved = w.press("alice");
    w.try_login("alice", true, &saved).unwrap();
    for _ in 0..30 {
        w.wait(Span::hours(1));
        w.log_in("alice").unwrap();
    }
    w.give("alice", spec("new", HOTP));
    w.rules().remove_token(&serial("alice")).unwrap();
    for pin_right in [true, false, true] {
        assert_eq!(w.try_login("alice", pin_right, &saved), Err(Cause::SpentTokencode));
    }
    assert!(is_untouched(&mut w));
    assert_eq!(w.type_in("alice", WRONG), Err(Cause::WrongPasscode));
    assert!(!is_untouched(&mut w));
}

#[test]
fn resent_digits_never_work_again_so_they_are_no_free_guess() {
    let mut w = world(ONE_STRIKE);
    let saved = w.press("alice");
    w.try_login("alice", true, &saved).unwrap();
    w.rules().remove_token(&serial("alice")).unwrap();
    w.give("alice", backup_spec("same", saved.expose_str().unwrap()));
    assert_eq!(w.clone().try_login("alice", true, &saved), Ok(Method::Token));
    let mut account = w.account("alice");
    assert!(account.used_codes.recognise(&saved, w.now));
    w.store.put(&account).unwrap();
    assert_eq!(w.try_login("alice", true, &saved), Err(Cause::SpentTokencode));
}

#[test]
fn the_list_is_bounded_and_keeps_what_is_being_resent() {
    let (mut used, now) = (UsedCodes::default(), Time::from_seconds(1_000_000));
    let code = |number: u32| Secret::new(format!("{number:06}"));
    (0..256).for_each(|number| used.remember(&code(number), now));
    assert!(used.recognise(&code(0), now) && !used.recognise(&Secret::new("0000000"), now));
    used.remember(&code(256), now);
    assert_eq!([0, 1, 2].map(|number| used.recognise(&code(number), now)), [true, false, true]);
    used.remember(&code(7), now + Span::days(2));
    assert!(
        !used.recognise(&code(256), now) && !used.is_empty() && UsedCodes::default().is_empty()
    );
}

#[test]
fn used_codes_are_stored_whole() {
    let (mut used, now) = (UsedCodes::default(), Time::from_seconds(5_000_000_001));
    ["99999999", "000000"].iter().for_each(|code| used.remember(&Secret::new(*code), now));
    assert!(used.recognise(&Secret::new("000000"), now));
    assert!(UsedCodes::from(Secret::from(used.clone())) == used);
}
