use crate::world::*;

fn rolling_out() -> World {
    let mut w = world("[replacement]\nenabled = true\nhelpers_needed = 1");
    w.rules().set_rollout(true).unwrap();
    w
}

fn wants_password(w: &mut World, user: &str, token: &str) -> bool {
    let tokencode = w.press(token);
    let attempt = w.attempt(user, true, &tokencode);
    w.rules().log_in(&attempt).unwrap().unwrap() == Entrance::WithPassword
}

#[test]
fn a_token_enrolled_from_a_shell_opens_no_way_to_root_until_it_is_confirmed() {
    let mut w = rolling_out();
    w.enrol("newcomer", "new", &Authority::Rollout).unwrap();
    assert!(!wants_password(&mut w, "newcomer", "new"));
    w.origin.service = Some("sudo".into());
    w.news();
    assert!(wants_password(&mut w, "newcomer", "new"));
    for _ in 0..2 {
        w.rules().confirm_enrolment(&name("newcomer")).unwrap();
    }
    assert_eq!(w.news(), ["authenticated newcomer #new", "enrolment-confirmed newcomer"]);
    assert!(!wants_password(&mut w, "newcomer", "new") && !wants_password(&mut w, "bob", "bob"));
}

#[test]
fn a_hosts_word_confirms_it_on_that_host_alone() {
    let mut w = rolling_out();
    w.enrol("newcomer", "new", &Authority::Rollout).unwrap();
    (w.origin.service, w.origin.relayed) = (Some("sudo".into()), true);
    w.rules().confirm_enrolment(&name("newcomer")).unwrap();
    assert!(!wants_password(&mut w, "newcomer", "new"));
    assert!(wants_password(&mut w.at("db1"), "newcomer", "new"));
}

#[test]
fn a_token_that_root_made_needs_no_confirming_and_an_imported_one_does() {
    for (generated, authority, wanted) in [
        (true, Authority::Rollout, false),
        (false, Authority::Rollout, true),
        (false, Authority::Admin, false),
    ] {
        let (mut w, who) = (rolling_out(), identity("newcomer"));
        let mut token = Token::new(spec("new", HOTP), Some(who.login.clone()));
        token.generated = generated;
        w.rules().add_token(&token).unwrap();
        let code = w.press("new");
        let enrolled = w.rules().enrol_with_own_token(&who, "", &authority, verifier("PIN"), &code);
        assert!(enrolled.unwrap().is_ok());
        w.origin.service = Some("su".into());
        assert_eq!(wants_password(&mut w, "newcomer", "new"), wanted);
    }
}

#[test]
fn a_system_account_needs_an_invitation() {
    for (uid, may) in
        [(0, false), (999, false), (1500, true), (60_000, true), (65_534, false), (65_536, true)]
    {
        let (mut w, who) = (rolling_out(), Identity::new(name("service"), uid));
        assert_eq!(w.rules().may_enrol(&who, &Authority::Rollout).is_ok(), may, "{uid}");
        assert!(w.rules().may_enrol(&who, &Authority::Admin).is_ok());
    }
}

#[test]
fn so_does_enrolling_again_within_the_window_of_a_vouching() {
    let mut w = rolling_out();
    w.vouch("bob", "alice");
    w.log_in("alice").unwrap();
    w.reset("alice");
    assert!(why(w.enrol("alice", "second", &Authority::Rollout)).contains("invitation"));
    w.wait(Span::days(30));
    w.enrol("alice", "second", &Authority::Rollout).unwrap();
}

#[test]
fn a_vouching_closes_privilege_to_every_name_of_the_uid() {
    let mut w = world("");
    w.vouch("bob", "alice");
    w.origin.service = Some("sudo".into());
    assert!(w.privilege("newcomer", false).is_ok());
    w.person("newcomer").uid = 1000;
    assert!(why(w.privilege("newcomer", false)).contains("after a vouching"));
}

#[test]
fn a_host_without_self_service_gets_no_new_seed_and_spends_no_code() {
    let mut w = rolling_out();
    w.issue_for("bob", "alice", Purpose::Replacement).unwrap();
    w.origin.relayed = true;
    let mut guesser = w.clone();
    let claim = Claim::Pin(Matched::NOTHING);
    let wrong = guesser.redeem_codes("alice", &claim, &[("bob", code(1))]);
    assert_eq!(wrong, Err(Cause::WrongVouchcode));
    let (asker, codes) = (w.party("alice"), [(Some(w.party("bob")), World::code_from("bob"))]);
    let refused = w.rules().redeem(&known("alice"), "", Some(&asker), &claim, &codes);
    assert!(why(refused).contains("self_service"));
    w.set_policy("[replacement]\nenabled = true\nhelpers_needed = 1\n[[host]]\nname = 'web1'\nself_service = true");
    assert!(w.redeem("alice", &["bob"]).is_ok());
}

#[test]
fn only_a_token_suspends_backup_codes() {
    let mut w = world("");
    w.give("alice", backup_spec("paper", "111111"));
    w.vouch("bob", "alice");
    let (vouched, paper) = (w.prove_with("alice", &Secret::new(PASSWORD)), serial("paper"));
    assert!(why(w.rules().report_lost(&vouched, Some(&paper))).contains("needs your token"));
    let proof = w.prove("alice");
    assert_eq!(w.rules().report_lost(&proof, Some(&paper)), Ok(vec![paper]));
}
