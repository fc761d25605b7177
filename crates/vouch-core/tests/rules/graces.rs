use crate::world::*;

const BOTH: &str = "[login]\nremember_for = '8h'\npin_only_for = '1h'\n";

fn log_in(w: &mut World, user: &str) -> Option<u64> {
    let code = w.press(user);
    let attempt = w.attempt(user, true, &code);
    w.enter(&attempt).unwrap().entry
}

/// Alice has logged in with a key and a tokencode, and the caller is inside that login.
fn logged_in(policy: &str) -> World {
    let mut w = world(policy);
    w.approach.keys = vec!["SHA256:laptop".into()];
    w.approach.within = log_in(&mut w, "alice");
    w
}

fn is_remembered(w: &mut World, user: &str) -> bool {
    let (who, approach) = (w.identity(user), w.approach.clone());
    let success = w.rules().log_in_remembered(&who, &approach).unwrap();
    success.inspect(|it| assert!(it.method == Method::Remembered && !it.is_proved)).is_some()
}

fn sudo(w: &mut World, pin_right: bool) -> Result<Success, Cause> {
    let service = w.origin.service.replace("sudo".into());
    let result = w.pin_alone("alice", pin_right);
    w.origin.service = service;
    result
}

fn spared(w: &mut World) -> (bool, bool) {
    (is_remembered(w, "alice"), sudo(w, true).is_ok())
}

#[test]
fn each_is_off_until_the_policy_has_it_and_lasts_no_longer_for_being_used() {
    assert!(
        logged_in("").account("alice").graces.is_empty() && logged_in("").approach.within.is_none()
    );
    let mut w = logged_in(BOTH);
    for (wait, left) in [(1, (true, false)), (7, (false, false))] {
        w.wait(Span::hours(wait));
        w.set_back(MOMENT);
        assert_ne!(spared(&mut w), left);
        w.wait(MOMENT);
        assert_eq!(spared(&mut w), left);
    }
    w.rules().sweep().unwrap();
    w.set_back(Span::hours(8));
    assert_eq!(spared(&mut w), (false, false));
}

#[test]
fn a_later_policy_shortens_them_and_never_lengthens_them() {
    let mut w = logged_in(BOTH);
    w.wait(Span::hours(2));
    w.set_policy("login.remember_for = '3h'");
    let account = w.account("alice");
    let shown = w.rules().graces(&account)[0].period;
    assert_eq!(shown.until, shown.from + Span::hours(3));
    for (policy, left) in [
        ("[login]\nremember_for = '3h'\npin_only_for = '3h'", (true, false)),
        ("login.remember_for = '2h'", (false, false)),
        ("", (false, false)),
        (&format!("{BOTH}[[host]]\nname = 'web1'\ntoken_only = true"), (false, false)),
        (&format!("{BOTH}[[host]]\nname = 'web1'\nsecurity_key = true"), (false, false)),
    ] {
        w.set_policy(policy);
        assert_eq!(spared(&mut w.clone()), left, "{policy}");
    }
}

#[test]
fn they_hold_for_that_key_login_account_host_and_kind_of_service() {
    let mut w = logged_in(BOTH);
    assert_eq!(spared(&mut w.at("web2")), (false, false));
    assert!(!is_remembered(&mut w, "bob") && w.pin_alone("alice", true).is_err());
    let (mut other, mut in_sudo) = (w.clone(), w.clone());
    other.approach =
        Approach { keys: vec!["SHA256:other".into()], within: Some(1), ..Approach::default() };
    assert_eq!(spared(&mut other), (false, false));
    in_sudo.origin.service = Some("sudo".into());
    assert!(!is_remembered(&mut in_sudo, "alice") && log_in(&mut in_sudo, "alice").is_none());
    let approach = w.approach.clone();
    assert!(in_sudo.rules().asks_pin_alone(&name("alice"), &approach).unwrap());
    w.person("alice").uid = 7;
    assert_eq!(spared(&mut w), (false, false));

    let mut keyless = world(BOTH);
    log_in(&mut keyless, "alice");
    assert!(!is_remembered(&mut keyless, "alice"));
}

#[test]
fn a_use_is_logged_and_changes_nothing_and_a_wrong_pin_is_a_strike() {
    let mut w = logged_in(BOTH);
    let before = (w.account("alice"), w.news()).0;
    assert_eq!(spared(&mut w), (true, true));
    assert_eq!(w.news(), ["login alice remembered", "login alice token"]);
    let inside = format!("by PIN alone, inside the login of entry {}", w.approach.within.unwrap());
    assert_eq!(w.entry(Kind::Login).event.detail, Some(inside));
    assert!(w.account("alice") == before);
    assert_eq!(sudo(&mut w, false), Err(Cause::WrongPin));
    w.origin.relayed = true;
    assert_eq!(sudo(&mut w, false), Err(Cause::WrongPin));
    let account = w.account("alice");
    assert_eq!((account.token_lock.strikes, account.host_locks["web1"].strikes), (1, 1));
}

#[test]
fn a_vouching_begins_neither_and_closes_sudo_to_her_earlier_logins() {
    let mut w = logged_in(BOTH);
    w.vouch("bob", "alice");
    assert_eq!(spared(&mut w), (true, false));
    assert!(w.account("alice").vouched);
    w.approach.keys = vec!["SHA256:planted".into()];
    let attempt = w.attempt("alice", true, &Secret::new(PASSWORD));
    assert!(w.enter(&attempt).unwrap().entry.is_none() && !is_remembered(&mut w, "alice"));
}

#[test]
fn whatever_casts_doubt_ends_both() {
    let enders: [fn(&mut World); 8] = [
        |w| assert_eq!(w.rules().forget(&name("alice")), Ok(1)),
        |w| assert!(w.rules().revoke(&name("alice")).is_ok()),
        |w| {
            let entry = w.entry(Kind::Login);
            w.rules().dispute(&name("alice"), Some(&entry)).unwrap();
        },
        |w| {
            w.pair("alice", "dave");
            w.issue("alice", "dave").unwrap();
            let entry = w.entry(Kind::VouchcodeIssued);
            assert_eq!(w.rules().dispute(&name("alice"), Some(&entry)), Ok(name("dave")));
        },
        |w| w.change_pin("alice"),
        |w| w.report_lost("alice"),
        |w| {
            w.rules().suspend(&name("alice"), Suspension::ByAdmin).unwrap();
            w.rules().resume(&name("alice")).unwrap();
        },
        |w| {
            let restored = vouch_core::restore::account(w.account("alice"), None);
            w.store.put(&restored).unwrap();
        },
    ];
    for (place, end) in enders.into_iter().enumerate() {
        let mut w = logged_in(BOTH);
        end(&mut w);
        assert_eq!(spared(&mut w), (false, false), "{place}");
    }
    let mut w = logged_in(BOTH);
    w.rules().rename(&name("alice"), &identity("newcomer")).unwrap();
    assert!(w.account("newcomer").graces.is_empty());
}

#[test]
fn forgetting_is_logged_only_if_there_was_something() {
    let mut w = logged_in(BOTH);
    w.approach.keys = vec!["SHA256:desk".into()];
    (0..2).for_each(|_| assert!(log_in(&mut w, "alice").is_some()));
    w.news();
    assert_eq!([(); 2].map(|()| w.rules().forget(&name("alice")).unwrap()), [2, 0]);
    assert_eq!(w.news(), ["forgotten alice"]);
}

#[test]
fn many_logins_push_out_the_oldest_and_no_remembered_key() {
    let mut w = logged_in(BOTH);
    let first = std::mem::take(&mut w.approach);
    w.origin.host = "web2".into();
    (0..63).for_each(|_| assert!(log_in(&mut w, "alice").is_some()));
    let back = |w: &World| {
        let mut w = w.at("web1");
        w.approach = first.clone();
        spared(&mut w)
    };
    assert_eq!(back(&w), (true, true));
    for keys in [Vec::new(), first.keys.clone()] {
        w.approach.keys = keys;
        log_in(&mut w, "alice");
        assert_eq!(back(&w), (true, false));
    }
}

#[test]
fn more_than_a_day_of_either_is_warned_of() {
    for key in ["remember_for", "pin_only_for"] {
        let warnings = |length| world(&format!("login.{key} = '{length}'")).policy.warnings().len();
        assert_eq!((warnings("24h"), warnings("25h")), (0, 1));
    }
}

#[test]
fn a_right_pin_alone_forgives_its_own_slips_and_no_guess_at_a_tokencode() {
    let mut w = logged_in(BOTH);
    (0..2)
        .for_each(|_| assert!(w.type_in("alice", WRONG).is_err() && sudo(&mut w, false).is_err()));
    sudo(&mut w, true).unwrap();
    assert_eq!(w.account("alice").token_lock, Lock { strikes: 2, ..Lock::default() });
}

#[test]
fn a_vouching_ends_the_memory_of_her_security_key() {
    let mut w = world(BOTH);
    w.approach.keys = vec![w.give_key("alice", "key")];
    w.pin_alone("alice", true).unwrap();
    assert!(is_remembered(&mut w, "alice"));
    w.vouch("bob", "alice");
    assert!(!is_remembered(&mut w, "alice"));
}
