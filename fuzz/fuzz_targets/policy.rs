#![no_main]

use libfuzzer_sys::fuzz_target;
use vouch_core::policy::{Person, Policy};
use vouch_fuzz::assert_plain;
use vouch_types::Purpose;

fuzz_target!(|file: &[u8]| {
    let policy = match Policy::parse(file) {
        Ok(policy) => policy,
        Err(mistake) => return mistake.to_string().lines().for_each(assert_plain),
    };
    policy.warnings().iter().for_each(|warning| assert_plain(warning));
    let login = "alice".parse().expect("it is a login");
    let asker = Person { groups: policy.named_groups(), ..Person::new(login, 1000) };
    for purpose in Purpose::ALL.iter().copied().filter(|purpose| policy.allows(*purpose)) {
        // No policy lets anyone in without a helper, or needs more than the prompt will take.
        let needed = policy.helpers_needed(&asker, purpose).max(policy.helpers_needed_on("db1"));
        assert!((1..=policy.most_helpers()).contains(&needed));
        assert!(policy.vouchcode_lifetime(&asker, purpose).millis() > 0);
    }
});
