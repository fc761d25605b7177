use crate::world::*;

fn assign(w: &mut World, label: &str, user: &str) -> Result<Token> {
    w.rules().assign_token(&serial(label), &name(user))
}

#[test]
fn a_user_adds_a_token_whose_code_she_has_shown() {
    let mut w = world("");
    let (proof, mut token) = (w.prove("alice"), Token::new(spec("new", HOTP), Some(name("bob"))));
    assert!(!w.rules().confirm(&mut token, &Secret::new(WRONG)));
    assert!(w.rules().confirm(&mut token, &code_of("new", 0)));
    w.rules().add_own_token(&proof, &token).unwrap();
    assert_eq!(w.news(), ["token-added alice #new"]);
    assert_eq!(w.try_login("alice", true, &code_of("new", 0)), Err(Cause::SpentTokencode));
    assert_eq!(w.try_login("alice", true, &code_of("new", 1)), Ok(Method::Token));
    assert_eq!(w.log_in("alice"), Ok(Method::Token));
}

#[test]
fn a_user_has_at_most_sixteen_tokens() {
    let mut w = world("");
    (1..16).for_each(|count| w.give("alice", spec(&count.to_string(), HOTP)));
    let extra = Token::new(spec("extra", HOTP), Some(name("alice")));
    assert!(why(w.rules().add_token(&extra)).contains("16 tokens"));
    let imported = w.rules().import_token(extra.spec(), Some(identity("alice")));
    assert!(matches!(imported, Ok(TokenImport::Skipped(_))));
}

#[test]
fn a_lost_token_is_useless_until_it_is_resumed_and_backup_codes_stay() {
    let mut w = world("");
    w.give("alice", backup_spec("paper", "111111 222222"));
    w.report_lost("alice");
    assert_eq!(w.log_in("alice"), Err(Cause::WrongPasscode));
    let proof = w.prove_with("alice", &Secret::new("111111"));
    assert_eq!(w.rules().report_lost(&proof, None), Ok(vec![serial("alice")]));
    w.rules().resume_token(&serial("alice")).unwrap();
    w.rules().resume_token(&serial("alice")).unwrap();
    assert_eq!(
        w.news()[1..],
        [
            "token-suspended alice #alice",
            "refused alice wrong-passcode",
            "token-resumed alice #alice"
        ]
    );
    assert_eq!(w.log_in("alice"), Ok(Method::Token));
}

#[test]
fn a_user_reports_only_her_own_tokens_and_lost_backup_codes_spoil_no_vouchcode() {
    let mut w = world("");
    w.give("bob", backup_spec("paper", "111111"));
    w.issue("bob", "alice").unwrap();
    let proof = w.prove("bob");
    assert!(why(w.rules().report_lost(&proof, Some(&serial("alice")))).contains("no such token"));
    assert_eq!(w.rules().report_lost(&proof, Some(&serial("paper"))), Ok(vec![serial("paper")]));
    assert!(w.redeem("alice", &["bob"]).is_ok());
}

#[test]
fn new_backup_codes_void_the_old() {
    let mut w = world("");
    w.give("alice", backup_spec("old", "111111"));
    let new = Token::generated(backup_spec("new", "222222"), &name("alice"));
    w.rules().replace_backup_codes(&name("alice"), &new).unwrap();
    assert_eq!(w.type_in("alice", "111111"), Err(Cause::WrongPasscode));
    assert!(w.type_in("alice", "222222").is_ok() && w.log_in("alice").is_ok());
}

#[test]
fn only_hardware_that_is_out_of_use_goes_to_another_owner() {
    let mut w = world("");
    w.give("alice", spec("fob", HOTP));
    w.give("alice", backup_spec("paper", "111111"));
    let proof = w.prove_with("alice", &code_of("fob", 0));
    assert!(assign(&mut w, "fob", "alice").unwrap().last_used.is_some());
    assert!(why(assign(&mut w, "fob", "bob")).contains("is alice's"));
    w.rules().report_lost(&proof, None).unwrap();
    for copied in ["alice", "paper"] {
        assert!(why(assign(&mut w, copied, "bob")).contains("has a copy"));
    }
    w.news();
    assert_eq!(assign(&mut w, "fob", "bob").unwrap().last_used, None);
    assert_eq!(w.news(), ["token-removed alice #fob", "token-assigned bob #fob"]);
    assert_eq!(w.try_login("bob", true, &code_of("fob", 0)), Err(Cause::SpentTokencode));
    assert_eq!(w.try_login("bob", true, &code_of("fob", 1)), Ok(Method::Token));
}

#[test]
fn a_second_record_of_one_token_revives_no_code() {
    let mut w = world("");
    let copy = TokenSpec { serial: serial("copy"), ..spec("alice", HOTP) };
    w.rules().add_token(&Token::new(copy, None)).unwrap();
    w.log_in("alice").unwrap();
    assert!(why(assign(&mut w, "copy", "alice")).contains("already has that token"));
    w.rules().remove_token(&serial("alice")).unwrap();
    assign(&mut w, "copy", "alice").unwrap();
    assert_eq!(w.try_login("alice", true, &code_of("alice", 0)), Err(Cause::SpentTokencode));
}

#[test]
fn testing_or_resyncing_a_token_spends_its_codes() {
    let (mut w, token) = (world(""), serial("alice"));
    for right in [true, false] {
        assert_eq!(w.rules().test_token(&token, &code_of("alice", 0)).unwrap().is_some(), right);
    }
    let [first, second] = [40, 41].map(|place| code_of("alice", place));
    assert!(why(w.rules().resync_token(&token, &first, &Secret::new("x"))).contains("consecutive"));
    w.rules().resync_token(&token, &first, &second).unwrap();
    assert_eq!(w.news()[1..], ["token-tested alice #alice", "token-resynced alice #alice"]);
    assert_eq!(w.try_login("alice", true, &second), Err(Cause::SpentTokencode));
}
