//! Web pages for Vouch. This program holds no seeds and decides nothing: it lays out the
//! daemon's conversations as forms.
//!
//! A request passes through `server` (connections and TLS), `routes`, `guard` (who is asking,
//! and may they?) and one of the `pages`, which talks to the `daemon` and answers with one of the
//! `views`. No module imports one that comes before it on that way.
#![forbid(unsafe_code)]

mod app;
mod bounded_map;
mod csrf;
mod daemon;
mod form;
mod guard;
mod kept;
mod options;
mod pages;
mod process;
mod routes;
mod server;
mod source;
mod views;
mod visit;
mod visitor;
mod work_limit;

use std::alloc::System;
use std::process::ExitCode;

use zeroizing_alloc::ZeroAlloc;

use crate::options::Options;
use crate::process::log;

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
    process::prepare().map_err(|errno| format!("cannot set this process's limits: {errno}"))?;
    if nix::unistd::geteuid().is_root() {
        log("running as root is needless; use an account listed in vouchd's trusted_callers");
    }
    // The daemon does the slow work, so one thread is enough.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.map_err(|error| format!("cannot start: {error}"))?.block_on(server::serve(options))
}
