use vouch_core::otp;
use vouch_core::restore::*;

use crate::world::*;

const SEED: &str = "1111111122222222";

fn made(algorithm: Algorithm) -> Token {
    let (serial, seed) = ("T".parse().unwrap(), Secret::new(SEED));
    Token::new(
        TokenSpec { serial, algorithm, seed, not_before: None, not_after: None, description: None },
        None,
    )
}

fn takes(token: &Token, step: u64, at_step: i64) -> bool {
    let code = otp::hotp(&Secret::new(SEED), Hash::Sha1, 6, step);
    matches!(token.judge(&code, Time::from_seconds(at_step * 30), |_, _| None), Match::Fresh(_))
}

#[test]
fn a_clock_token_loses_every_code_that_may_have_been_used() {
    let fast = made(Algorithm::Totp {
        hash: Hash::Sha1,
        digits: 6,
        period: 30,
        drift: 10,
        used_through: None,
    });
    let restored = token(fast, Since::Unknown, Time::from_seconds(3000)).unwrap();
    assert!(
        !takes(&restored, 50, 50) && !takes(&restored, 101, 100) && !takes(&restored, 111, 100)
    );
    assert!(takes(&restored, 112, 102));
}

#[test]
fn a_later_record_says_exactly_what_is_spent_and_suspended() {
    let old = made(Algorithm::Hotp { hash: Hash::Sha1, digits: 6, counter: 0 });
    let mut later = old.clone();
    later.spend(1);
    later.suspended = true;
    let restored = token(old, Since::Removed(&later), Time::default()).unwrap();
    assert!(!takes(&restored, 1, 0) && takes(&restored, 2, 0) && restored.suspended);
}

#[test]
fn a_token_is_held_only_with_the_same_seed_and_owner() {
    let spare = made(Algorithm::Hotp { hash: Hash::Sha1, digits: 6, counter: 0 });
    let [hers, his] = ["alice", "bob"].map(|name| Token::new(spare.spec(), name.parse().ok()));
    let other =
        Token::new(TokenSpec { seed: Secret::new("other"), ..hers.spec() }, hers.owner.clone());
    let since = |token, held, removed| match Since::of(token, held, removed) {
        Since::Held(_) => "held",
        Since::Removed(later) if later.is_same_as(token) => "removed",
        Since::Removed(_) => "replaced",
        Since::Unknown => "unknown",
    };
    assert_eq!([since(&hers, Some(&hers), None), since(&spare, Some(&his), None)], ["held"; 2]);
    assert_eq!(since(&hers, Some(&his), None), "removed");
    assert_eq!(since(&hers, Some(&other), Some(&hers)), "removed");
    assert_eq!(since(&hers, Some(&other), None), "replaced");
    assert_eq!(since(&hers, None, None), "unknown");
}

#[test]
fn an_old_pin_is_told_by_its_salt_and_not_by_its_cost() {
    let with = |salt: &str, passes| {
        let (salt, hash) = (Secret::new(salt), Secret::default());
        let pin =
            Some(Verifier { salt, hash, memory_kib: 8, passes, length: 6, ..Verifier::default() });
        Account { pin, ..Account::new("alice".parse().unwrap()) }
    };
    assert!(!brings_old_pin_back(&with("a", 1), &with("a", 2)));
    assert!(brings_old_pin_back(&with("a", 1), &with("b", 1)));
}

#[test]
fn backup_codes_come_back_only_as_far_as_they_are_still_held() {
    let old = made(Algorithm::Backup { digits: 8 });
    let mut later = old.clone();
    later.spend(0);
    let restored = |since| {
        token(old.clone(), since, Time::default()).map(|token| token.spec().seed.expose().to_vec())
    };
    assert_eq!(restored(Since::Held(&later)), Some(b"22222222".to_vec()));
    assert_eq!((restored(Since::Removed(&later)), restored(Since::Unknown)), (None, None));
}

#[test]
fn an_account_loses_its_invitation_and_keeps_later_restrictions() {
    let blank = Account::new("alice".parse().unwrap());
    let period = Period::starting(Time::default(), Span::days(1));
    let invitation = Some(Invitation { code: Code::from_random(&Secret::new("1234")), period });
    let exposed = ["bob".parse().unwrap()].into();
    let live = Account {
        ever_enrolled: true,
        vouched: true,
        disputes: [7].into(),
        pin_exposed_to: exposed,
        ..blank.clone()
    };
    assert!(account(Account { invitation, ..blank }, Some(&live)) == live);
    assert!(newer_account(&live, 9) == Account { removed: true, ..live });
}

#[test]
fn an_account_loses_all_that_a_vouching_or_a_login_had_opened() {
    let mut w = world("");
    w.vouch("bob", "alice");
    w.rules().record_visit(&name("alice"), Place::Host("web1".into())).unwrap();
    w.type_in("alice", "not the password").unwrap_err();
    let before = w.account("alice");
    assert!(before.temporary_password.is_some() && before.password_lock != Lock::default());
    let after = account(before, Some(&Account::new(name("alice"))));
    assert!(after.temporary_password.is_none() && after.visits.is_empty());
    assert!(after.password_lock == Lock::default() && after.vouched && after.ever_enrolled);
}

#[test]
fn a_dispute_that_was_cleared_stays_cleared() {
    let blank = Account::new(name("alice"));
    let backup = Account { disputes: [3, 4, 5].into(), ..blank.clone() };
    let live = Account { disputes: [4].into(), cleared: [3, 4].into(), ..blank };
    let after = account(backup, Some(&live));
    assert_eq!((after.disputes, after.cleared), ([4, 5].into(), [3, 4].into()));
}

#[test]
fn a_helper_is_back_if_he_was_removed_or_declined_since() {
    let relation = |consent| Relation {
        latest: Latest::default(),
        helper: name("bob"),
        asker: name("alice"),
        chosen_by: ChosenBy::Admin,
        consent,
    };
    let (asked, declined) = (relation(Consent::Pending), relation(Consent::Declined));
    let is_back = vouch_core::restore::brings_helper_back;
    assert!(is_back(&asked, None) && is_back(&asked, Some(&declined)));
    assert!(!is_back(&asked, Some(&asked)) && !is_back(&declined, None));
}
