//! What a helper is told, the number that he calls back, and his reports.

use vouch_core::restore;

use crate::world::*;

const NUMBER: &str = "+44 20 7946 0123";

fn briefing(w: &mut World, helper: &str) -> Result<Briefing, &'static str> {
    let (proof, request) = (w.prove(helper), w.request(helper, "alice", Purpose::Token));
    w.rules().brief(&proof, &request).unwrap().map_err(|finding| finding.rule)
}

fn set_phone(w: &mut World, number: Option<&str>) -> Result<bool> {
    w.rules().set_phone(&name("alice"), number)
}

fn call_back(w: &mut World, helper: &str) -> Result<Issued, &'static str> {
    let (proof, request) = (w.prove(helper), w.request(helper, "alice", Purpose::Token));
    w.issue_with(&proof, &VouchRequest { contact: Contact::CallBack, ..request })
}

#[test]
fn a_briefing_issues_nothing_and_is_for_accepted_helpers_alone() {
    let mut w = world("");
    let plain = Briefing {
        last_token_use: Some(w.now),
        asked_lately: 0,
        reports: Vec::new(),
        phone: None,
        phone_is_new: false,
        hold: None,
    };
    assert_eq!(briefing(&mut w, "bob"), Ok(plain));
    assert_eq!((w.news().len(), w.count::<Vouching>()), (0, 0));
    assert_eq!(briefing(&mut w, "dave"), Err("helper"));
    assert_eq!(w.news(), ["vouchcode-denied dave for alice phone token"]);
    w.rules().add_helper(&name("dave"), &name("alice"), ChosenBy::Admin).unwrap();
    assert_eq!(briefing(&mut w, "dave"), Err("acceptance"));
}

#[test]
fn the_last_use_is_of_her_latest_token_and_not_of_a_backup_code() {
    let mut w = world("");
    w.give("alice", spec("spare", HOTP));
    w.give("alice", backup_spec("paper", "111111"));
    w.wait(Span::hours(1));
    let (used, tokencode) = (w.now, w.press("spare"));
    w.try_login("alice", true, &tokencode).unwrap();
    w.wait(Span::hours(1));
    w.type_in("alice", "111111").unwrap();
    assert_eq!(briefing(&mut w, "bob").unwrap().last_token_use, Some(used));
}

#[test]
fn her_asking_shows_for_the_window_and_her_practice_does_not() {
    let mut w = world("");
    w.issue("bob", "alice").unwrap();
    w.issue_for("carol", "alice", Purpose::Practice).unwrap();
    w.issue("carol", "alice").unwrap();
    w.wait(Span::days(30));
    assert_eq!(briefing(&mut w, "bob").unwrap().asked_lately, 0);
    w.set_back(MOMENT);
    assert_eq!(briefing(&mut w, "bob").unwrap().asked_lately, 2);
}

#[test]
fn a_number_is_new_for_the_window_after_each_change() {
    let mut w = world("");
    let phone = Some(Phone { number: NUMBER.to_owned(), set_at: w.now });
    assert_eq!(set_phone(&mut w, Some(NUMBER)), Ok(true));
    assert_eq!(w.news(), ["phone-changed alice"]);
    w.wait(Span::days(30));
    assert_eq!((set_phone(&mut w, Some(NUMBER)), w.news().len()), (Ok(false), 0));
    let told = briefing(&mut w, "bob").unwrap();
    assert_eq!((told.phone, told.phone_is_new), (phone, false));
    w.set_back(MOMENT);
    assert!(briefing(&mut w, "bob").unwrap().phone_is_new);
    assert_eq!(set_phone(&mut w, None), Ok(true));
    assert_eq!(w.entry(Kind::PhoneChanged).event.detail, Some(format!("from {NUMBER} to none")));
}

#[test]
fn a_number_has_three_digits_forty_characters_and_nothing_else_to_read() {
    for good in ["123", "(020) 7946-0123 Ext. 4", "+49 30/1234 x5", &"1".repeat(40)] {
        assert_eq!(check_phone(good), Ok(()), "{good}");
    }
    let mut w = world("");
    for bad in ["", "+1 2", "123 ask for Eve", "123\n456", "123\u{1b}", "١٢٣", &"1".repeat(41)] {
        assert!(why(set_phone(&mut w, Some(bad))).contains("telephone number"), "{bad}");
    }
    assert_eq!(w.account("alice").phone, None);
}

#[test]
fn a_staff_list_sets_a_number_and_a_blank_leaves_it() {
    let mut w = world("");
    let mut import = |phone: Option<&str>| {
        let (who, phone) = (identity("alice"), phone.map(String::from));
        let member =
            StaffMember { who, name: None, email: None, phone, teams: [].into(), manager: None };
        format!("{:?}", w.rules().import_person(&member, false).unwrap())
    };
    assert!(import(Some(NUMBER)).contains(&format!("phone {NUMBER}")));
    assert_eq!(import(Some(NUMBER)), import(None));
    assert!(import(Some("n/a")).starts_with("Skipped"));
    assert_eq!(w.account("alice").phone.unwrap().number, NUMBER);
}

#[test]
fn a_restore_brings_back_no_number_that_was_changed_or_removed() {
    let with = |number: Option<&str>| Account {
        phone: number.map(|it| Phone { number: it.to_owned(), set_at: Time::default() }),
        ..Account::new(name("alice"))
    };
    let restored = |live: Option<Account>| restore::account(with(Some("111")), live.as_ref()).phone;
    assert_eq!(restored(Some(with(Some("222")))), with(Some("222")).phone);
    assert_eq!(restored(Some(with(None))), None);
    assert_eq!(restored(Some(with(None).remains(1))), with(Some("111")).phone);
    assert_eq!(restored(None), with(Some("111")).phone);
}

#[test]
fn calling_back_needs_a_number_at_every_step() {
    let mut w = world("[vouching]\ncontact = ['call-back', 'video']");
    assert_eq!(call_back(&mut w, "bob"), Err("call_back"));
    assert_eq!(call_back(&mut w, "dave"), Err("helper"));
    set_phone(&mut w, Some(NUMBER)).unwrap();
    assert_eq!(w.issue("bob", "alice"), Err("contact"));
    call_back(&mut w, "bob").unwrap();
    assert!(w.clone().redeem("alice", &["bob"]).is_ok());
    set_phone(&mut w, None).unwrap();
    assert_eq!(w.redeem("alice", &["bob"]), Err(Cause::Policy));
}

#[test]
fn a_report_withdraws_that_helpers_code_alone_and_locks_nobody_out() {
    let mut w = world("");
    w.issue("bob", "alice").unwrap();
    w.issue("carol", "alice").unwrap();
    w.news();
    assert_eq!(
        w.report("bob", "alice"),
        Ok(Reported { withdrawn: 1, stands: true, is_news: true })
    );
    assert_eq!(
        w.news(),
        ["vouchcode-withdrawn bob for alice phone token", "call-reported bob for alice"]
    );
    assert_eq!(w.redeem("alice", &["bob"]), Err(Cause::NoVouching));
    assert!(w.redeem("alice", &["carol"]).is_ok());
    assert!(w.may_vouch("bob", "alice"));
    assert_eq!(w.log_in("alice"), Ok(Method::Token));
}

#[test]
fn a_report_stands_for_a_day_and_is_news_once() {
    let mut w = world("");
    w.report("bob", "alice").unwrap();
    w.wait(Span::days(1));
    assert_eq!(briefing(&mut w, "carol").unwrap().reports, []);
    assert!(w.clone().report("bob", "alice").unwrap().is_news);

    w.set_back(MOMENT);
    let proof = w.prove("bob");
    w.rules().decline(&proof, &[name("alice")]).unwrap();
    w.pair("bob", "alice");
    w.news();
    let again = Reported { withdrawn: 0, stands: true, is_news: false };
    assert_eq!((w.report("bob", "alice"), w.news().len()), (Ok(again), 0));
    assert_eq!(briefing(&mut w, "carol").unwrap().reports, [(name("bob"), w.now)]);
    w.wait(MOMENT);
    assert!(w.report("bob", "alice").unwrap().is_news);
}

#[test]
fn only_an_accepted_helper_reports_and_the_others_learn_nothing() {
    let mut w = world("");
    let answer = why(w.report("erin", "alice"));
    w.rules().add_helper(&name("dave"), &name("alice"), ChosenBy::Admin).unwrap();
    w.rules().set_may_help(&name("carol"), MayHelp::Nobody).unwrap();
    w.news();
    for other in ["dave", "carol", "alice"] {
        assert_eq!(why(w.report(other, "alice")), answer);
    }
    assert_eq!(why(w.report("erin", "nobody")), answer.replace("alice", "nobody"));
    assert_eq!(w.news(), [""; 0]);
}

#[test]
fn a_helpers_sixth_report_in_a_day_only_withdraws_his_code() {
    let mut w = world("");
    w.directory.insert("frank", Person::new(name("frank"), 2000));
    for asker in ["carol", "dave", "erin", "newcomer", "frank"] {
        w.pair("bob", asker);
        assert!(w.report("bob", asker).unwrap().is_news);
    }
    w.issue("bob", "alice").unwrap();
    w.news();
    let sixth = Reported { withdrawn: 1, stands: false, is_news: false };
    assert_eq!(w.report("bob", "alice"), Ok(sixth));
    assert_eq!(w.news(), ["vouchcode-withdrawn bob for alice phone token"]);
    assert!(w.report("carol", "alice").unwrap().is_news);
    w.wait(Span::days(1));
    assert!(w.report("bob", "alice").unwrap().is_news);
}

#[test]
fn a_helper_does_not_act_past_a_report_that_he_has_not_seen() {
    let mut w = world("");
    for _ in 0..2 {
        let shown = briefing(&mut w, "bob").unwrap();
        w.rules().require_no_news(&name("alice"), &shown).unwrap();
        w.wait(MOMENT);
        w.report("carol", "alice").unwrap();
        assert!(why(w.rules().require_no_news(&name("alice"), &shown)).contains("just reported"));
    }
}

#[test]
fn a_stored_relation_grows_only_when_there_is_something_to_remember() {
    let mut w = world("");
    let is_stored = |w: &mut World| {
        let key = Relation::key_of(&name("bob"), &name("alice"));
        let relation: Relation = w.store.get(&key).unwrap().unwrap();
        serde_json::to_value(relation).unwrap().get("latest").is_some()
    };
    assert!(!is_stored(&mut w));
    w.report("bob", "alice").unwrap();
    assert!(is_stored(&mut w));
}
