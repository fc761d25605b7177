use crate::world::*;

#[test]
fn a_helper_gets_the_asker_in_and_each_step_is_logged() {
    let mut w = world("");
    let issued = w.issue("bob", "alice").unwrap();
    let (id, expires_at) = (w.entry(Kind::VouchcodeIssued).seq, w.now + Span::minutes(3));
    assert_eq!((issued.id, issued.expires_at), (id, expires_at));
    assert_eq!((issued.helpers_needed, issued.reverse_suspended), (1, false));
    let vouching: Vouching = w.store.get(&Vouching::key_of(id)).unwrap().unwrap();
    assert_eq!(vouching.period(), Some(Period { from: w.now, until: expires_at }));
    let redeemed = w.redeem("alice", &["bob"]).unwrap();
    assert_eq!(w.type_in("alice", PASSWORD), Err(Cause::WrongPasscode));
    assert_eq!(w.complete(&redeemed, &["bob"]), Ok(Method::Vouched));
    assert_eq!(
        w.news(),
        [
            "vouchcode-issued bob for alice phone token +180s",
            "vouchcode-used bob for alice phone token",
            "refused alice wrong-passcode",
            "vouching-completed bob for alice phone token +86400s",
        ]
    );
    assert_eq!(w.account("alice").last_success, w.entry(Kind::VouchingCompleted).seq);
    assert_eq!(w.type_in("alice", PASSWORD), Ok(Method::Vouched));
}

#[test]
fn a_vouchcode_is_redeemed_once_and_completed_once() {
    let mut w = world("");
    let redeemed = w.begin(&["bob"], "alice", Purpose::Token);
    assert_eq!(w.redeem("alice", &["bob"]), Err(Cause::NoVouching));
    assert!(w.complete(&redeemed, &["bob"]).is_ok());
    assert_eq!(w.complete(&redeemed, &["bob"]), Err(Cause::Changed));
    assert_eq!(w.redeem("alice", &["bob"]), Err(Cause::NoVouching));
}

#[test]
fn a_wrong_pin_beside_the_right_code_ends_the_vouching() {
    let mut w = world("");
    w.issue("bob", "alice").unwrap();
    let claim = Claim::Pin(w.pin("bob"));
    assert_eq!(w.redeem_with("alice", &claim, &["bob"]), Err(Cause::WrongPin));
    assert_eq!(
        w.news()[1..],
        ["vouching-failed bob for alice phone token wrong-pin", "refused alice wrong-pin"]
    );
    assert_eq!(w.redeem("alice", &["bob"]), Err(Cause::NoVouching));
    assert_eq!(w.account("alice").token_lock, Lock::default());
}

#[test]
fn only_an_attempt_that_names_the_helper_touches_the_vouching() {
    let mut w = world("");
    w.issue("bob", "alice").unwrap();
    w.type_in("alice", WRONG).unwrap_err();
    let (claim, bobs) = (Claim::Pin(w.pin("alice")), World::code_from("bob"));
    assert_eq!(w.redeem_codes("alice", &claim, &[("carol", bobs.clone())]), Err(Cause::NoVouching));
    assert_eq!(w.redeem("alice", &[]), Err(Cause::NoVouching));
    let alice = w.party("alice");
    let nameless = w.rules().redeem(&known("alice"), "", Some(&alice), &claim, &[(None, bobs)]);
    assert_eq!(nameless, Ok(Err(Refusal(Cause::NoVouching))));
    assert!(w.redeem("alice", &["bob"]).is_ok());
}

#[test]
fn a_vouchcode_is_for_one_asker() {
    let mut w = world("");
    w.pair("bob", "dave");
    w.issue("bob", "alice").unwrap();
    assert_eq!(w.redeem("dave", &["bob"]), Err(Cause::NoVouching));
    let (alice, claim) = (w.party("alice"), Claim::Pin(w.pin("alice")));
    let codes = [(Some(w.party("bob")), World::code_from("bob"))];
    for (subject, asker) in [(known("dave"), Some(&alice)), (Subject::Unknown(1), None)] {
        let verdict = w.rules().redeem(&subject, "", asker, &claim, &codes);
        assert_eq!(verdict, Ok(Err(Refusal(Cause::UnknownUser))));
    }
    let (redeemed, dave, bob) =
        (w.redeem("alice", &["bob"]).unwrap(), w.party("dave"), w.party("bob"));
    let verdict = w.rules().complete(&redeemed, &dave, &[bob], World::prize(Purpose::Token));
    assert_eq!(verdict, Ok(Err(Refusal(Cause::Changed))));
}

#[test]
fn only_the_helpers_own_token_can_vouch() {
    let mut w = world("");
    w.pair("dave", "bob");
    w.vouch("dave", "bob");
    w.give("bob", backup_spec("paper", "111111"));
    let request = w.request("bob", "alice", Purpose::Token);
    for proof in [
        w.prove_with("bob", &Secret::new(PASSWORD)),
        w.prove_with("bob", &Secret::new("111111")),
        w.prove("alice"),
    ] {
        assert_eq!(w.issue_with(&proof, &request), Err("token"));
    }
}

#[test]
fn a_denial_is_logged_but_not_the_name_of_an_account_that_does_not_exist() {
    let mut w = world("");
    let proof = w.prove("bob");
    let by_mail =
        VouchRequest { contact: Contact::Email, ..w.request("bob", "alice", Purpose::Token) };
    let finding = w.rules().issue(&proof, &by_mail).unwrap().unwrap_err();
    assert!(finding.rule == "contact" && finding.text.contains("contact (email)"));
    assert_eq!(w.issue("bob", "hunter2"), Err("helper"));
    let denials =
        ["vouchcode-denied bob for alice email token", "vouchcode-denied bob for phone token"];
    assert_eq!(w.news(), denials);
    assert_eq!(w.count::<Vouching>(), 0);
}

#[test]
fn a_new_code_replaces_only_that_helpers_old_one() {
    let mut w = world("");
    w.issue("bob", "alice").unwrap();
    w.issue("carol", "alice").unwrap();
    w.news();
    let proof = w.prove("bob");
    let second = VouchRequest { code: code(0), ..w.request("bob", "alice", Purpose::Token) };
    assert_eq!(w.issue_with(&proof, &second).unwrap().briefing.asked_lately, 2);
    assert_eq!(w.news()[0], "vouchcode-withdrawn bob for alice phone token");
    assert_eq!(w.redeem("alice", &["bob"]), Err(Cause::WrongVouchcode));
    assert!(w.redeem("alice", &["carol"]).is_ok());
}

#[test]
fn a_code_lasts_three_minutes_and_the_last_step_ten() {
    let mut w = world("");
    w.issue("bob", "alice").unwrap();
    w.wait(Span::minutes(3));
    let mut late = w.clone();
    assert_eq!(late.redeem("alice", &["bob"]), Err(Cause::NoVouching));
    assert_eq!(late.news()[1], "vouchcode-expired bob for alice phone token");

    w.set_back(MOMENT);
    let redeemed = w.redeem("alice", &["bob"]).unwrap();
    w.wait(Span::minutes(10));
    let mut late = w.clone();
    assert_eq!(late.complete(&redeemed, &["bob"]), Err(Cause::Changed));
    assert_eq!(late.news()[2], "vouching-failed bob for alice phone token abandoned");
    w.set_back(MOMENT);
    assert!(w.complete(&redeemed, &["bob"]).is_ok());
}

#[test]
fn whatever_takes_the_right_away_stops_a_vouching_at_either_step() {
    let changes: [fn(&mut World); 14] = [
        |w| w.set_policy("[vouching]\nnever_for = ['alice']"),
        |w| w.set_policy("[vouching]\ncontact = ['in-person']"),
        |w| w.set_policy("[vouching]\nhelpers_needed = 2"),
        |w| w.set_policy("[login]\ntoken_only_services = ['sshd']"),
        |w| drop(w.directory.remove("bob")),
        |w| drop(w.directory.remove("alice")),
        |w| w.rules().remove_helper(&name("bob"), &name("alice")).unwrap(),
        |w| w.rules().set_may_help(&name("bob"), MayHelp::Nobody).unwrap(),
        |w| assert_eq!(w.rules().revoke(&name("alice")).unwrap().vouchings, 1),
        |w| w.reset("bob"),
        |w| w.report_lost("bob"),
        |w| assert!(w.rules().remove_token(&serial("bob")).is_ok()),
        |w| w.change_pin("alice"),
        |w| {
            let id = w.entry(Kind::VouchcodeIssued).seq;
            w.rules().withdraw(id).unwrap()
        },
    ];
    let mut open = world("");
    open.issue("bob", "alice").unwrap();
    let mut used = open.clone();
    let redeemed = used.redeem("alice", &["bob"]).unwrap();
    for (place, change) in changes.iter().enumerate() {
        let (mut open, mut used) = (open.clone(), used.clone());
        change(&mut open);
        assert!(open.redeem("alice", &["bob"]).is_err(), "change {place}");
        change(&mut used);
        assert!(used.complete(&redeemed, &["bob"]).is_err(), "change {place}");
        assert!(used.account("alice").temporary_password.is_none());
    }
}

#[test]
fn a_token_only_service_refuses_the_ceremony_and_leaves_the_code() {
    let mut w = world("");
    w.issue("bob", "alice").unwrap();
    w.origin.service = Some("sudo".into());
    assert_eq!(w.redeem("alice", &["bob"]), Err(Cause::NeedsToken));
    w.origin.service = None;
    assert!(w.redeem("alice", &["bob"]).is_ok());
}

#[test]
fn hanging_up_ends_that_vouching_alone() {
    let mut w = world("");
    w.issue("carol", "alice").unwrap();
    let redeemed = w.begin(&["bob"], "alice", Purpose::Token);
    w.news();
    w.rules().abandon(&redeemed).unwrap();
    assert_eq!(w.news(), ["vouching-failed bob for alice phone token abandoned"]);
    assert_eq!(w.complete(&redeemed, &["bob"]), Err(Cause::Changed));
}

#[test]
fn a_code_used_from_the_helpers_remote_host_is_flagged() {
    for (helpers, askers, flagged) in
        [(Some("a"), Some("a"), true), (Some("a"), Some("b"), false), (None, None, false)]
    {
        let mut w = world("");
        w.origin.remote_host = helpers.map(String::from);
        w.issue("bob", "alice").unwrap();
        w.origin.remote_host = askers.map(String::from);
        w.redeem("alice", &["bob"]).unwrap();
        assert_eq!(w.entry(Kind::VouchcodeUsed).event.same_remote_host, flagged);
    }
}
