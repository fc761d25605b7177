//! Web pages for Vouch. This program holds no seeds and decides nothing: it lays out the
//! daemon's conversations as forms.
//!
//! A request passes through `server` (connections and TLS), `guard` (who is asking, and may
//! they?) and one of the `pages`, which talks to the `daemon` and answers with one of the `views`.
#![forbid(unsafe_code)]

mod app;
mod csrf;
mod daemon;
mod form;
mod guard;
mod options;
mod pages;
mod seats;
mod server;
mod source;
mod table;
mod views;
mod visitor;

use std::alloc::System;
use std::io::Write;
use std::process::ExitCode;

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use zeroizing_alloc::ZeroAlloc;

use crate::options::Options;

/// PINs pass through the buffers of the HTTP and TLS libraries, which do not wipe them.
#[global_allocator]
static ALLOCATOR: ZeroAlloc<System> = ZeroAlloc(System);

fn main() -> ExitCode {
    match run(Options::from_command_line()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(why) => {
            log(&why);
            ExitCode::FAILURE
        }
    }
}

fn run(options: Options) -> Result<(), String> {
    prepare_process().map_err(|errno| format!("cannot set this process's limits: {errno}"))?;
    if nix::unistd::geteuid().is_root() {
        log("running as root is needless; use an account listed in vouchd's trusted_callers");
    }
    // The daemon does the slow work, so one thread is enough.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.map_err(|error| format!("cannot start: {error}"))?.block_on(server::serve(options))
}

/// Keeps secrets out of core dumps and debuggers, and makes room for every connection.
fn prepare_process() -> nix::Result<()> {
    setrlimit(Resource::RLIMIT_CORE, 0, 0)?;
    nix::sys::prctl::set_dumpable(false)?;
    let (_, most) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, most, most)
}

/// Unlike `eprintln!`, this outlives whatever was reading standard error.
fn log(line: &str) {
    let _ = std::io::stderr().write_all(format!("vouch-web: {line}\n").as_bytes());
}

/// Nothing here can go on safely without randomness, and Linux does not run out of it.
fn random<const BYTES: usize>() -> [u8; BYTES] {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes).expect("the kernel gave no random bytes");
    bytes
}
