//! Getting back in through a helper.

mod asker;
mod briefing;
mod helper;
mod hold;
mod practice;
mod prevention;
mod temporary_password;
mod vouchcode;

use vouch_tests::pam::Attempt;
use vouch_tests::{Machine, Person, TEMPORARY_PASSWORD};

/// Bob helps Alice. Carol is enrolled too, and helps nobody.
struct Team {
    machine: Machine,
    alice: Person,
    bob: Person,
    carol: Person,
}

impl Team {
    fn under(policy: &str) -> Self {
        let names = ["alice", "bob", "carol"];
        let machine = Machine::builder().users(&names).policy(policy).start();
        let [alice, bob, carol] = names.map(|name| machine.enroll(name));
        machine.pair(&bob, &alice);
        Self { machine, alice, bob, carol }
    }

    fn new() -> Self {
        Self::under("")
    }

    /// Bob's vouchcode for Alice.
    #[track_caller]
    fn vouch(&self) -> String {
        self.machine.vouch(&self.bob, &self.alice)
    }

    /// Alice names Bob, and types this.
    #[track_caller]
    fn redeem(&self, vouchcode: &str) -> Attempt {
        self.machine.redeem(&self.alice, &[(&self.bob, vouchcode)])
    }

    #[track_caller]
    fn temporary_login(&self) -> Attempt {
        self.machine.pam("alice").answers(&[&self.alice.pin, TEMPORARY_PASSWORD])
    }

    /// A code that passes its check symbol, and is good for nothing.
    fn dead_code(&self) -> String {
        let code = self.vouch();
        self.machine.vouchctl("revoke alice").ok();
        code
    }

    /// The kinds of event in a user's own log.
    fn events(&self, user: &str) -> Vec<String> {
        let entries = self.machine.vouchctl("log").user(user).json_lines();
        entries.iter().map(|entry| entry["event"].as_str().unwrap().to_owned()).collect()
    }

    fn has_logged(&self, user: &str, event: &str) -> bool {
        self.events(user).iter().any(|logged| logged == event)
    }
}
