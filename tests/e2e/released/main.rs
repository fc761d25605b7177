//! What the release stored, sent and printed still holds. `tests/fixtures/released/README.md`
//! describes the recording.

mod calls;
mod flags;
mod frames;
mod likeness;
mod mixed;
mod newer;
mod recorder;
mod site;
mod stores;
mod tls;

use std::path::PathBuf;

use serde::de::DeserializeOwned;

const EVERYTHING: [&str; 4] = ["vouchd", "vouchctl", "vouch-web", "libpam_vouch.so"];

fn fixture_path(name: &str) -> PathBuf {
    vouch_tests::checkout().join("tests/fixtures/released").join(name)
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(fixture_path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

/// A fixture with one JSON value after another.
fn recorded<T: DeserializeOwned>(name: &str) -> Vec<T> {
    let bytes = fixture(name);
    let values: Result<Vec<T>, _> =
        serde_json::Deserializer::from_slice(&bytes).into_iter().collect();
    let values = values.unwrap_or_else(|error| panic!("{name}: {error}"));
    assert!(!values.is_empty(), "{name} is empty");
    values
}

/// The folder of the release's programs, which only the ignored tests need.
fn released_programs() -> PathBuf {
    std::env::var_os("VOUCH_RELEASED").expect("run this through `make test-upgrade`").into()
}
