use crate::world::*;

const ALL: &str =
    "[replacement]\nenabled = true\nhelpers_needed = 1\n[vouching]\nforgot_pin = true\n";

/// Returns whose account it secured.
fn dispute(w: &mut World, by: &str, entry: &Entry) -> String {
    w.rules().dispute(&name(by), Some(entry)).unwrap().to_string()
}

fn completed(w: &mut World, purpose: Purpose) -> Entry {
    w.vouch_for(&["bob"], "alice", purpose);
    w.news();
    w.entry(Kind::VouchingCompleted)
}

#[test]
fn either_party_ends_the_password_and_stops_vouching_until_an_admin_clears_it() {
    for by in ["alice", "bob"] {
        let mut w = world("");
        let entry = completed(&mut w, Purpose::Token);
        assert_eq!(dispute(&mut w, by, &entry), "alice");
        dispute(&mut w, by, &entry);
        assert_eq!(w.news(), ["disputed bob for alice", "temporary-password-ended alice"]);
        assert_eq!(w.objections("carol", "alice"), ["dispute"]);
        assert_eq!(w.log_in("alice"), Ok(Method::Token));
        w.rules().clear_dispute(&name("alice")).unwrap();
        assert!(w.may_vouch("carol", "alice"));
        assert!(why(w.rules().clear_dispute(&name("alice"))).contains("Nothing"));
    }
}

#[test]
fn anothers_entry_is_answered_like_none() {
    let mut w = world("");
    let entry = completed(&mut w, Purpose::Token);
    let carol = name("carol");
    assert_eq!(why(w.rules().dispute(&carol, Some(&entry))), why(w.rules().dispute(&carol, None)));
}

#[test]
fn a_helper_who_disputes_loses_all_his_open_codes() {
    let mut w = world("");
    w.pair("bob", "dave");
    w.issue("bob", "dave").unwrap();
    w.issue("bob", "alice").unwrap();
    let entry = w.entry(Kind::VouchcodeIssued);
    dispute(&mut w, "bob", &entry);
    assert_eq!(w.redeem("dave", &["bob"]), Err(Cause::NoVouching));
}

#[test]
fn a_denial_or_a_relation_gives_no_hold_on_the_asker() {
    let mut w = world("");
    w.issue("carol", "erin").unwrap_err();
    for kind in [Kind::VouchcodeDenied, Kind::HelperAccepted] {
        let entry = w.entry(kind);
        assert_eq!(dispute(&mut w, "carol", &entry), "carol");
    }
    assert_eq!(w.news()[1..], ["disputed carol"; 2]);
}

#[test]
fn a_helper_cannot_shut_the_asker_out_again_with_an_old_or_cleared_entry() {
    let mut w = world(ALL);
    let entry = completed(&mut w, Purpose::Pin);
    let mut later = w.clone();
    later.wait(Span::days(30));
    dispute(&mut w, "bob", &entry);
    w.rules().clear_dispute(&name("alice")).unwrap();
    w.rules().resume_token(&serial("alice")).unwrap();
    for mut w in [w, later] {
        assert_eq!(dispute(&mut w, "bob", &entry), "bob");
        assert!(w.log_in("alice").is_ok() && w.log_in("bob").is_ok());
        assert_eq!(dispute(&mut w, "alice", &entry), "alice");
    }
}

#[test]
fn a_disputed_pin_or_token_does_not_stay_with_the_intruder() {
    for (purpose, token, suspended) in [
        (Purpose::Token, "alice", [false, false]),
        (Purpose::Replacement, "new", [true, false]),
        (Purpose::Pin, "alice", [true, true]),
    ] {
        let mut w = world(ALL);
        w.give("alice", backup_spec("paper", "111111"));
        completed(&mut w, purpose);
        let mut kinds = vec![Kind::VouchcodeIssued, Kind::VouchcodeUsed, Kind::VouchingCompleted];
        kinds.extend((purpose == Purpose::Pin).then_some(Kind::PinChanged));
        kinds.extend((purpose == Purpose::Replacement).then_some(Kind::TokenAdded));
        for (entry, mut w) in kinds.into_iter().map(|kind| (w.entry(kind), w.clone())) {
            dispute(&mut w, "alice", &entry);
            assert_eq!([token, "paper"].map(|label| w.token(label).suspended), suspended);
            assert_eq!(w.news()[0], "disputed bob for alice");
        }
    }
}

#[test]
fn clearing_covers_every_entry_of_that_vouching_and_no_other() {
    let mut w = world("");
    w.issue("carol", "alice").unwrap();
    let carols = w.entry(Kind::VouchcodeIssued);
    dispute(&mut w, "carol", &carols);
    let withdrawn = w.entry(Kind::VouchcodeWithdrawn);
    dispute(&mut w, "carol", &withdrawn);
    assert_eq!(w.account("alice").disputes, [carols.seq].into());
    w.rules().clear_dispute(&name("alice")).unwrap();
    assert_eq!(dispute(&mut w, "carol", &withdrawn), "carol");
    let entry = completed(&mut w, Purpose::Token);
    assert_eq!(dispute(&mut w, "bob", &entry), "alice");
    w.rules().clear_dispute(&name("alice")).unwrap();
    let issued = w.entry(Kind::VouchcodeIssued);
    assert_eq!(dispute(&mut w, "bob", &issued), "bob");
}

#[test]
fn an_entry_that_only_falls_among_a_vouchings_is_not_one_of_them() {
    let mut w = world(ALL);
    w.pair("bob", "dave");
    w.issue_for("carol", "alice", Purpose::Replacement).unwrap();
    w.issue("bob", "alice").unwrap();
    let bobs = w.entry(Kind::VouchcodeIssued);
    w.issue("bob", "dave").unwrap();
    let daves = w.entry(Kind::VouchcodeIssued);
    assert_eq!(dispute(&mut w.clone(), "bob", &daves), "dave");
    w.log_in("alice").unwrap();
    let redeemed = w.redeem("alice", &["carol"]).unwrap();
    w.complete(&redeemed, &["carol"]).unwrap();
    w.wait(Span::minutes(1));
    w.give("alice", spec("later", HOTP));
    for entry in [bobs, w.entry(Kind::Login), w.entry(Kind::TokenAdded)] {
        dispute(&mut w, "alice", &entry);
        assert!(!w.token("new").suspended);
    }
}

#[test]
fn a_vouched_shell_cannot_reach_backup_codes_through_an_old_new_pin() {
    let mut w = world(ALL);
    w.give("alice", backup_spec("paper", "111111"));
    let entry = completed(&mut w, Purpose::Pin);
    w.wait(Span::days(31));
    w.vouch("bob", "alice");
    w.rules().revoke(&name("alice")).unwrap();
    dispute(&mut w, "alice", &entry);
    assert!(!w.token("paper").suspended);
}

#[test]
fn vouchings_that_were_used_together_are_cleared_together_and_a_bystander_clears_none() {
    let mut w = world("[vouching]\nhelpers_needed = 2");
    w.issue("bob", "alice").unwrap();
    let bobs = w.entry(Kind::VouchcodeIssued);
    w.type_in("alice", WRONG).unwrap_err();
    let bystander = w.entry(Kind::Refused);
    w.issue("carol", "alice").unwrap();
    let redeemed = w.redeem("alice", &["bob", "carol"]).unwrap();
    w.complete(&redeemed, &["bob", "carol"]).unwrap();
    for (entry, secured) in [(bystander, "alice"), (w.entry(Kind::VouchingCompleted), "bob")] {
        let mut w = w.clone();
        dispute(&mut w, "alice", &entry);
        w.rules().clear_dispute(&name("alice")).unwrap();
        assert_eq!(dispute(&mut w, "bob", &bobs), secured);
    }
}

#[test]
fn a_flood_of_disputes_is_capped_but_leaves_room_for_a_completed_vouching() {
    let mut w = world(ALL);
    let entry = completed(&mut w, Purpose::Replacement);
    let other = w.entry(Kind::TokenAdded);
    for seq in 1000..1051 {
        dispute(&mut w, "alice", &Entry { seq, ..other.clone() });
    }
    assert_eq!(w.news().len(), 50);
    dispute(&mut w, "alice", &entry);
    assert_eq!(w.news(), ["disputed bob for alice", "token-suspended alice #new"]);
}
