//! The privileged piece, for a vouchd that is not root.

fn main() -> std::process::ExitCode {
    vouch_account_check::serve()
}
