//! The policy's limits on who is vouched for, and how often.

use crate::world::*;

#[test]
fn never_for_covers_users_groups_teams_and_every_uid_0() {
    let mut w = world("");
    w.set_uid("alice", 0);
    assert_eq!(w.objections("bob", "alice"), ["never_for"]);

    let mut w = world("[vouching]\nnever_for = ['@wheel']");
    assert!(w.may_vouch("bob", "alice"));
    let teams = ["wheel".to_owned()].into();
    let member = StaffMember {
        who: identity("alice"),
        name: None,
        email: None,
        phone: None,
        teams,
        manager: None,
    };
    w.rules().import_person(&member, false).unwrap();
    assert_eq!(w.objections("bob", "alice"), ["never_for"]);
}

#[test]
fn the_asker_must_have_collected_a_token_though_it_may_be_suspended() {
    let mut w = world("");
    w.report_lost("alice");
    assert!(w.may_vouch("bob", "alice"));
    w.rules().remove_token(&serial("alice")).unwrap();
    w.give("alice", spec("in the post", HOTP));
    w.give("alice", backup_spec("paper", "111111"));
    w.type_in("alice", "111111").unwrap();
    assert_eq!(w.objections("bob", "alice"), ["token_held"]);
    w.try_login("alice", true, &code_of("in the post", 0)).unwrap();
    assert!(w.may_vouch("bob", "alice"));
}

#[test]
fn both_must_be_enrolled() {
    let mut w = world("");
    w.reset("bob");
    w.reset("alice");
    assert_eq!(w.objections("bob", "alice"), ["helper_enrolled", "token_held"]);
}

#[test]
fn someone_just_vouched_for_must_cool_off_before_vouching() {
    let mut w = world("");
    w.pair("alice", "dave");
    w.issue("bob", "alice").unwrap();
    w.issue("bob", "alice").unwrap();
    assert!(w.may_vouch("alice", "dave"));
    w.vouch("bob", "alice");
    w.wait(Span::hours(23));
    assert_eq!(w.issue("alice", "dave"), Err("cool_off"));
    assert!(w.explanation("alice", "dave", "cool_off").contains("wait 1 hour more"));
    w.wait(Span::hours(1));
    assert!(w.may_vouch("alice", "dave"));
}

#[test]
fn an_asker_gets_so_many_vouchings_in_the_window() {
    let mut w = world("[vouching]\nmax_per_asker = 2");
    w.vouch("bob", "alice");
    w.wait(Span::days(1));
    let meanwhile = w.begin(&["carol"], "alice", Purpose::Token);
    w.vouch("bob", "alice");
    assert_eq!(w.complete(&meanwhile, &["carol"]), Err(Cause::Policy));
    assert_eq!(w.objections("carol", "alice"), ["max_per_asker"]);
    w.wait(Span::days(29));
    assert_eq!(w.issue("carol", "alice").unwrap().briefing.asked_lately, 2);
}

#[test]
fn a_helpers_pin_guesses_use_up_his_allowance_but_a_strangers_codes_do_not() {
    let mut w = world("[vouching]\nmax_per_helper = 2");
    let guess = Claim::Pin(Matched::NOTHING);
    w.vouch("bob", "alice");
    w.issue("bob", "alice").unwrap();
    w.redeem_codes("alice", &guess, &[("bob", code(0))]).unwrap_err();
    w.issue("bob", "alice").unwrap();
    w.redeem_with("alice", &guess, &["bob"]).unwrap_err();
    assert_eq!(w.objections("bob", "alice"), ["max_per_helper"]);
    assert!(w.may_vouch("carol", "alice"));
    w.wait(Span::days(30));
    assert!(w.may_vouch("bob", "alice"));
}

#[test]
fn a_helper_draws_at_most_a_hundred_codes_a_day_for_one_asker() {
    let mut w = world("");
    let id = w.issue("bob", "alice").unwrap().id;
    w.rules().withdraw(id).unwrap();
    let withdrawn: Vouching = w.store.get(&Vouching::key_of(id)).unwrap().unwrap();
    (1000..1099).for_each(|id| w.store.put(&Vouching { id, ..withdrawn.clone() }).unwrap());
    assert_eq!(w.issue("bob", "alice"), Err("codes_a_day"));
    assert_eq!(w.issue_for("carol", "alice", Purpose::Pin), Err("forgot_pin"));
    w.wait(Span::days(1));
    assert_eq!(w.issue_for("bob", "alice", Purpose::Pin), Err("forgot_pin"));
}

#[test]
fn vouching_may_suspend_the_reverse_until_the_helper_changes_his_pin() {
    for (setting, contact, suspends) in [
        ("in-person", Contact::InPerson, true),
        ("in-person", Contact::Phone, false),
        ("always", Contact::Phone, true),
        ("never", Contact::InPerson, false),
    ] {
        let mut w = world(&format!("[vouching]\nsuspend_reverse = '{setting}'"));
        w.pair("alice", "bob");
        let (proof, request) = (w.prove("bob"), w.request("bob", "alice", Purpose::Token));
        let issued = w.issue_with(&proof, &VouchRequest { contact, ..request }).unwrap();
        assert_eq!(issued.reverse_suspended, suspends);
        assert_eq!(w.objections("alice", "bob") == ["suspend_reverse"], suspends);
        w.change_pin("bob");
        assert!(w.may_vouch("alice", "bob"));
        assert!(w.redeem("alice", &["bob"]).is_ok());
    }
}
