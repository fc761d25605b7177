#![no_main]

use libfuzzer_sys::fuzz_target;
use vouch_core::ssh::SecurityKey;
use vouch_fuzz::assert_plain;

fuzz_target!(|bytes: &[u8]| {
    if let Ok(key) = SecurityKey::parse(bytes) {
        assert_plain(&key.line());
        let sent = SecurityKey::parse(key.line().as_bytes())
            .expect("the daemon reads what vouchctl sends");
        assert_eq!(sent.fingerprint(), key.fingerprint());
    }
    for file in [
        &include_bytes!("../seeds/ssh_keys/ecdsa")[..],
        include_bytes!("../seeds/ssh_keys/ed25519"),
    ] {
        let key = SecurityKey::parse(file).expect("it is a security key");
        assert_eq!(key.was_touched("nobody has signed this", bytes), None);
    }
});
