//! From the arguments to an exit code.

use std::process::ExitCode;

use nix::sys::prctl;
use nix::sys::resource::{Resource, setrlimit};
use serde_json::json;
use vouch_types::text;

use crate::cli::Cli;
use crate::{Error, Result, output};

pub fn main() -> ExitCode {
    let (json, result) = match Cli::read() {
        Ok(Cli { context, command }) => {
            (context.json, forbid_core_dumps().and_then(|()| command.run(&context)))
        }
        Err(help) if !help.use_stderr() => (false, help.print().map_err(Error::writing)),
        Err(mistake) => {
            let json = std::env::args_os().any(|argument| argument == "--json");
            let words = text::clean_lines(&mistake.to_string());
            (json, Err(Error::usage(words.strip_prefix("error: ").unwrap_or(&words))))
        }
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            report(&error, json);
            ExitCode::from(error.exit_code())
        }
    }
}

/// The limit alone does not stop a dump that is piped to a collector, nor a debugger.
fn forbid_core_dumps() -> Result {
    setrlimit(Resource::RLIMIT_CORE, 0, 0)
        .and_then(|()| prctl::set_dumpable(false))
        .map_err(|errno| Error::failed(format!("Cannot turn core dumps off: {}.", errno.desc())))
}

fn report(error: &Error, json: bool) {
    let word = match error {
        Error::Daemon(failure) => json!(failure.problem),
        Error::Failed(_) => json!("failed"),
        Error::Usage(_) => json!("usage"),
        Error::Unreachable(_) => json!("unreachable"),
        Error::Silent | Error::Exit(_) => return,
    };
    output::say(error);
    if json {
        // If this fails too, the message and the exit code remain.
        let _ = output::json(&json!({ "error": word, "message": error.to_string() }));
    }
}
