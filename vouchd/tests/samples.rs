//! The samples in `etc/`, with the settings that they show switched on.

use vouch_core::policy::Policy;
use vouch_core::settings;
use vouchd::config::Config;

const POLICY: &str = include_str!("../../etc/policy.toml");
const CONFIG: &str = include_str!("../../etc/vouchd.toml");
const EXAMPLES: &str = "# The rest are examples, not defaults.";

/// A sample's prose has a space after the `#`, and its settings have none.
fn switched_on(sample: &str) -> Vec<u8> {
    let lines = sample.lines().filter(|line| !line.starts_with("# "));
    lines.map(|line| line.trim_start_matches('#')).collect::<Vec<_>>().join("\n").into_bytes()
}

#[test]
fn the_sample_policy_shows_the_real_defaults_and_valid_examples() {
    let (defaults, _) = POLICY.split_once(EXAMPLES).unwrap();
    assert_eq!(Policy::parse(&switched_on(defaults)), Ok(Policy::default()));
    assert!(Policy::parse(&switched_on(POLICY)).unwrap().log.keep_for.is_some());
}

#[test]
fn the_sample_configuration_shows_the_real_defaults_and_valid_examples() {
    let (shown, real) =
        (settings::parse::<Config>(&switched_on(CONFIG)).unwrap(), Config::default());
    assert_eq!((shown.socket, shown.state_dir), (real.socket, real.state_dir));
    assert!(shown.key_file.is_some());
}
