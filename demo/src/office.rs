//! The server of the story and of the shell.

use vouch_tests::{Machine, POLICY, Person};

pub const WEB_USER: &str = "vouch-web";

/// A server on the default policy, where Bob has agreed to help Alice.
pub struct Office {
    pub server: Machine,
    pub alice: Person,
    pub bob: Person,
}

impl Office {
    pub fn open() -> Self {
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
