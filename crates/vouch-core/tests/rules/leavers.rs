use vouch_core::restore;

use crate::world::*;

/// `userdel`, and `useradd` with another uid.
fn namesake(w: &mut World, login: &str) {
    w.person(login).uid += 3000;
}

/// `usermod -l`.
fn change_name(w: &mut World, old: &str, new: &'static str) {
    let person = w.directory.remove(old).unwrap();
    w.directory.insert(new, Person { login: name(new), ..person });
}

fn rename(w: &mut World, old: &str, new: &str) -> Result<()> {
    let who = w.identity(new);
    w.rules().rename(&name(old), &who)
}

fn rebind(w: &mut World, login: &str) -> Result<()> {
    let who = w.identity(login);
    w.rules().rebind(&who)
}

fn suspend(w: &mut World, login: &str, why: Suspension) {
    w.rules().suspend(&name(login), why).unwrap();
}

#[test]
fn a_namesake_is_refused_and_the_admins_are_told_once_for_each_uid() {
    let mut w = world("");
    for told in [1, 0, 1] {
        w.person("bob").uid += told;
        assert_eq!(w.log_in("bob"), Err(Cause::OtherAccount));
        let news = w.news();
        assert_eq!(news.iter().filter(|it| *it == "uid-changed bob").count(), told as usize);
    }
    assert_eq!(w.objections("bob", "alice"), ["standing"]);
    assert!(why(w.privilege("bob", false)).contains("user rebind bob"));
    let who = w.identity("bob");
    assert!(why(w.rules().recognise(&who)).contains("earlier account"));
}

#[test]
fn a_namesake_of_the_asker_spends_no_vouchcode() {
    let mut w = world("");
    w.issue("bob", "alice").unwrap();
    namesake(&mut w, "alice");
    assert_eq!(w.redeem("alice", &["bob"]), Err(Cause::OtherAccount));
    rebind(&mut w, "alice").unwrap();
    assert!(w.redeem("alice", &["bob"]).is_ok());
}

#[test]
fn reset_and_remove_start_a_namesake_with_no_relation_and_no_past() {
    for start_clean in [World::reset, World::remove_user] {
        let mut w = world("");
        w.vouch("bob", "alice");
        let entry = w.entry(Kind::VouchingCompleted);
        namesake(&mut w, "bob");
        start_clean(&mut w, "bob");
        assert_eq!(w.account("bob").bindings, []);
        w.enrol("bob", "second", &Authority::Admin).unwrap();
        assert_eq!(w.objections("bob", "alice"), ["helper", "acceptance"]);
        assert!(why(w.rules().dispute(&name("bob"), Some(&entry))).contains("no such entry"));
        assert!(!w.account("bob").is_named_in(&w.entry(Kind::HelperRemoved)));
        assert!(w.account("bob").is_named_in(&w.entry(Kind::Enrolled)));
    }
}

#[test]
fn rebinding_keeps_the_person_on_every_server() {
    let mut w = world("");
    w.machine = "second";
    w.log_in("bob").unwrap();
    rebind(&mut w, "bob").unwrap();
    assert_eq!(w.account("bob").bindings.len(), 2);
    namesake(&mut w, "bob");
    w.news();
    rebind(&mut w, "bob").unwrap();
    assert_eq!(w.news(), ["user-rebound bob"]);
    for machine in ["first", "second"] {
        w.machine = machine;
        assert!(w.log_in("bob").is_ok() && w.may_vouch("bob", "alice"));
    }
    assert!(why(rebind(&mut w, "newcomer")).contains("no record"));
    w.remove_user("carol");
    assert!(why(rebind(&mut w, "carol")).contains("no record"));
}

#[test]
fn each_machine_keeps_its_own_uid_and_the_oldest_make_way() {
    let mut w = world("");
    for number in 0..40 {
        w.machine = format!("server {number}").leak();
        w.person("bob").uid = 5000 + number;
        w.log_in("bob").unwrap();
    }
    assert_eq!(w.account("bob").bindings.len(), 32);
    w.machine = "server 38";
    assert_eq!(w.log_in("bob"), Err(Cause::OtherAccount));
    let who = w.identity("bob");
    w.rules().bind_unless_bound(&who).unwrap();
    assert_eq!(w.log_in("bob"), Err(Cause::OtherAccount));
    w.machine = "new";
    assert_eq!(w.log_in("bob"), Err(Cause::OtherAccount));
    w.person("bob").uid += 1;
    let who = w.identity("bob");
    w.rules().bind_unless_bound(&who).unwrap();
    namesake(&mut w, "bob");
    assert_eq!(w.log_in("bob"), Err(Cause::OtherAccount));
}

#[test]
fn a_new_name_for_an_enrolled_uid_is_not_passed_over_and_cannot_enrol_itself() {
    let mut w = world("");
    w.rules().set_rollout(true).unwrap();
    change_name(&mut w, "bob", "robert");
    assert!(!w.may_pass_over("robert") && w.may_pass_over("newcomer"));
    assert_eq!(w.type_in("robert", WRONG), Err(Cause::OtherName));
    assert_eq!(w.type_in("newcomer", WRONG), Err(Cause::NotEnrolled));
    assert!(why(w.enrol("robert", "second", &Authority::Rollout)).contains("invitation"));
}

#[test]
fn a_uid_is_free_again_once_its_account_is_known_to_be_gone() {
    let gone: [fn(&mut World); 3] = [
        |w| suspend(w, "bob", Suspension::Deleted),
        |w| w.remove_user("bob"),
        |w| {
            w.rules().remove_user(&name("bob"), Some(1001)).unwrap();
            assert!(!w.may_pass_over("frank"));
            suspend(w, "bob", Suspension::Deleted);
            assert!(w.account("bob").removed);
        },
    ];
    for known_gone in gone {
        let mut w = world("");
        w.rules().set_rollout(true).unwrap();
        change_name(&mut w, "bob", "frank");
        known_gone(&mut w);
        assert!(w.may_pass_over("frank") && w.privilege("frank", false).is_ok());
    }
}

#[test]
fn a_deleted_name_that_returns_with_its_uid_is_a_newcomer_unless_root_says_otherwise() {
    let mut w = world("");
    suspend(&mut w, "bob", Suspension::Deleted);
    suspend(&mut w, "bob", Suspension::ByAdmin);
    assert_eq!(w.news(), ["user-suspended bob"]);
    assert_eq!(w.log_in("bob"), Err(Cause::OtherAccount));
    let mut same = w.clone();
    rebind(&mut same, "bob").unwrap();
    assert!(same.log_in("bob").is_ok() && same.may_vouch("bob", "alice"));
    w.reset("bob");
    assert_eq!((w.count::<Relation>(), w.account("bob").bindings), (1, vec![]));
    w.enrol("bob", "second", &Authority::Admin).unwrap();
}

#[test]
fn renaming_moves_tokens_relations_limits_and_history() {
    let mut w = world("[vouching]\nsuspend_reverse = 'always'\nmax_per_asker = 1");
    w.give("alice", spec("spare", HOTP));
    w.rules().remove_token(&serial("spare")).unwrap();
    w.pair("alice", "bob");
    w.vouch("bob", "alice");
    let entry = w.entry(Kind::VouchcodeIssued);
    w.type_in("alice", WRONG).unwrap_err();
    change_name(&mut w, "alice", "alison");
    rename(&mut w, "alice", "alison").unwrap();

    assert_eq!(w.count::<Failures>(), 0);
    assert_eq!(w.rules().records.of_user::<Retired>(&name("alison")).unwrap().len(), 1);
    assert_eq!(w.objections("bob", "alison"), ["max_per_asker"]);
    assert_eq!(w.objections("alison", "bob"), ["suspend_reverse", "cool_off"]);
    assert!(w.account("alison").vouched && w.account("alison").is_named_in(&entry));
    assert!(w.account("alice").removed && !w.account("alice").is_named_in(&entry));
    assert_eq!(w.account("alice").bindings, []);
    assert_eq!(w.rules().dispute(&name("bob"), Some(&entry)), Ok(name("alison")));
    let tokencode = w.press("alice");
    assert_eq!(w.try_login("alison", true, &tokencode), Ok(Method::Token));
    namesake(&mut w, "alison");
    assert_eq!(w.type_in("alison", WRONG), Err(Cause::OtherAccount));
}

#[test]
fn a_rename_overwrites_nothing_and_loses_no_restriction() {
    let mut w = world("");
    assert!(why(rename(&mut w, "nobody", "newcomer")).contains("no record"));
    let taken: [fn(&mut World); 3] = [
        |w| w.give("newcomer", spec("spare", HOTP)),
        |w| drop(w.rules().add_helper(&name("newcomer"), &name("dave"), ChosenBy::Admin)),
        |w| {
            w.enrol("newcomer", "spare", &Authority::Admin).unwrap();
            w.rules().remove_token(&serial("spare")).unwrap();
        },
    ];
    for take in taken {
        let mut w = w.clone();
        take(&mut w);
        assert!(why(rename(&mut w, "bob", "newcomer")).contains("already has"));
    }
    w.reset("erin");
    assert!(why(rename(&mut w, "erin", "erin")).contains("already has"));

    w.vouch("bob", "alice");
    w.remove_user("alice");
    assert!(why(rename(&mut w, "alice", "newcomer")).contains("no record"));
    suspend(&mut w, "newcomer", Suspension::ByAdmin);
    rename(&mut w, "newcomer", "alice").unwrap();
    let account = w.account("alice");
    assert!(account.ever_enrolled && account.vouched && account.suspension.is_some());
}

#[test]
fn only_case_and_domain_make_a_respelling() {
    let respells = |old, new| is_respelling(&name(old), &name(new));
    for new in ["bob", "Bob@corp.example.org", r"CORP\bob"] {
        assert!(respells("BOB", new) && respells(new, "bob") && respells("bob@corp", new), "{new}");
    }
    assert!(!respells("bob", "robert") && !respells("bob@corp", "bob@lab"));
}

#[test]
fn a_suspension_stops_everything_and_deletes_nothing() {
    let mut w = world("");
    w.rules().set_rollout(true).unwrap();
    w.vouch("carol", "alice");
    w.issue("bob", "alice").unwrap();
    w.rules().record_visit(&name("alice"), Place::Host("web1".into())).unwrap();
    let proof = w.prove("alice");
    for login in ["alice", "newcomer"] {
        suspend(&mut w, login, Suspension::ByAdmin);
        assert!(why(w.privilege(login, false)).contains("user resume"));
    }
    assert_eq!(w.log_in("alice"), Err(Cause::Suspended));
    assert!(w.rules().change_pin(&proof, verifier("new")).is_err());
    assert!(w.account("alice").visits.is_empty() && !w.may_pass_over("newcomer"));
    assert_eq!(w.objections("bob", "alice"), ["standing"]);
    assert!(why(w.rules().check_privilege(&name("alice"), None, false)).contains("suspended"));

    w.rules().resume(&name("alice")).unwrap();
    assert!(why(w.rules().resume(&name("alice"))).contains("not suspended"));
    assert_eq!(w.redeem("alice", &["bob"]), Err(Cause::NoVouching));
    assert_eq!(w.type_in("alice", PASSWORD), Ok(Method::Vouched));
}

#[test]
fn whom_the_system_shuts_out_neither_helps_nor_is_helped() {
    for login in ["alice", "bob"] {
        let mut w = world("");
        w.issue("bob", "alice").unwrap();
        w.person(login).shut_out = true;
        assert!(w.explanation("bob", "alice", "standing").contains("account check"));
        assert_eq!(w.log_in(login), Err(Cause::ShutOut));
        assert_eq!(w.redeem("alice", &["bob"]), Err(Cause::ShutOut));
        w.person(login).shut_out = false;
        assert!(w.redeem("alice", &["bob"]).is_ok());
    }
}

#[test]
fn an_import_adds_nothing_to_a_leavers_record() {
    let mut w = world("");
    namesake(&mut w, "bob");
    let who = w.identity("bob");
    let token = w.rules().import_token(spec("spare", HOTP), Some(who.clone()));
    assert!(matches!(token, Ok(TokenImport::Skipped(why)) if why.contains("earlier account")));
    let member =
        StaffMember { who, name: None, email: None, phone: None, teams: [].into(), manager: None };
    assert!(matches!(w.rules().import_person(&member, true), Ok(StaffChange::Skipped(_))));
}

#[test]
fn a_removal_from_before_records_had_uids_hides_the_log_too() {
    let mut w = world("");
    w.store.put(&Account::new(name("newcomer"))).unwrap();
    for login in ["newcomer", "bob", "nobody"] {
        w.rules().note_old_removal(&name(login), 7).unwrap();
    }
    assert_eq!(["newcomer", "bob", "nobody"].map(|login| w.account(login).since), [7, 0, 0]);
}

#[test]
fn a_restore_follows_the_owner_that_the_live_store_knows() {
    let mut w = world("");
    let (backup, ends) = (w.account("bob"), w.store.memory.log.len() as u64);
    let restored = |w: &mut World| {
        let mut account = backup.clone();
        restore::follow_owner(&mut account, &w.account("bob"), ends);
        (Vec::from_iter(account.bindings.iter().map(|it| it.uid)), account.suspension)
    };
    let mut moved = w.clone();
    namesake(&mut moved, "bob");
    rebind(&mut moved, "bob").unwrap();
    suspend(&mut moved, "bob", Suspension::ByAdmin);
    assert_eq!(restored(&mut moved), (vec![4001], Some(Suspension::ByAdmin)));

    let mut gone = w.clone();
    namesake(&mut gone, "bob");
    gone.reset("bob");
    assert_eq!(restored(&mut gone), (vec![1001], Some(Suspension::Deleted)));

    w.remove_user("bob");
    assert_eq!(restored(&mut w), (vec![1001], None));
    w.enrol("bob", "second", &Authority::Admin).unwrap();
    assert_eq!(restored(&mut w), (vec![1001], Some(Suspension::Deleted)));
}

#[test]
fn a_newcomer_has_none_of_the_leavers_vouchings() {
    let mut w = world("[vouching]\nmax_per_asker = 1\nmax_per_helper = 1");
    w.vouch("bob", "alice");
    let entry = w.entry(Kind::VouchingCompleted);
    namesake(&mut w, "alice");
    w.reset("alice");
    assert!(!w.account("alice").vouched);
    w.enrol("alice", "second", &Authority::Admin).unwrap();
    assert_eq!(w.rules().dispute(&name("bob"), Some(&entry)), Ok(name("bob")));
    w.pair("carol", "alice");
    assert!(w.may_vouch("carol", "alice"));
}

#[test]
fn what_a_removed_user_was_chosen_for_does_not_pass_to_a_namesake() {
    let mut w = world("");
    w.remove_user("bob");
    w.rules().add_helper(&name("bob"), &name("dave"), ChosenBy::Admin).unwrap();
    let mut same = w.clone();
    namesake(&mut w, "bob");
    for (w, relations) in [(&mut same, 2), (&mut w, 1)] {
        w.enrol("bob", "second", &Authority::Admin).unwrap();
        assert_eq!(w.count::<Relation>(), relations);
    }
}

#[test]
fn so_does_one_whose_name_nobody_has_taken_yet() {
    let mut w = world("");
    w.rules().remove_token(&serial("bob")).unwrap();
    w.store.put(&Account { removed: true, ..Account::new(name("bob")) }).unwrap();
    let old = w.entry(Kind::HelperAdded).seq;
    assert_eq!(w.account("bob").name_at(old), None);
    w.enrol("bob", "second", &Authority::Admin).unwrap();
    assert_eq!(w.account("bob").name_at(old), None);
    assert!(w.account("bob").is_named_in(&w.entry(Kind::Enrolled)));
}
