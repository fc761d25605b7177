//! The Vouch daemon.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

/// Parsers and libraries make copies of secrets that no wrapper type can reach.
#[global_allocator]
static ALLOCATOR: zeroizing_alloc::ZeroAlloc<std::alloc::System> =
    zeroizing_alloc::ZeroAlloc(std::alloc::System);

/// The Vouch daemon. It runs in the foreground; SIGHUP reloads the policy.
#[derive(Parser)]
#[command(version, after_help = "Example:\n  vouchd --config-dir /etc/vouch")]
struct Arguments {
    /// The folder of vouchd.toml, policy.toml and helper-agreement.txt, all of them optional
    #[arg(long, value_name = "DIR", default_value = "/etc/vouch")]
    config_dir: PathBuf,
    /// Act as vouch-account-check, for a daemon that is root
    #[arg(long, hide = true)]
    account_check: bool,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    if arguments.account_check {
        return vouch_account_check::serve();
    }
    vouchd::journal::start();
    match vouchd::run(&arguments.config_dir) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!("{error}");
            ExitCode::FAILURE
        }
    }
}
