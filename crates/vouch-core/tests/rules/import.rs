use crate::tokencodes::{hotp, totp};
use crate::world::*;

/// "imported", or why not.
fn import(w: &mut World, spec: TokenSpec, owner: Option<&str>) -> String {
    match w.rules().import_token(spec, owner.map(identity)).unwrap() {
        TokenImport::Imported(_) => "imported".to_owned(),
        TokenImport::Skipped(why) => why,
    }
}

fn erin(teams: &[&str], manager: Option<&str>) -> StaffMember {
    let teams = teams.iter().map(|team| team.to_string()).collect();
    let (full_name, email) = (Some("Erin".to_owned()), Some("erin@example.org".to_owned()));
    StaffMember {
        who: identity("erin"),
        name: full_name,
        email,
        phone: None,
        teams,
        manager: manager.map(identity),
    }
}

fn staff(w: &mut World, member: &StaffMember) -> StaffChange {
    w.rules().import_person(member, true).unwrap()
}

#[test]
fn importing_again_moves_a_counter_on_but_never_back() {
    let mut w = world("");
    assert_eq!(import(&mut w, spec("t", hotp(5)), Some("alice")), "imported");
    assert_eq!(w.news(), ["token-assigned alice #t"]);
    assert_eq!(import(&mut w, spec("t", hotp(2)), Some("alice")), "already imported");
    assert!(import(&mut w, spec("t", hotp(2)), Some("bob")).contains("token assign t bob"));
    assert!(import(&mut w, spec("t", hotp(9)), None).contains("count as spent here too"));
    assert!(w.token("t").spec().algorithm == hotp(9));

    import(&mut w, spec("c", totp(0, Some(5))), None);
    import(&mut w, spec("c", totp(0, Some(9))), None);
    assert!(w.token("c").spec().algorithm == totp(0, Some(9)));
}

#[test]
fn backup_codes_used_on_either_side_are_spent() {
    let mut w = world("");
    import(&mut w, backup_spec("paper", "111111 222222 333333 444444"), Some("alice"));
    w.type_in("alice", "333333").unwrap();
    import(&mut w, backup_spec("paper", "111111 333333"), Some("alice"));
    assert_eq!(w.token("paper").spec().seed.expose(), b"111111");
    assert!(import(&mut w, backup_spec("paper", "555555"), None).contains("conflict"));
}

#[test]
fn another_seed_or_kind_is_a_conflict_and_a_bad_token_is_skipped() {
    let mut w = world("");
    for other in
        [TokenSpec { seed: seed("alicia"), ..spec("alice", HOTP) }, spec("alice", totp(0, None))]
    {
        assert!(import(&mut w, other, None).contains("conflict"));
    }
    let short = TokenSpec { seed: Secret::new("short"), ..spec("t", HOTP) };
    assert!(import(&mut w, short, None).contains("shorter"));
    let renamed = TokenSpec { serial: serial("t"), ..spec("alice", HOTP) };
    assert_eq!(import(&mut w, renamed, Some("alice")), "already imported, as alice");
}

#[test]
fn a_removed_token_comes_back_with_its_codes_still_spent_under_any_serial() {
    for (label, owner) in [("alice", None), ("renamed", Some("alice"))] {
        let mut w = world("");
        w.log_in("alice").unwrap();
        w.rules().remove_token(&serial("alice")).unwrap();
        import(&mut w, TokenSpec { serial: serial(label), ..spec("alice", HOTP) }, owner);
        assert!(w.token(label).spec().algorithm == hotp(1));
    }
}

#[test]
fn a_staff_list_reports_what_it_changes() {
    let mut w = world("");
    let added = StaffChange::Added("name Erin; teams ops; e-mail erin@example.org".into());
    assert_eq!(staff(&mut w, &erin(&["ops"], None)), added);
    assert_eq!(staff(&mut w, &erin(&["ops"], Some("erin"))), StaffChange::Unchanged);
    let blank = StaffMember { name: None, email: None, ..erin(&[], None) };
    assert_eq!(staff(&mut w, &blank), StaffChange::Changed("teams none".into()));
    assert_eq!(w.account("erin").name.unwrap(), "Erin");
}

#[test]
fn a_bad_address_or_too_many_teams_skips_the_person() {
    let mut w = world("");
    let in_teams = |count: u32| StaffMember {
        teams: (0..count).map(|team| team.to_string()).collect(),
        ..erin(&[], None)
    };
    for member in [StaffMember { email: Some("erin".into()), ..erin(&[], None) }, in_teams(101)] {
        assert!(matches!(staff(&mut w, &member), StaffChange::Skipped(_)));
    }
    assert!(matches!(staff(&mut w, &in_teams(100)), StaffChange::Added(_)));
}

#[test]
fn a_removed_user_returns_with_the_staff_list() {
    let mut w = world("");
    w.remove_user("erin");
    staff(&mut w, &StaffMember { email: None, ..erin(&[], None) });
    assert!(!w.account("erin").removed);
}

#[test]
fn a_new_manager_replaces_the_old_one_and_no_other_helper() {
    let mut w = world("");
    w.pair("bob", "erin");
    staff(&mut w, &erin(&[], Some("carol")));
    w.accept("carol", "erin").unwrap();
    assert_eq!(staff(&mut w, &erin(&[], Some("carol"))), StaffChange::Unchanged);
    w.news();
    staff(&mut w, &erin(&[], Some("dave")));
    assert_eq!(w.news(), ["helper-removed carol for erin", "helper-added dave for erin"]);
    staff(&mut w, &erin(&[], Some("bob")));
    assert_eq!(w.news(), ["helper-removed dave for erin"]);
}

#[test]
fn a_prune_needs_every_row_and_past_a_tenth_and_five_people_its_own_flag() {
    use vouch_core::rules::Prune;
    for (staff, leavers, is_few) in [(6, 5, true), (6, 6, false), (60, 6, true), (59, 6, false)] {
        assert_eq!(Prune::Few.check(staff, leavers, 0).is_ok(), is_few, "{leavers} of {staff}");
        assert_eq!(Prune::Many.check(staff, leavers, 0), Ok(()));
        assert!(why(Prune::Many.check(staff, leavers, 1)).contains("skipped"));
    }
}
