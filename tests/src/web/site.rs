//! A machine with vouch-web running on it.

use super::Visitor;
use crate::{Machine, Person, Process, wait_for};

pub const LOG: &str = "/var/log/vouch-web.log";

pub struct Site {
    pub web: Process,
    pub port: u16,
    pub machine: Machine,
}

impl Site {
    pub fn machine(policy: &str) -> Machine {
        let builder = Machine::builder().users(&["vouch-web", "alice", "bob", "carol"]);
        builder.config("trusted_callers = [\"vouch-web\"]").policy(policy).start()
    }

    pub fn start(policy: &str) -> Self {
        Self::on(Self::machine(policy), &[])
    }

    /// It believes the addresses that [`Visitor::from`] claims.
    pub fn behind_proxy(policy: &str) -> Self {
        Self::on(Self::machine(policy), &["--trusted-proxy", "127.0.0.1"])
    }

    pub fn on(machine: Machine, flags: &[&str]) -> Self {
        Self::run_as("vouch-web", machine, flags)
    }

    pub fn run_as(user: &str, machine: Machine, flags: &[&str]) -> Self {
        let command = machine.command(&["vouch-web", "--listen", "127.0.0.1:0"]).args(flags);
        let mut web = command.user(user).spawn(LOG);
        let port = wait_for("vouch-web listens", || {
            assert!(web.is_running(), "vouch-web exited: {}", machine.read(LOG));
            machine.read(LOG).split_once("://127.0.0.1:")?.1.split_once('/')?.0.parse().ok()
        });
        Self { web, port, machine }
    }

    /// Alice and Bob, enrolled, and Bob her accepted helper.
    pub fn pair(&self) -> [Person; 2] {
        let [alice, bob] = ["alice", "bob"].map(|name| self.machine.enroll(name));
        self.machine.pair(&bob, &alice);
        [alice, bob]
    }

    pub fn visitor(&self) -> Visitor<'_> {
        Visitor::new(self)
    }

    /// The `event` of each entry in a user's log.
    pub fn events(&self, user: &str) -> Vec<String> {
        let log = self.machine.vouchctl(&format!("log {user}")).json_lines();
        log.iter().map(|entry| entry["event"].as_str().unwrap().to_owned()).collect()
    }
}

/// The code that an asker would write down on hearing `Vouchcode: seven, Kilo, …`.
pub fn unspell(spoken: &str) -> String {
    let digits = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"];
    let symbol = |word: &str| match digits.iter().position(|digit| *digit == word) {
        Some(digit) => digit.to_string(),
        None => word[..1].to_owned(),
    };
    spoken.strip_prefix("Vouchcode: ").unwrap().split(", ").map(symbol).collect()
}
