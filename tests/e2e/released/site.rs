//! The recorded site: its people, its clock, and machines that hold its files.

use std::collections::BTreeMap;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};
use vouch_tests::fleet::{LISTEN, MASTER_KEY, Postgres};
use vouch_tests::{CONFIG, Cmd, Machine, POLICY, Person, Token};

use crate::{fixture, recorded, released_programs};

pub const STORE: &str = "/var/lib/vouch/vouch.db";
pub const MEMBERSHIP: &str = "/var/lib/vouch/host.json";
pub const USERS: [&str; 8] = ["alice", "bob", "carol", "dave", "erin", "frank", "grace", "heidi"];

/// `facts.json`: what the people of the recorded store know.
#[derive(Default, Serialize, Deserialize)]
pub struct Facts {
    /// When the store was complete, in seconds since 1970.
    pub time: u64,
    pub people: BTreeMap<String, Secrets>,
    /// From Bob, for Alice.
    pub vouchcode: String,
    /// Carol's.
    pub temporary_password: String,
    /// Bob's.
    pub backup_codes: Vec<String>,
    /// Grace's.
    pub invitation: String,
    /// Frank's, by which two helpers replaced the one in `people`.
    pub replacement_uri: String,
    /// The log entry that completed Carol's vouching.
    pub carols_entry: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Secrets {
    pub pin: String,
    pub serial: String,
    pub key: String,
    /// The first counter that the token has not shown.
    pub counter: u64,
}

impl Facts {
    pub fn load() -> Self {
        recorded("facts.json").remove(0)
    }

    pub fn person(&self, name: &str) -> Person {
        let Secrets { pin, serial, key, counter } = &self.people[name];
        let token = Token::from_uri(&format!("otpauth://hotp/?secret={key}&counter={counter}"));
        Person { name: name.to_owned(), pin: pin.clone(), serial: serial.clone(), token }
    }
}

/// A clock that was set back, and runs on.
#[derive(Clone, Copy)]
pub struct Clock {
    behind: i64,
}

fn true_time() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs()
}

impl Clock {
    pub fn starting_at(time: u64) -> Self {
        Self { behind: true_time().cast_signed() - time.cast_signed() }
    }

    pub fn now(self) -> u64 {
        true_time().saturating_add_signed(-self.behind)
    }

    /// What the time-based token of this URI shows.
    pub fn code(self, uri: &str) -> String {
        let token = Token::from_uri(uri);
        token.code_at(self.now() / token.period.expect("it is time-based"))
    }
}

/// A machine with the site's accounts and policy, on the site's clock.
pub struct Site {
    pub machine: Machine,
    pub clock: Clock,
    faketime: String,
}

impl std::ops::Deref for Site {
    type Target = Machine;

    fn deref(&self) -> &Machine {
        &self.machine
    }
}

impl Site {
    /// `released` names the programs to take from the release. Its vouchd has yet to start.
    pub fn new(name: &str, config: &str, clock: Clock, released: &[&str]) -> Self {
        let builder = Machine::builder().name(name).users(&USERS).group("ops", &["bob", "erin"]);
        let machine =
            builder.config(config).file(POLICY, fixture("policy.toml")).no_daemon().start();
        if !released.is_empty() {
            machine.install_from(&released_programs(), released);
        }
        let faketime = machine.sh("ls /usr/lib/*/faketime/libfaketimeMT.so.1").ok().stdout;
        Self { machine, clock, faketime: faketime.trim().to_owned() }
    }

    /// A server with no store and no key, a moment after the recording.
    pub fn blank_server(name: &str, released: &[&str]) -> Self {
        Self::new(name, LISTEN, Clock::starting_at(Facts::load().time + 2), released)
    }

    /// A running server with the recorded SQLite store.
    pub fn server(released: &[&str]) -> Self {
        let server = Self::blank_server("vouch1", released);
        server.place(MASTER_KEY, "master.key");
        server.place(STORE, "store.db");
        server.start();
        server
    }

    /// A running `web1`, which joined this server during the recording.
    pub fn host(&self, released: &[&str]) -> Self {
        let host = Self::new("web1", "", self.clock, released);
        host.link(self);
        host.place(MEMBERSHIP, "host.json");
        host.start();
        host
    }

    /// Copies a fixture to `path`, for vouchd alone to read.
    pub fn place(&self, path: &str, name: &str) {
        self.sh(&format!("umask 077; cat > {path}")).user("vouch").input(fixture(name)).ok();
    }

    /// Without TLS, since on this clock the database's certificate is not valid yet.
    pub fn use_database(&self, postgres: &Postgres) {
        let rule = "host vouch vouch all scram-sha-256\n";
        postgres.machine.append(format!("{}/data/pg_hba.conf", Postgres::FOLDER), rule);
        postgres.sh("pg_ctl reload").ok();
        let store = postgres.admit(self).replace("@db/vouch", "@db/vouch?sslmode=disable");
        self.append(CONFIG, store.replace("ca_file", "#ca_file"));
    }

    pub fn start(&self) {
        self.start_daemon_as(self.on_clock(self.vouchd()));
    }

    pub fn on_clock<'m>(&self, command: Cmd<'m>) -> Cmd<'m> {
        command
            .env("LD_PRELOAD", &self.faketime)
            .env("FAKETIME", format!("{:+}", -self.clock.behind))
            .env("FAKETIME_DONT_FAKE_MONOTONIC", "1")
    }
}

/// PostgreSQL, with the recorded dump loaded.
pub fn database() -> Postgres {
    let postgres = Postgres::start(Machine::builder());
    postgres.sh("psql -Xq -v ON_ERROR_STOP=1 -U vouch vouch").input(fixture("store.sql")).ok();
    postgres
}

/// The first `otpauth://` URI in `text`.
pub fn uri_in(text: &str) -> Option<&str> {
    text[text.find("otpauth://")?..].split_whitespace().next()
}
