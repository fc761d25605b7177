//! The real programs, on machines that vanish afterwards. `mk/demo.mk` has the targets.

mod fleet;
mod narration;
mod office;
mod shell;
mod story;

use std::process::ExitCode;

use office::Office;

fn main() -> ExitCode {
    match std::env::args().nth(1).as_deref() {
        Some("story") => story::play(&Office::open()),
        Some("shell") => shell::run(&Office::open()),
        Some("fleet") => fleet::play(),
        _ => {
            eprintln!("Usage, as root: demo story|shell|fleet");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}
