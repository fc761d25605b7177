//! Throwaway Linux machines for end-to-end tests, demos and benchmarks. `tests/README.md` shows
//! the API.
//!
//! Everything here panics, with what it saw, where a test could not go on.

mod account_check;
mod accounts;
mod command;
mod daemon;
mod faults;
mod filesystem;
pub mod fleet;
pub mod libpam;
mod machine;
mod namespaces;
mod network;
pub mod pam;
mod people;
mod security_key;
mod spending;
mod sshd;
mod syslog;
mod terminal;
mod token;
pub mod web;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use command::{Cmd, Output, Process};
pub use daemon::{CONFIG, DAEMON_LOG, POLICY, fast_policy};
pub use faults::scaled;
pub use filesystem::{CHECKOUT, module_path};
pub use machine::{Builder, Machine};
pub use nix::sys::signal::Signal;
pub use people::{Person, TEMPORARY_PASSWORD};
pub use security_key::{SECURITY_KEY_PROVIDER, SshKey};
pub use spending::Spending;
pub use terminal::{Terminal, emulator, vouchcode_in};
pub use token::Token;
pub use vouch_proto::DEFAULT_SOCKET as SOCKET;

/// How long any one wait may take. Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Polls until `condition` holds.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// Polls until `attempt` yields something.
#[track_caller]
pub fn wait_for<T>(what: &str, attempt: impl FnMut() -> Option<T>) -> T {
    within(PATIENCE, attempt).unwrap_or_else(|| panic!("gave up waiting until {what}"))
}

fn within<T>(patience: Duration, mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let started = Instant::now();
    while started.elapsed() < patience {
        if let Some(found) = attempt() {
            return Some(found);
        }
        let pause = started.elapsed() / 10;
        std::thread::sleep(pause.clamp(Duration::from_millis(1), Duration::from_millis(100)));
    }
    None
}

/// The project's folder, as seen from outside any machine.
pub fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("tests/ is inside the checkout")
}

/// A file that cargo built in the running program's own profile, such as `vouchd`.
pub fn built(name: &str) -> PathBuf {
    static PROFILE: std::sync::LazyLock<PathBuf> = std::sync::LazyLock::new(|| {
        let program = std::env::current_exe().expect("the running program has a path");
        let mut folders = program.ancestors().skip(1);
        let profile = folders.find(|f| !f.ends_with("deps") && !f.ends_with("examples"));
        profile.expect("the program is in cargo's target folder").to_owned()
    });
    PROFILE.join(name)
}

/// Asserts that `text` holds `part`, and shows both if not.
#[track_caller]
pub fn assert_has(text: impl AsRef<str>, part: impl AsRef<str>) {
    let (text, part) = (text.as_ref(), part.as_ref());
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}

#[track_caller]
pub fn assert_lacks(text: impl AsRef<str>, part: impl AsRef<str>) {
    let (text, part) = (text.as_ref(), part.as_ref());
    assert!(!text.contains(part), "did not expect {part:?} in:\n{text}");
}
