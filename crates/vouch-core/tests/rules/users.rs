use crate::world::*;

#[test]
fn revoke_ends_the_password_and_the_vouchings_on_both_sides() {
    let (mut w, alice) = (world("[vouching]\ncool_off = '1ms'"), name("alice"));
    w.pair("alice", "dave");
    w.vouch("bob", "alice");
    w.wait(MOMENT);
    w.issue("carol", "alice").unwrap();
    w.issue("alice", "dave").unwrap();
    assert_eq!(w.rules().revoke(&alice), Ok(Revoked { vouchings: 2, temporary_password: true }));
    assert_eq!(w.rules().revoke(&alice), Ok(Revoked { vouchings: 0, temporary_password: false }));
    assert_eq!(w.type_in("alice", PASSWORD), Err(Cause::WrongPasscode));
    assert_eq!(w.log_in("alice"), Ok(Method::Token));
}

#[test]
fn reset_takes_both_factors_and_shelves_hardware_but_keeps_the_helpers() {
    let mut w = world("");
    w.give("alice", spec("fob", HOTP));
    w.give("alice", backup_spec("paper", "111111"));
    w.vouch("bob", "alice");
    w.reset("alice");
    assert_eq!(w.log_in("alice"), Err(Cause::NotEnrolled));
    assert_eq!(w.token("fob").owner, None);
    assert_eq!(w.count::<Retired>(), 2);
    w.enrol("alice", "phone", &Authority::Admin).unwrap();
    assert_eq!(w.type_in("alice", PASSWORD), Err(Cause::WrongPasscode));
    assert!(w.may_vouch("bob", "alice"));
}

#[test]
fn removal_ends_every_relation_and_keeps_only_what_guards_the_name() {
    let (mut w, alice) = (world(""), name("alice"));
    w.pair("alice", "dave");
    w.pair("bob", "erin");
    w.vouch("bob", "alice");
    w.rules().set_email(&alice, Some("alice@example.org")).unwrap();
    let bindings = w.account("alice").bindings;
    w.remove_user("alice");
    assert_eq!(w.count::<Relation>(), 1);
    assert_eq!(w.entry(Kind::UserRemoved).event.old_email.unwrap(), "alice@example.org");
    let left = Account { ever_enrolled: true, vouched: true, removed: true, ..Account::new(alice) };
    let since = w.store.memory.log.len() as u64;
    assert!(w.account("alice") == Account { bindings, since, ..left });
}

#[test]
fn a_change_of_address_names_the_old_one() {
    let (mut w, alice) = (world(""), name("alice"));
    for address in ["a.b+c@example.org", "a.b+c@example.org", "zoë@example.org"] {
        w.rules().set_email(&alice, Some(address)).unwrap();
    }
    assert_eq!(w.news(), ["email-changed alice"; 2]);
    assert_eq!(w.entry(Kind::EmailChanged).event.old_email.unwrap(), "a.b+c@example.org");
}

#[test]
fn an_address_is_nothing_else_in_a_header() {
    let long = format!("{}@example.org", "a".repeat(243));
    for address in
        ["alice", "@example.org", "a@", "a..b@c", "a@b\r\nBcc: c", "a@b,c@d", "<a@b>", &long]
    {
        assert!(world("").rules().set_email(&name("alice"), Some(address)).is_err(), "{address}");
    }
}
