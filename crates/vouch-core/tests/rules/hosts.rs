use vouch_core::Memory;
use vouch_core::hosts::*;
use vouch_core::state::Period;
use vouch_types::{Secret, Span, Time};

fn at(seconds: i64) -> Time {
    Time::from_seconds(seconds)
}

fn holder(name: &str, fingerprint: &str) -> Holder {
    Holder {
        name: name.into(),
        fingerprint: fingerprint.into(),
        lineage: Lineage::default(),
        valid_from: at(0),
        expires_at: at(1000),
    }
}

fn invited(store: &mut Memory, secret: &str) -> Secret {
    let secret = Secret::new(secret);
    invite(store, "web1", &secret, Period::starting(at(0), Span::seconds(60))).unwrap();
    secret
}

#[test]
fn a_ticket_works_once_for_its_own_host_until_it_expires_or_is_replaced() {
    let store = &mut Memory::default();
    let (old, new) = (invited(store, "old"), invited(store, "new"));
    assert!(join(store, &old, &holder("web1", "a"), at(1)).is_err());
    assert!(join(store, &new, &holder("db1", "a"), at(1)).is_err());
    assert!(join(store, &new, &holder("web1", "a"), at(60)).is_err());
    assert!(join(store, &new, &holder("web1", "a"), at(59)).is_ok());
    assert!(join(store, &new, &holder("web1", "b"), at(59)).is_err());
}

#[test]
fn only_the_last_two_certificates_are_served_and_none_from_before_a_revocation() {
    let store = &mut Memory::default();
    let [a, b, c, d] = ["a", "b", "c", "d"].map(|fingerprint| holder("web1", fingerprint));
    let served = |store: &mut Memory| {
        [&a, &b, &c, &d].map(|holder| admit(store, holder, true, at(1)).is_ok())
    };
    let secret = invited(store, "first");
    join(store, &secret, &a, at(1)).unwrap();
    renew(store, &a, &b, at(1)).unwrap();
    assert!(renew(store, &b, &c, at(2)).is_err());
    renew(store, &b, &c, at(400)).unwrap();
    assert_eq!(served(store), [false, true, true, false]);
    assert!(admit(store, &c, true, at(1001)).is_err());

    let unused = invited(store, "second");
    revoke(store, "web1", at(1)).unwrap();
    assert!(renew(store, &c, &d, at(1)).is_err() && join(store, &unused, &d, at(1)).is_err());
    let secret = invited(store, "third");
    assert_eq!(served(store), [false; 4]);
    join(store, &secret, &d, at(1)).unwrap();
    assert_eq!(served(store), [false, false, false, true]);
}

#[test]
fn a_renewal_that_the_store_lost_is_served_but_not_one_of_an_earlier_joining() {
    let store = &mut Memory::default();
    let secret = invited(store, "ticket");
    join(store, &secret, &holder("web1", "a"), at(1)).unwrap();
    let renewed = Holder { expires_at: at(2000), ..holder("web1", "b") };
    assert!(admit(store, &renewed, true, at(1500)).is_ok());
    let stolen = Holder { lineage: Lineage(1), ..renewed };
    assert!(admit(store, &stolen, true, at(1500)).is_err());
}

#[test]
fn adding_a_host_again_revives_no_certificate_from_before_its_revocation() {
    let store = &mut Memory::default();
    let (old, new) = (holder("web1", "a"), Holder { valid_from: at(11), ..holder("web1", "b") });
    add(store, "web1", at(1)).unwrap();
    assert!(admit(store, &old, false, at(2)).is_ok());
    revoke(store, "web1", at(10)).unwrap();
    for _ in 0..2 {
        add(store, "web1", at(20)).unwrap();
        assert_eq!([&old, &new].map(|it| admit(store, it, false, at(21)).is_ok()), [false, true]);
    }
}

#[test]
fn a_relayed_call_takes_effect_only_while_its_host_is_a_member() {
    let store = &mut Memory::default();
    let secret = invited(store, "ticket");
    assert!(check_not_revoked(store, "web1").is_err());
    join(store, &secret, &holder("web1", "a"), at(1)).unwrap();
    assert!(check_not_revoked(store, "web1").is_ok() && check_not_revoked(store, "db1").is_err());
    revoke(store, "web1", at(2)).unwrap();
    assert!(check_not_revoked(store, "web1").is_err());
}
