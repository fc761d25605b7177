#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use vouch_core::policy::Policy;
use vouch_core::state::Verifier;
use vouch_core::typed::{normal, split};
use vouch_core::{otp, strength};
use vouch_fuzz::assert_plain;
use vouch_types::Secret;

static POLICY: LazyLock<Policy> = LazyLock::new(Policy::default);

// The first byte is the PIN's length and age, and the rest a PIN and a passcode typed as one.
fuzz_target!(|bytes: &[u8]| {
    let Some((length, typed)) = bytes.split_first() else { return };
    let stored = Verifier {
        length: usize::from(length / 2),
        normalised: length % 2 == 1,
        ..Verifier::default()
    };
    let (pin, passcode) = split(&Secret::new(typed), Some(&stored));
    assert_eq!([pin.expose(), passcode.expose()].concat(), typed);
    assert!(normal(&normal(&pin)) == normal(&pin));

    let user = "alice".parse().expect("it is a login");
    let long_enough = |secret: &Secret, least: u32| {
        let characters = String::from_utf8_lossy(normal(secret).expose()).chars().count();
        characters >= least as usize && secret.len() <= strength::MAX_BYTES
    };
    match strength::check_pin(&pin, &user, &POLICY) {
        Ok(()) => assert!(long_enough(&pin, POLICY.pin.min_length) && !pin.expose().contains(&0)),
        Err(why) => assert_plain(&why),
    }
    match strength::check_password(&passcode, &pin, &user, &POLICY) {
        Ok(()) => {
            assert!(long_enough(&passcode, POLICY.temporary_password.min_length));
            assert!(passcode != pin && otp::tokencode(&passcode).is_none());
        }
        Err(why) => assert_plain(&why),
    }
});
