use crate::world::*;

/// Whether each attempt gets in, with a right or wrong PIN and the code at a place.
fn tries(w: &mut World, label: &str, attempts: &[(bool, u64)]) -> Vec<bool> {
    attempts
        .iter()
        .map(|(pin, place)| w.try_login("alice", *pin, &code_of(label, *place)).is_ok())
        .collect()
}

#[test]
fn two_logins_in_a_row_catch_up_with_a_counter() {
    for (first, works) in [(11, true), (100, true), (101, false)] {
        let mut w = world("");
        assert_eq!(tries(&mut w, "alice", &[(true, first), (true, first + 1)]), [false, works]);
        assert_eq!(w.news().contains(&"token-resynced alice #alice".to_owned()), works);
    }
    let mut w = world("");
    let after = [(true, 50), (true, 51), (true, 50), (true, 51), (true, 0), (true, 52)];
    assert_eq!(tries(&mut w, "alice", &after), [false, true, false, false, false, true]);
}

#[test]
fn and_with_a_clock_that_is_up_to_ten_minutes_off() {
    for (off, works) in [(8, true), (20, true), (21, false), (-20, true), (-21, false)] {
        let mut w = world("");
        let totp = Algorithm::Totp {
            hash: Hash::Sha1,
            digits: 6,
            period: 30,
            drift: 0,
            used_through: None,
        };
        w.give("alice", spec("phone", totp));
        let step = (w.now.seconds() / 30 + off) as u64;
        let results = [0, 1, 2].map(|next| {
            let got_in = tries(&mut w, "phone", &[(true, step + next)])[0];
            w.wait(Span::seconds(30));
            got_in
        });
        assert_eq!(results, [false, works, works], "{off}");
    }
}

#[test]
fn both_need_the_pin_and_nothing_of_hers_between_them() {
    for attempts in [
        &[(false, 20), (true, 21)][..],
        &[(true, 20), (false, 21)],
        &[(true, 20), (true, 22)],
        &[(true, 20), (true, 20)],
        &[(true, 20), (true, 5000), (true, 21)],
        &[(true, 20), (true, 0), (true, 21)],
    ] {
        assert!(!tries(&mut world(""), "alice", attempts).pop().unwrap(), "{attempts:?}");
    }
    assert!(tries(&mut world(""), "alice", &[(true, 20), (false, 5000), (true, 21)])[2]);
    let mut w = world("");
    tries(&mut w, "alice", &[(true, 20)]);
    w.wait(Span::minutes(10));
    assert_eq!(tries(&mut w, "alice", &[(true, 21)]), [false]);
}

#[test]
fn a_thief_gains_no_guesses_by_pressing_the_token_out_of_reach() {
    let mut w = world("[login]\nlock_after = 2");
    tries(&mut w, "alice", &[(false, 20), (false, 30)]);
    assert_eq!(w.account("alice").token_lock, Lock::default());
    tries(&mut w, "alice", &[(false, 31), (false, 32)]);
    assert_eq!(tries(&mut w, "alice", &[(true, 33), (true, 34)]), [false, false]);
    assert!(w.news().iter().all(|entry| entry.starts_with("refused")));
}

#[test]
fn a_suspended_token_does_not_catch_up() {
    let mut w = world("");
    w.report_lost("alice");
    w.give("alice", spec("new", HOTP));
    assert_eq!(tries(&mut w, "alice", &[(true, 20), (true, 21)]), [false, false]);
}
