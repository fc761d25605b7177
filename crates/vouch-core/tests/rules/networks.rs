use crate::world::*;

fn from(w: &mut World, remote: &str) {
    w.origin.remote_host = Some(remote.to_owned());
}

fn is_known(w: &mut World) -> bool {
    w.account("alice").networks.include(&w.origin, w.policy.vouching.window, w.now)
}

#[test]
fn a_network_is_a_24_a_48_or_a_name() {
    for (first, second, same) in [
        ("192.0.2.0", "192.0.2.255", true),
        ("192.0.2.255", "192.0.3.0", false),
        ("192.0.2.7", "64.0.2.7", false),
        ("192.0.2.7", "::ffff:192.0.2.9", true),
        ("::ffff:192.0.2.7", "::ffff:198.51.100.7", false),
        ("2001:db8:2::", "[2001:db8:2:ffff::1]", true),
        ("2001:db8:2::1", "2001:db8:3::1", false),
        ("fe80::1%eth0", "fe80::2", true),
        ("192.0.2.7", "0:c0:2::1", false),
        ("Desk.example.org", "desk.example.org", true),
        ("desk.example.org", "cafe.example.org", false),
        ("192.0.2.7", "c00002/24", false),
    ] {
        let mut w = world("");
        from(&mut w, first);
        w.log_in("alice").unwrap();
        from(&mut w, second);
        assert_eq!(is_known(&mut w.at("db1")), same, "{first} and {second}");
    }
}

#[test]
fn a_console_is_one_program_on_one_host() {
    let mut w = world("");
    w.origin.service = Some("login".into());
    w.log_in("alice").unwrap();
    assert!(is_known(&mut w) && !is_known(&mut w.at("db1")));
    w.origin.service = Some("gdm".into());
    assert!(!is_known(&mut w));
}

#[test]
fn only_a_token_login_from_a_place_that_the_system_names_is_remembered() {
    let lessons: [fn(&mut World); 3] = [
        |w| w.origin.service = Some("sudo".into()),
        |w| w.origin.service = None,
        |w| w.origin.unprivileged = true,
    ];
    for lesson in lessons {
        let mut w = world("");
        lesson(&mut w);
        w.log_in("alice").unwrap();
        assert!(w.account("alice").networks.is_empty() && !is_known(&mut w));
    }
    let mut w = world("");
    w.vouch("bob", "alice");
    w.type_in("alice", PASSWORD).unwrap();
    w.type_in("alice", WRONG).unwrap_err();
    assert!(!is_known(&mut w));
}

#[test]
fn a_users_own_program_cannot_claim_her_network() {
    let mut w = world("");
    from(&mut w, "192.0.2.7");
    w.log_in("alice").unwrap();
    w.origin.unprivileged = true;
    assert!(!is_known(&mut w));
}

#[test]
fn a_network_is_known_for_the_window_after_its_last_login_or_until_a_reset() {
    let mut w = world("");
    w.log_in("alice").unwrap();
    w.wait(Span::days(1));
    w.log_in("alice").unwrap();
    w.wait(Span::days(30));
    assert!(!is_known(&mut w));
    w.set_back(MOMENT);
    assert!(is_known(&mut w));
    w.reset("alice");
    assert!(!is_known(&mut w));
}

#[test]
fn the_sixteen_latest_networks_are_kept() {
    let mut w = world("");
    for network in (0..16).chain([0, 0, 16]) {
        from(&mut w, &format!("10.0.{network}.1"));
        w.log_in("alice").unwrap();
    }
    for network in 0..=16 {
        from(&mut w, &format!("10.0.{network}.1"));
        assert_eq!(is_known(&mut w), network != 1, "{network}");
    }
}
