//! `make demo` and `make demo-shell`: the real programs, on a server that vanishes afterwards.

mod shell;
mod story;

use std::process::ExitCode;

use vouch_tests::{Machine, POLICY, Person};

const WEB_USER: &str = "vouch-web";

/// A server on the default policy, where Bob has agreed to help Alice.
struct Office {
    server: Machine,
    alice: Person,
    bob: Person,
}

impl Office {
    fn open() -> Self {
        let server = Machine::builder()
            .name("server")
            .users(&["alice", "bob", "carol", WEB_USER])
            .file(POLICY, "# The defaults. docs/policy.md lists the keys.\n")
            .config(&format!("trusted_callers = [\"{WEB_USER}\"]\n"))
            .start();
        let [alice, bob] = ["alice", "bob"].map(|name| server.enroll(name));
        server.pair(&bob, &alice);
        server.start_sshd(&[]);
        Self { server, alice, bob }
    }
}

fn main() -> ExitCode {
    let play: fn(&Office) = match std::env::args().nth(1).as_deref() {
        Some("story") => story::play,
        Some("shell") => shell::run,
        _ => {
            eprintln!("Usage, as root: demo story|shell");
            return ExitCode::from(2);
        }
    };
    play(&Office::open());
    ExitCode::SUCCESS
}
