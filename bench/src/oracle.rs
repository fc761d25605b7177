//! Whether the time that a refusal takes shows its cause.

use std::ffi::CString;
use std::time::Instant;

use vouch_tests::libpam;
use vouch_tests::pam::{self, Event};

use crate::report::{at_most, figure, times};
use crate::rig::Rig;

const SAMPLES: usize = 120;
/// Shorter than the default, which makes the run quicker and a leak no easier to hide. It must
/// cover two hashes: a PIN's and a temporary password's.
const POLICY: &str = "[login]\nrefusal_delay = '200ms'\nsource_limit = 1000000\nlock_for = '1d'\n";

/// The Kolmogorov-Smirnov statistic: the widest gap between two samples' distributions.
fn gap(one: &[f64], other: &[f64]) -> f64 {
    let below = |samples: &[f64], limit: f64| {
        samples.iter().filter(|each| **each <= limit).count() as f64 / samples.len() as f64
    };
    one.iter()
        .chain(other)
        .map(|limit| (below(one, *limit) - below(other, *limit)).abs())
        .fold(0.0, f64::max)
}

/// Milliseconds up to the first prompt, and from the last answer to the refusal.
fn refusal(rig: &Rig, user: &str, answers: [&str; 2]) -> [f64; 2] {
    let c_string = |text: &str| CString::new(text).expect("it holds no NUL");
    rig.machine.inside(|| {
        let (started, mut asked) = (Instant::now(), Vec::new());
        let mut listener = |event: Event| {
            matches!(event, Event::Prompt { .. }).then(|| {
                asked.push(Instant::now());
                c_string(answers[asked.len() - 1])
            })
        };
        let code = libpam::converse_once("vouch", user, &mut listener);
        assert_eq!((code, asked.len()), (pam::AUTH_ERR, 2), "{user}");
        [asked[0] - started, asked[1].elapsed()].map(|time| time.as_secs_f64() * 1000.0)
    })
}

/// The widest gap between any two causes, against what chance alone would make.
fn compare(stage: &str, causes: [&str; 5], samples: [Vec<f64>; 5]) {
    for (cause, samples) in causes.iter().zip(&samples) {
        times(&format!("{stage}: {cause}"), samples);
    }
    let pairs = (0..5).flat_map(|one| (0..one).map(move |other| (one, other)));
    let widest = pairs.map(|(one, other)| gap(&samples[one], &samples[other])).fold(0.0, f64::max);
    // Samples of one distribution pass this in 1 run of 100, over the ten pairs together.
    let chance = (-(0.001f64 / 2.0).ln() / SAMPLES as f64).sqrt();
    let limit = (chance * 100.0).round() / 100.0;
    at_most("widest gap between any two (Kolmogorov-Smirnov)", widest, "", limit);
    let leaky: Vec<f64> = samples[1].iter().map(|time| time + 0.5).collect();
    figure("the gap that a leak of 0.5 ms would make", gap(&leaky, &samples[2]), "");
}

pub fn refusal_times() {
    let rig = Rig::new(&["alice", "bob", "locked", "vouched"], &format!("{POLICY}lock_after = 1"));
    let machine = &rig.machine;
    let [alice, bob, locked, vouched] =
        ["alice", "bob", "locked", "vouched"].map(|name| machine.enroll(name));
    machine.pair(&bob, &vouched);
    machine.get_vouched(&vouched, &bob);
    machine.pam("locked").answers(&["wrong pin", &locked.code()]).refused();
    machine.reload_policy(format!("{POLICY}lock_after = 1000000")).expect("the policy loads");

    let refuse = |user: &str, pin: &str, passcode: &str| refusal(&rig, user, [pin, passcode]);
    let causes: [(&str, &dyn Fn() -> [f64; 2]); 5] = [
        ("unknown user", &|| refuse("nobody-here", "wrong pin", "000000")),
        ("wrong PIN", &|| refuse("alice", "wrong pin", &alice.code())),
        ("wrong passcode", &|| refuse("bob", &bob.pin, &bob.token.wrong_code())),
        ("locked account, both right", &|| refuse("locked", &locked.pin, &locked.code())),
        ("user with a temporary password", &|| refuse("vouched", &vouched.pin, "wrong password")),
    ];
    let mut samples: [Vec<[f64; 2]>; 5] = Default::default();
    for round in 0..SAMPLES {
        // Steps of 1 to 4 each visit all five, in another order.
        for place in (0..5).map(|turn| (round + turn * (1 + round % 4)) % 5) {
            samples[place].push(causes[place].1());
        }
    }
    for (place, stage) in ["first prompt", "refusal"].into_iter().enumerate() {
        let of_stage = samples.each_ref().map(|all| all.iter().map(|it| it[place]).collect());
        compare(stage, causes.map(|(cause, _)| cause), of_stage);
    }
}
