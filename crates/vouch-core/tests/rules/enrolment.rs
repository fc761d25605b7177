use crate::world::*;

fn with_own_token(w: &mut World, authority: &Authority, tokencode: &Secret) -> Result<(), Cause> {
    let (login, pin, source) = (identity("newcomer"), verifier("PIN"), w.source);
    let verdict = w.rules().enrol_with_own_token(&login, source, authority, pin, tokencode);
    verdict.unwrap().map(drop).map_err(|refusal| refusal.0)
}

#[test]
fn enrolling_sets_the_pin_and_collects_the_token_and_never_overwrites() {
    let mut w = world("");
    w.enrol("newcomer", "newcomer", &Authority::Admin).unwrap();
    assert_eq!(w.news(), ["enrolled newcomer #newcomer"]);
    assert_eq!(w.account("newcomer").last_success, w.entry(Kind::Enrolled).seq);
    assert_eq!(w.token("newcomer").last_used, Some(w.now));
    assert!(why(w.enrol("newcomer", "second", &Authority::Admin)).contains("already enrolled"));
    assert!(why(w.rules().invite(&name("newcomer"), code(1))).contains("already enrolled"));
    assert_eq!(w.log_in("newcomer"), Ok(Method::Token));
}

#[test]
fn a_new_token_does_not_overwrite_anothers_with_its_serial() {
    let mut w = world("");
    assert!(why(w.enrol("newcomer", "alice", &Authority::Admin)).contains("already a token"));
}

#[test]
fn an_invitation_is_for_one_user_once_until_it_expires_or_is_replaced() {
    let (mut w, invited) = (world(""), Authority::Invitation(code(2)));
    w.rules().invite(&name("newcomer"), code(1)).unwrap();
    assert_eq!(w.rules().invite(&name("newcomer"), code(2)), Ok(w.now + Span::days(7)));
    assert_eq!(w.news()[1], "invited newcomer +604800s");
    assert!(w.enrol("newcomer", "phone", &Authority::Invitation(code(1))).is_err());
    assert!(w.enrol("other", "phone", &invited).is_err());
    w.wait(Span::days(7));
    assert!(why(w.enrol("newcomer", "phone", &invited)).contains("wrong, used or expired"));
    w.set_back(MOMENT);
    w.enrol("newcomer", "phone", &invited).unwrap();
    assert!(w.account("newcomer").invitation.is_none());
}

#[test]
fn a_roll_out_passes_over_and_enrols_newcomers_only_while_it_is_open() {
    let (mut w, newcomer) = (world(""), identity("newcomer"));
    for open in [false, true, true, false] {
        w.rules().set_rollout(open).unwrap();
        assert_eq!(w.rules().may_pass_over(&newcomer), Ok(open));
        assert_eq!(w.rules().may_enrol(&newcomer, &Authority::Rollout).is_ok(), open);
    }
    assert_eq!(w.news(), ["rollout-opened", "rollout-closed"]);
}

#[test]
fn a_roll_out_never_passes_over_someone_who_was_once_enrolled() {
    let mut w = world("");
    w.rules().set_rollout(true).unwrap();
    w.reset("bob");
    w.remove_user("carol");
    for user in ["alice", "bob", "carol"] {
        assert_eq!(w.rules().may_pass_over(&identity(user)), Ok(false));
    }
}

#[test]
fn a_shell_that_was_vouched_for_or_removed_cannot_enrol_itself_again() {
    let mut w = world("");
    w.rules().set_rollout(true).unwrap();
    w.vouch("bob", "alice");
    w.reset("alice");
    w.remove_user("carol");
    for user in ["alice", "carol"] {
        assert!(why(w.enrol(user, "phone", &Authority::Rollout)).contains("needs an invitation"));
    }
    w.enrol("alice", "phone", &Authority::Admin).unwrap();
    assert!(!w.account("alice").vouched);
}

#[test]
fn an_assigned_token_must_be_proved_and_no_backup_code_or_expired_token_counts() {
    let (mut w, admin) = (world(""), Authority::Admin);
    w.give("newcomer", backup_spec("paper", "111111"));
    w.give("newcomer", TokenSpec { not_after: Some(w.now - MOMENT), ..spec("old", HOTP) });
    assert_eq!(w.rules().may_enrol(&identity("newcomer"), &admin), Ok(false));
    w.give("newcomer", spec("fob", HOTP));
    assert!(why(w.enrol("newcomer", "phone", &admin)).contains("assigned"));
    for wrong in [Secret::new("111111"), code_of("old", 0)] {
        assert_eq!(with_own_token(&mut w, &admin, &wrong), Err(Cause::WrongTokencode));
    }
    assert_eq!(with_own_token(&mut w, &admin, &code_of("fob", 0)), Ok(()));
    assert_eq!(w.token("fob").last_used, Some(w.now));
    assert_eq!(w.account("newcomer").token_lock, Lock::default());
    assert_eq!(w.try_login("newcomer", true, &code_of("fob", 0)), Err(Cause::SpentTokencode));
}

#[test]
fn guesses_at_an_assigned_token_meet_the_lock_and_the_source_limit() {
    let mut w = world("[login]\nlock_after = 1\nsource_limit = 2");
    w.give("newcomer", spec("fob", HOTP));
    let guesses = [Secret::new(WRONG), code_of("fob", 0), code_of("fob", 1)];
    let causes =
        guesses.map(|guess| with_own_token(&mut w, &Authority::Admin, &guess).unwrap_err());
    assert_eq!(causes, [Cause::WrongTokencode, Cause::Locked, Cause::SourceLimit]);
}

#[test]
fn a_rehash_is_kept_unless_the_pin_has_changed() {
    let mut w = world("");
    let dearer = Verifier { passes: 9, ..verifier("alice") };
    w.rules().rehash_pin(&name("alice"), dearer.clone()).unwrap();
    assert!(w.account("alice").pin == Some(dearer.clone()));
    w.change_pin("alice");
    w.rules().rehash_pin(&name("alice"), dearer).unwrap();
    assert!(w.account("alice").pin == Some(verifier("changed")));
}

#[test]
fn a_removed_user_who_enrols_again_is_back() {
    let mut w = world("");
    w.remove_user("alice");
    w.enrol("alice", "phone", &Authority::Admin).unwrap();
    assert!(!w.account("alice").removed);
}
