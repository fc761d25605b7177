//! One login at a time, and what the module and the idle daemon weigh.

use vouch_core::policy::Pin;
use vouch_tests::{built, libpam, pam};

use crate::peers::{self, Peer};
use crate::report::{at_most, figure, race, time};
use crate::rig::{CHEAPEST_HASH, Rig};

pub fn beside_peers() {
    let (full, cheap) =
        (Rig::new(&["alice", "peer"], ""), Rig::new(&["alice", "peer"], CHEAPEST_HASH));
    let (alice, cheap_alice) = (full.machine.enroll("alice"), cheap.machine.enroll("alice"));
    let unix = Peer::unix(&full);
    let [login, libsodium, bare, _] = race(
        200,
        [
            ("pam_vouch, whole login", &mut || full.login(&alice)),
            ("libsodium, one Argon2id hash", &mut peers::libsodium),
            ("argon2 crate, one Argon2id hash", &mut peers::argon2_crate),
            ("pam_unix, yescrypt", &mut || unix.login()),
        ],
    );
    at_most("login against the crate's bare hash", login / bare, "x", 1.15);
    at_most("login against libsodium's bare hash", login / libsodium, "x", 1.10);

    println!("The next two peers hash no PIN, so pam_vouch has its hash at the minimum here.");
    let (oath, google) = (Peer::oath(&cheap), Peer::google_authenticator(&cheap));
    let [unhashed, oath, _] = race(
        500,
        [
            ("pam_vouch, hash at its minimum", &mut || cheap.login(&cheap_alice)),
            ("pam_oath, one user", &mut || oath.login()),
            ("pam_google_authenticator", &mut || google.login()),
        ],
    );
    at_most("login without the hash against pam_oath", unhashed / oath, "x", 1.0);

    let module = built("libpam_vouch.so").metadata().expect("the module is built").len();
    at_most("module, stripped", module as f64 / 1000.0, "KB", 600.0);
    at_most(
        "idle daemon after these logins, hash at its minimum",
        cheap.memory("VmRSS"),
        "MB",
        20.0,
    );
    figure("the same with the default hash", full.memory("VmRSS"), "MB");
    figure(
        "  of which each core that has hashed keeps",
        f64::from(Pin::default().hash_memory_kib) * 1024.0 / 1e6,
        "MB",
    );
}

/// With what sshd leaves in PAM's environment after a key.
pub fn after_a_key() {
    let rig = Rig::new(&["alice", "bob"], "[login]\nremember_for = '8h'\n");
    let (machine, alice, bob) =
        (&rig.machine, rig.machine.enroll("alice"), rig.machine.enroll("bob"));
    machine.set_pam("sshd", "auth required pam_vouch.so\n");
    let (hers, his) = (machine.security_key("alice"), machine.ordinary_key("bob"));
    hers.enrol();
    machine.pam("bob").putenv(&his.as_verified()).answers(&[&bob.pin, &bob.code()]).succeeded();
    let log_in = |key: &str, user: &str, pin: &str| {
        machine.inside(|| {
            time(|| assert_eq!(libpam::authenticate_after(key, user, pin), pam::SUCCESS))
        })
    };
    let [remembered] =
        race(500, [("a remembered login", &mut || log_in(&his.as_verified(), "bob", ""))]);
    at_most("that login", remembered, "ms", 3.0);

    machine.reload_policy("").expect("the defaults load");
    let [by_key, libsodium] = race(
        200,
        [
            ("a login with a security key", &mut || {
                log_in(&hers.as_verified(), "alice", &alice.pin)
            }),
            ("libsodium, one Argon2id hash", &mut peers::libsodium),
        ],
    );
    at_most("that login against the hash", by_key / libsodium, "x", 1.10);
}
