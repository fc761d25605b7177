use crate::world::*;

#[test]
fn pin_and_tokencode_log_in_once() {
    let mut w = world("");
    let tokencode = w.press("alice");
    assert_eq!(w.try_login("alice", true, &tokencode), Ok(Method::Token));
    assert_eq!(w.try_login("alice", true, &tokencode), Err(Cause::SpentTokencode));
    assert_eq!(w.news(), ["login alice token #alice", "refused alice spent-tokencode"]);
    assert_eq!(w.account("alice").last_success, w.entry(Kind::Login).seq);
}

#[test]
fn one_factor_is_not_enough_and_a_right_tokencode_is_spent_beside_a_wrong_pin() {
    let mut w = world("");
    let tokencode = w.press("alice");
    assert_eq!(w.try_login("alice", false, &tokencode), Err(Cause::WrongPin));
    assert_eq!(w.try_login("alice", true, &tokencode), Err(Cause::SpentTokencode));
    for passcode in [WRONG, "", PASSWORD] {
        assert_eq!(w.type_in("alice", passcode), Err(Cause::WrongPasscode));
    }
    assert_eq!(w.try_login("alice", false, &Secret::new(WRONG)), Err(Cause::WrongBoth));
}

#[test]
fn another_users_factors_are_no_use() {
    let mut w = world("");
    let (bobs, own) = (w.press("bob"), w.press("alice"));
    assert_eq!(w.try_login("alice", true, &bobs), Err(Cause::WrongPasscode));
    let attempt = Attempt { pin: w.pin("bob"), ..w.attempt("alice", true, &own) };
    assert_eq!(w.submit(&attempt), Err(Cause::WrongPin));
}

#[test]
fn unknown_and_unenrolled_users_are_refused_and_an_unknown_name_is_not_kept() {
    let mut w = world("");
    w.give("newcomer", spec("newcomer", HOTP));
    w.news();
    assert_eq!(w.log_in("newcomer"), Err(Cause::NotEnrolled));
    let attempt =
        Attempt { subject: Subject::Unknown(7), ..w.attempt("alice", true, &code_of("alice", 0)) };
    assert_eq!(w.submit(&attempt), Err(Cause::UnknownUser));
    assert_eq!(w.news(), ["refused newcomer not-enrolled", "refused unknown-user"]);
}

#[test]
fn a_pin_or_password_that_changed_during_its_hash_is_wrong() {
    let mut w = world("");
    w.vouch("bob", "alice");
    let by_password = w.attempt("alice", true, &Secret::new(PASSWORD));
    w.rules().revoke(&name("alice")).unwrap();
    assert_eq!(w.submit(&by_password), Err(Cause::WrongPasscode));

    let by_token = w.attempt("alice", true, &code_of("alice", 1));
    w.change_pin("alice");
    assert_eq!(w.submit(&by_token), Err(Cause::WrongPin));
}

#[test]
fn a_temporary_password_works_with_the_pin_until_it_expires() {
    let mut w = world("");
    w.vouch("bob", "alice");
    assert_eq!(w.try_login("alice", false, &Secret::new(PASSWORD)), Err(Cause::WrongPin));
    assert_eq!(w.type_in("alice", "damson jam"), Err(Cause::WrongPasscode));
    w.news();
    w.wait(Span::hours(24));
    w.set_back(MOMENT);
    assert_eq!(w.type_in("alice", PASSWORD), Ok(Method::Vouched));
    w.wait(MOMENT);
    assert_eq!(w.type_in("alice", PASSWORD), Err(Cause::WrongPasscode));
    assert_eq!(w.news()[..2], ["login alice vouched", "temporary-password-ended alice"]);
}

#[test]
fn a_token_login_ends_the_temporary_password_and_its_visits() {
    let mut w = world("");
    w.vouch("bob", "alice");
    let pass = Place::Pass(Secret::new("pass"));
    w.rules().record_visit(&name("alice"), pass.clone()).unwrap();
    assert_eq!(w.log_in("alice"), Ok(Method::Token));
    assert_eq!(w.type_in("alice", PASSWORD), Err(Cause::WrongPasscode));
    assert!(!w.account("alice").has_visited(&pass, w.now));
}

#[test]
fn token_only_services_and_hosts_take_a_token_or_backup_code_but_no_password() {
    for (service, host) in [("sudo", "web1"), ("sshd", "DB2")] {
        let mut w = world("[[host]]\nname = 'db*'\ntoken_only = true");
        w.vouch("bob", "alice");
        w.give("alice", backup_spec("paper", "111111"));
        (w.origin.service, w.origin.host) = (Some(service.into()), host.into());
        assert_eq!(w.type_in("alice", PASSWORD), Err(Cause::NeedsToken));
        assert_eq!(w.type_in("alice", "111111"), Ok(Method::Token));
        assert_eq!(w.log_in("alice"), Ok(Method::Token));
    }
}

#[test]
fn privilege_returns_after_a_token_login_once_vouched_logins_have_ended() {
    let (mut w, alice) = (world(""), name("alice"));
    w.vouch("bob", "alice");
    assert_eq!(w.privilege("alice", true), Ok(()));
    w.type_in("alice", PASSWORD).unwrap();
    w.origin.service = Some("sudo".into());
    w.rules().revoke(&alice).unwrap();
    assert!(why(w.privilege("alice", false)).contains("Log in with your token"));
    w.log_in("alice").unwrap();
    assert!(why(w.privilege("alice", true)).contains("End your vouched logins"));
    assert_eq!(w.privilege("alice", false), Ok(()));
}

#[test]
fn a_visit_holds_at_one_place_for_a_quarter_of_an_hour() {
    let (mut w, alice) = (world(""), name("alice"));
    let [here, there, elsewhere] = ["a", "b", "c"].map(|host| Place::Host(host.into()));
    let visited = |w: &mut World| {
        [&here, &there, &elsewhere].map(|place| w.account("alice").has_visited(place, w.now))
    };
    for place in [&here, &there, &here] {
        w.rules().record_visit(&alice, place.clone()).unwrap();
    }
    assert_eq!((visited(&mut w), w.account("alice").visits.len()), ([true, true, false], 2));
    w.rules().end_visit(&alice, &here).unwrap();
    assert_eq!(visited(&mut w), [false, true, false]);
    w.wait(Span::minutes(15));
    assert_eq!(visited(&mut w), [false; 3]);
}
