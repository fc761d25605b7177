//! This process: its limits, its log and its randomness.

use std::io::Write;

use nix::sys::resource::{Resource, getrlimit, setrlimit};

/// Keeps secrets out of core dumps and debuggers, and makes room for every connection.
pub fn prepare() -> nix::Result<()> {
    setrlimit(Resource::RLIMIT_CORE, 0, 0)?;
    nix::sys::prctl::set_dumpable(false)?;
    let (_, most) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, most, most)
}

/// Unlike `eprintln!`, this outlives whatever was reading standard error.
pub fn log(line: &str) {
    let _ = std::io::stderr().write_all(format!("vouch-web: {line}\n").as_bytes());
}

/// Nothing here can go on safely without randomness, and Linux does not run out of it.
pub fn random<const BYTES: usize>() -> [u8; BYTES] {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes).expect("the kernel gave no random bytes");
    bytes
}
