use crate::world::*;

const HOLD: &str = "[replacement]\nenabled = true\nhelpers_needed = 1\n\
                    [vouching]\nforgot_pin = true\nhold = '2m'\n";
const LENGTH: Span = Span::minutes(2);
const STEP: Span = Span::seconds(30);
const PURPOSES: [Purpose; 3] = [Purpose::Token, Purpose::Pin, Purpose::Replacement];

fn doubts(w: &mut World, helpers: &[&str], purpose: Purpose) -> Vec<Doubt> {
    let redeemed = w.begin(helpers, "alice", purpose);
    match w.finish(&redeemed, helpers).unwrap() {
        Completion::LoggedIn(_) => Vec::new(),
        Completion::Held(length) => {
            let why = w.entry(Kind::VouchingHeld).event.detail.unwrap();
            assert!(length == LENGTH && !why.is_empty());
            Doubt::ALL.iter().copied().filter(|doubt| why.contains(doubt.clause())).collect()
        }
    }
}

fn held(helpers: &[&str], purpose: Purpose) -> World {
    let mut w = world(HOLD);
    assert_ne!(doubts(&mut w, helpers, purpose), []);
    w
}

fn is_held(w: &mut World) -> bool {
    !w.rules().held_for(&name("alice")).unwrap().is_empty()
}

/// Whether she has any of the three prizes.
fn is_granted(w: &mut World) -> bool {
    let account = w.account("alice");
    account.temporary_password.is_some()
        || account.pin == Some(verifier("new PIN"))
        || w.rules().token(&serial("new")).is_ok()
}

fn sweep_after(w: &mut World, span: Span) {
    w.wait(span);
    w.rules().sweep().unwrap();
}

fn sit_out(w: &mut World) {
    (0..4).for_each(|_| sweep_after(w, STEP));
}

fn brief(w: &mut World, helper: &str) -> Result<Result<Briefing, &'static str>> {
    let (proof, helper, asker) = (w.prove(helper), w.party(helper), w.party("alice"));
    Ok(w.rules().brief_for_release(&proof, &helper, &asker)?.map_err(|finding| finding.rule))
}

fn release(w: &mut World, proof: &Proof, by: &str) -> Result<Result<Purpose, &'static str>> {
    let (helper, asker) = (w.party(by), w.party("alice"));
    let released = match w.rules().brief_for_release(proof, &helper, &asker)? {
        Ok(briefed) => w.rules().release_as_helper(proof, &helper, &asker, &briefed)?,
        Err(objection) => Err(objection),
    };
    Ok(released.map_err(|finding| finding.rule))
}

fn dispute(w: &mut World, by: &str, kind: Kind) {
    let entry = w.entry(kind);
    assert_eq!(w.rules().dispute(&name(by), Some(&entry)).unwrap(), name("alice"));
}

#[test]
fn each_doubt_holds_only_if_the_policy_names_it() {
    for doubt in Doubt::ALL {
        let mut w = world(&format!("{HOLD}hold_when = ['{doubt}']"));
        w.report("carol", "alice").unwrap();
        assert_eq!(doubts(&mut w.clone(), &["bob"], Purpose::Pin), [*doubt]);
        w.set_policy("[vouching]\nforgot_pin = true");
        assert_eq!(doubts(&mut w, &["bob"], Purpose::Pin), []);
    }
}

#[test]
fn each_doubt_has_its_own_cause() {
    let mut w = world(HOLD);
    assert_eq!(doubts(&mut w.clone(), &["bob"], Purpose::Token), [Doubt::NewNetwork]);
    w.log_in("alice").unwrap();
    assert_eq!(doubts(&mut w.clone(), &["bob"], Purpose::Token), []);
    for purpose in [Purpose::Pin, Purpose::Replacement] {
        assert_eq!(doubts(&mut w.clone(), &["bob"], purpose), [Doubt::Lasting]);
    }
    w.report("carol", "alice").unwrap();
    w.wait(Span::days(1));
    assert_eq!(doubts(&mut w.clone(), &["bob"], Purpose::Token), []);
    w.set_back(MOMENT);
    assert_eq!(doubts(&mut w, &["bob"], Purpose::Token), [Doubt::Reported]);
}

#[test]
fn nothing_is_granted_until_the_last_moment_is_counted() {
    for purpose in PURPOSES {
        let mut w = held(&["bob", "carol"], purpose);
        (0..3).for_each(|_| sweep_after(&mut w, STEP));
        sweep_after(&mut w, Span::from_millis(STEP.millis() - 1));
        assert!(!is_granted(&mut w) && !w.account("alice").vouched);
        assert_eq!(w.type_in("alice", PASSWORD), Err(Cause::WrongPasscode));
        assert_eq!(w.clone().log_in("alice"), Ok(Method::Token));
        sweep_after(&mut w, MOMENT);
        assert!(is_granted(&mut w) && !is_held(&mut w) && w.account("alice").vouched);
        assert_eq!(w.token("alice").suspended, purpose == Purpose::Replacement);
    }
}

#[test]
fn a_hold_is_logged_and_its_password_lasts_from_its_end() {
    let mut w = world(HOLD);
    w.origin.remote_host = Some("192.0.2.7".into());
    doubts(&mut w, &["bob"], Purpose::Token);
    assert_eq!(w.news()[2..], ["vouching-held bob for alice phone token +120s same-host"]);
    assert_eq!(w.entry(Kind::VouchingHeld).event.detail.unwrap(), Doubt::NewNetwork.clause());
    sit_out(&mut w);
    assert_eq!(w.news(), ["vouching-completed bob for alice phone token +86400s"]);
    assert_eq!(w.type_in("alice", PASSWORD), Ok(Method::Vouched));
}

#[test]
fn the_conversation_that_began_a_hold_can_neither_repeat_nor_abandon_it() {
    let mut w = world(HOLD);
    let redeemed = w.begin(&["bob"], "alice", Purpose::Token);
    w.finish(&redeemed, &["bob"]).unwrap();
    w.set_policy("");
    assert_eq!(w.finish(&redeemed, &["bob"]), Err(Cause::Changed));
    assert_eq!(w.redeem("alice", &["bob"]), Err(Cause::NoVouching));
    w.rules().abandon(&redeemed).unwrap();
    assert!(is_held(&mut w) && !is_granted(&mut w));
}

#[test]
fn a_leap_of_the_clock_counts_for_a_minute() {
    let mut w = held(&["bob"], Purpose::Token);
    w.wait(YEAR);
    assert_eq!(w.type_in("alice", PASSWORD), Err(Cause::WrongPasscode));
    (0..3).for_each(|_| w.rules().sweep().unwrap());
    let until = brief(&mut w, "carol").unwrap().unwrap().hold.unwrap().until;
    assert_eq!(until + Hold::LONGEST_STEP, w.now + LENGTH);
    sweep_after(&mut w, Span::seconds(50));
    sweep_after(&mut w, Span::from_millis(9999));
    assert!(!is_granted(&mut w));
    sweep_after(&mut w, MOMENT);
    assert!(is_granted(&mut w));
}

#[test]
fn time_that_passes_twice_is_counted_once() {
    let mut w = held(&["bob"], Purpose::Token);
    for _ in 0..10 {
        sweep_after(&mut w, STEP);
        w.set_back(STEP);
        w.rules().sweep().unwrap();
    }
    (0..3).for_each(|_| sweep_after(&mut w, STEP));
    assert!(!is_granted(&mut w));
    sweep_after(&mut w, STEP);
    assert!(is_granted(&mut w));
}

#[test]
fn whatever_cancels_a_hold_cancels_all_of_it_for_good() {
    let changes: [fn(&mut World); 18] = [
        |w| assert!(w.log_in("alice").is_ok()),
        |w| {
            w.origin.service = Some("sudo".into());
            w.log_in("alice").unwrap();
        },
        |w| {
            w.give("alice", backup_spec("paper", "111111"));
            w.type_in("alice", "111111").unwrap();
        },
        |w| dispute(w, "alice", Kind::VouchingHeld),
        |w| dispute(w, "carol", Kind::VouchingHeld),
        |w| w.change_pin("alice"),
        |w| assert_eq!(w.rules().revoke(&name("alice")).unwrap().vouchings, 2),
        |w| assert_eq!(w.rules().revoke(&name("bob")).unwrap().vouchings, 2),
        |w| w.reset("alice"),
        |w| w.remove_user("bob"),
        |w| w.rules().suspend(&name("alice"), Suspension::ByAdmin).unwrap(),
        |w| w.rules().rename(&name("bob"), &identity("newcomer")).unwrap(),
        |w| w.report_lost("bob"),
        |w| w.rules().remove_helper(&name("bob"), &name("alice")).unwrap(),
        |w| w.rules().set_may_help(&name("bob"), MayHelp::Nobody).unwrap(),
        |w| assert_eq!(w.report("bob", "alice").unwrap().withdrawn, 2),
        |w| {
            let proof = w.prove("bob");
            w.rules().decline(&proof, &[name("alice")]).unwrap()
        },
        |w| {
            let id = w.entry(Kind::VouchcodeIssued).seq;
            w.rules().withdraw(id).unwrap()
        },
    ];
    for purpose in PURPOSES {
        let start = held(&["bob", "carol"], purpose);
        for (place, change) in changes.iter().enumerate() {
            let mut w = start.clone();
            change(&mut w);
            let cancelled = w.news().iter().filter(|it| it.starts_with("hold-cancelled")).count();
            assert_eq!(cancelled, 2, "change {place}");
            assert!(why(w.rules().release_as_admin(&name("alice"))).contains("No vouching"));
            sit_out(&mut w);
            assert!(!is_granted(&mut w), "change {place}");
        }
    }
}

#[test]
fn nobody_else_can_cancel_a_hold() {
    let mut w = world("");
    w.vouch("carol", "alice");
    w.set_policy(HOLD);
    doubts(&mut w, &["bob"], Purpose::Token);
    let tokencode = w.press("alice");
    w.try_login("alice", false, &tokencode).unwrap_err();
    w.type_in("alice", PASSWORD).unwrap();
    w.log_in("bob").unwrap();
    w.report("carol", "alice").unwrap();
    w.issue("carol", "alice").unwrap();
    w.rules().set_may_help(&name("bob"), MayHelp::Selected).unwrap();
    assert!(is_held(&mut w));
    w.log_in("alice").unwrap();
    assert!(!is_held(&mut w) && !w.account("alice").may_have_hold);
}

#[test]
fn losing_her_token_cancels_only_a_new_pin_that_rests_on_it() {
    for purpose in PURPOSES {
        let mut w = held(&["bob"], purpose);
        w.report_lost("alice");
        assert_eq!(is_held(&mut w), purpose != Purpose::Pin);
    }
}

#[test]
fn a_later_vouching_replaces_a_hold_and_waits_its_whole_length() {
    let mut w = held(&["bob"], Purpose::Replacement);
    sweep_after(&mut w, STEP);
    doubts(&mut w, &["carol"], Purpose::Token);
    (0..3).for_each(|_| sweep_after(&mut w, STEP));
    assert!(!is_granted(&mut w));
    sit_out(&mut w);
    assert!(is_granted(&mut w) && w.rules().token(&serial("new")).is_err());
}

#[test]
fn a_prize_that_can_no_longer_be_given_fails_and_the_sweep_goes_on() {
    let fill: fn(&mut World) =
        |w| (1..16).for_each(|n| w.give("alice", spec(&format!("t{n}"), HOTP)));
    let changes = [fill, |w| w.give("bob", spec("new", HOTP)), |w| w.set_policy("")];
    for change in changes {
        let mut w = held(&["bob"], Purpose::Replacement);
        change(&mut w);
        w.news();
        sit_out(&mut w);
        assert_eq!(w.news(), ["vouching-failed bob for alice phone replacement changed-meanwhile"]);
        assert!(!w.token("alice").suspended);
    }

    let mut w = world(HOLD);
    fill(&mut w);
    let mut full = w.clone();
    let redeemed = full.begin(&["bob"], "alice", Purpose::Replacement);
    let (alice, bob, prize) = (w.party("alice"), w.party("bob"), World::prize(redeemed.purpose()));
    assert!(why(full.rules().complete(&redeemed, &alice, &[bob], prize)).contains("16 tokens"));
    doubts(&mut w, &["bob"], Purpose::Token);
    sit_out(&mut w);
    assert!(is_granted(&mut w));
}

#[test]
fn a_held_vouching_counts_toward_every_limit_until_it_is_cancelled() {
    let mut w = world(&format!("{HOLD}max_per_helper = 1\nmax_per_asker = 1\nmax_chain = 1"));
    w.pair("alice", "dave");
    doubts(&mut w, &["bob"], Purpose::Token);
    assert_eq!(w.objections("bob", "alice"), ["max_per_helper", "max_per_asker"]);
    assert_eq!(w.objections("alice", "dave"), ["cool_off", "max_chain"]);
    assert!(brief(&mut w, "carol").unwrap().is_ok());
    w.log_in("alice").unwrap();
    assert!(w.may_vouch("bob", "alice") && w.may_vouch("alice", "dave"));

    let mut w = held(&["bob", "carol"], Purpose::Token);
    assert!(w.explanation("bob", "alice", "max_per_asker").contains("used 1 of 3"));
    assert_eq!(w.issue_for("bob", "alice", Purpose::Pin), Err("both_factors"));
}

#[test]
fn root_or_another_helper_releases_a_hold_once() {
    for purpose in PURPOSES {
        let mut w = held(&["bob"], purpose);
        let (mut by_root, recovery) = (w.clone(), w.entry(Kind::VouchcodeIssued).seq);
        assert_eq!(by_root.rules().release_as_admin(&name("alice")), Ok(purpose));
        assert!(is_granted(&mut by_root) && by_root.news()[3] == "hold-released alice");

        let hold = brief(&mut w, "carol").unwrap().unwrap().hold.unwrap();
        assert_eq!((hold.recovery, hold.purpose, hold.until), (recovery, purpose, w.now + LENGTH));
        assert!(hold.helpers == [name("bob")] && !is_granted(&mut w));
        let proof = w.prove("carol");
        assert_eq!(release(&mut w, &proof, "carol"), Ok(Ok(purpose)));
        assert!(is_granted(&mut w) && w.news()[3] == "hold-released carol for alice");
        assert!(!matches!(release(&mut w, &proof, "carol"), Ok(Ok(_))));
    }
    assert!(why(brief(&mut world(HOLD), "carol")).contains("No vouching"));
    assert_eq!(brief(&mut world(HOLD), "dave"), Ok(Err("helper")));
}

#[test]
fn a_release_takes_the_token_of_a_helper_who_did_not_vouch() {
    let mut w = held(&["bob"], Purpose::Token);
    for (by, rule) in [("bob", "release"), ("alice", "helper"), ("dave", "helper")] {
        let proof = w.prove(by);
        assert_eq!(release(&mut w, &proof, by), Ok(Err(rule)));
    }
    w.give("carol", backup_spec("paper", "111111"));
    for proof in [w.prove("bob"), w.prove_with("carol", &Secret::new("111111"))] {
        assert_eq!(release(&mut w, &proof, "carol"), Ok(Err("token")));
    }
    let stale = w.prove("carol");
    w.change_pin("carol");
    assert_eq!(release(&mut w, &stale, "carol"), Ok(Err("proof")));
    w.set_uid("carol", identity("bob").uid);
    assert_eq!(brief(&mut w, "carol"), Ok(Err("release")));
    assert!(!is_granted(&mut w));
}

#[test]
fn a_helper_releases_only_the_hold_that_he_was_briefed_on() {
    let mut w = held(&["bob"], Purpose::Token);
    let briefed = brief(&mut w, "carol").unwrap().unwrap();
    w.pair("dave", "alice");
    doubts(&mut w, &["dave"], Purpose::Replacement);
    let (proof, carol, alice) = (w.prove("carol"), w.party("carol"), w.party("alice"));
    assert!(
        why(w.rules().release_as_helper(&proof, &carol, &alice, &briefed))
            .contains("Another vouching")
    );
    let rule =
        w.rules().release_as_helper(&proof, &alice, &alice, &briefed).unwrap().unwrap_err().rule;
    assert_eq!(rule, "token");
}

#[test]
fn disputing_a_release_takes_back_the_token_that_it_gave() {
    let mut w = world("");
    w.vouch("carol", "alice");
    w.set_policy(HOLD);
    doubts(&mut w, &["bob"], Purpose::Replacement);
    let (mut by_root, proof) = (w.clone(), w.prove("carol"));
    by_root.rules().release_as_admin(&name("alice")).unwrap();
    release(&mut w, &proof, "carol").unwrap().unwrap();
    for mut w in [w, by_root] {
        dispute(&mut w, "alice", Kind::HoldReleased);
        assert!(w.token("new").suspended);
    }
}

#[test]
fn a_policy_is_advised_to_hold_and_holds_for_thirty_days_at_most() {
    let policy = |text: &str| Policy::parse(format!("[vouching]\n{text}").as_bytes());
    assert!(policy("").unwrap().advice().concat().contains("vouching.hold is not set"));
    assert_eq!(policy("hold = '30d'").unwrap().advice(), [""; 0]);
    assert!(policy("hold = '2592001s'").is_err());
    for (text, warnings) in
        [("hold = '1h'", 0), ("hold_when = []", 0), ("hold = '1h'\nhold_when = []", 1)]
    {
        assert_eq!(policy(text).unwrap().warnings().len(), warnings, "{text}");
    }
}

#[test]
fn a_helper_whose_vouching_is_held_draws_no_second_code() {
    let mut w = held(&["bob"], Purpose::Token);
    assert_eq!(w.issue("bob", "alice"), Err("hold"));
    assert!(w.issue("carol", "alice").is_ok() && is_held(&mut w));
}

#[test]
fn a_lock_keeps_no_token_from_cancelling_and_gives_its_thief_few_tries() {
    let lock = |w: &mut World| (0..5).for_each(|_| assert!(w.type_in("alice", WRONG).is_err()));
    let try_token = |w: &mut World, pin_right| {
        let code = w.press("alice");
        assert_eq!(w.try_login("alice", pin_right, &code), Err(Cause::Locked));
    };
    for (guesses, cancels) in [(4, true), (5, false)] {
        let mut w = held(&["bob"], Purpose::Token);
        lock(&mut w);
        lock(&mut w);
        (0..guesses).for_each(|_| try_token(&mut w, false));
        assert!(is_held(&mut w));
        try_token(&mut w, true);
        assert_eq!(is_held(&mut w), !cancels);
    }
    let mut w = world(HOLD);
    lock(&mut w);
    try_token(&mut w, false);
    assert_eq!(w.account("alice").token_lock.strikes, 0);
}
