//! The history of the recorded store.

use vouch_tests::fleet::{self, LISTEN, MASTER_KEY, Postgres};
use vouch_tests::{Machine, Person, SOCKET, Token};

use super::{save, save_calls, tour};
use crate::EVERYTHING;
use crate::site::{Clock, Facts, MEMBERSHIP, STORE, Secrets, Site, uri_in};

/// 2 June 2025. Being long past, it shows at once if a test leans on the true clock.
const BEGINNING: u64 = 1_748_854_800;
const PINS: [(&str, &str); 7] = [
    ("alice", "caf\u{e9}-\u{fb01}ord-71"),
    ("bob", "cafe\u{301}-fjord-72"),
    ("carol", "kiwi fjord 73 "),
    ("dave", "kiwi-74-fjord"),
    ("erin", "kiwi-75-fjord"),
    ("frank", "kiwi-76-fjord"),
    ("grace", "kiwi-77-fjord"),
];
const PASSWORD: &str = "man\u{303}ana orbit l\u{e4}ntern ";

fn completion(server: &Machine, asker: &str) -> u64 {
    let log = server.vouchctl(&format!("log {asker}")).json_lines();
    let entry = log.iter().rfind(|entry| entry["event"] == "vouching-completed");
    entry.unwrap()["seq"].as_u64().unwrap()
}

/// Returns the new token's URI.
fn replace_token(server: &Site, asker: &Person, helpers: [&Person; 2]) -> String {
    let mut login = server.pam(&asker.name).start();
    login.answer(&asker.pin).answer("help");
    for helper in helpers {
        let vouch = format!("vouch {} --via phone --for replacement", asker.name);
        login.answer(&helper.name).answer(server.vouchctl_by(helper, &vouch).ok().stdout.trim());
    }
    let uri = uri_in(&login.messages()).unwrap().to_owned();
    login.answer(server.clock.code(&uri)).finish().succeeded();
    uri
}

fn populate(server: &Site) -> Facts {
    let people = PINS.map(|(name, pin)| {
        let added = server.vouchctl(&format!("token add {name} --type hotp")).json();
        let [serial, uri] =
            ["serial", "uri"].map(|field| added[field].as_str().unwrap().to_owned());
        Person { name: name.to_owned(), pin: pin.to_owned(), serial, token: Token::from_uri(&uri) }
    });
    let [alice, bob, carol, dave, erin, frank, _] = &people;
    for person in [alice, bob, carol, dave, erin, frank] {
        let secrets = [&*person.pin, &person.pin, &person.code()];
        server.vouchctl(&format!("enroll {}", person.name)).lines(&secrets).ok();
    }
    server.pam("carol").answers(&[carol.pin.trim_end(), &carol.code()]).refused();
    server.pam("nobody-here").answers(&["a guess", "000000"]).refused();
    for person in [alice, carol, dave, erin, frank] {
        server.login(person).succeeded();
        server.pair(bob, person);
    }
    server.pair(alice, frank);
    for command in [
        "helper add alice --for bob",
        "helper add dave --for alice",
        "user set bob --email robert@example.org",
        "user set dave --may-help selected",
    ] {
        server.vouchctl(command).ok();
    }
    server.vouchctl_by(dave, "decline alice").ok();

    let replacement_uri = replace_token(server, frank, [bob, alice]);
    for asker in [dave, erin] {
        server.get_vouched(asker, bob);
        let seq = completion(server, &asker.name);
        server.vouchctl(&format!("dispute {seq}")).user(&asker.name).ok();
    }
    server.vouchctl("user clear erin").ok();
    let code = server.vouch(bob, carol);
    server.pam("carol").ceremony(&carol.pin, &[("bob", &code)], PASSWORD).succeeded();

    let codes = server.vouchctl("token backup-codes bob --count 3").json()["codes"].take();
    let backup_codes: Vec<String> = serde_json::from_value(codes).unwrap();
    server.pam("bob").answers(&[&bob.pin, &backup_codes[0]]).succeeded();

    let host = Site::new("web1", "", server.clock, &EVERYTHING);
    host.link(server);
    host.start();
    host.vouchctl("host join").lines(&[&fleet::ticket(server, "web1")]).ok();
    host.login(bob).succeeded();
    save("host.json", host.read_bytes(MEMBERSHIP));

    let secrets = |Person { name, pin, serial, token }: &Person| {
        let next = token.code();
        let counter = (0..).find(|counter| token.code_at(*counter) == next).unwrap();
        (
            name.clone(),
            Secrets { pin: pin.clone(), serial: serial.clone(), key: token.key.clone(), counter },
        )
    };
    Facts {
        invitation: server.vouchctl("invite grace").ok().stdout.trim().to_owned(),
        vouchcode: server.vouch(bob, alice),
        temporary_password: PASSWORD.to_owned(),
        carols_entry: completion(server, "carol"),
        backup_codes,
        replacement_uri,
        people: people.iter().map(secrets).collect(),
        time: 0,
    }
}

pub fn record() {
    let postgres = Postgres::start(Machine::builder());
    let server = Site::new("vouch1", LISTEN, Clock::starting_at(BEGINNING), &EVERYTHING);
    server.start();
    let facts = populate(&server);
    save_calls("contents.jsonl", &server, SOCKET, tour::of_contents());
    server.vouchctl("backup /root/backup").ok();
    save("backup.db", server.read_bytes("/root/backup"));
    save("master.key", server.read_bytes(MASTER_KEY));

    // Vacuuming drops only the megabytes of free pages that are kept against a full disk.
    assert_eq!(server.stop_daemon(), 0);
    server.sh(&format!("cp {STORE}* /root; sqlite3 /root/vouch.db VACUUM")).ok();
    save("store.db", server.read_bytes("/root/vouch.db"));

    server.use_database(&postgres);
    server.start();
    server.vouchctl("store migrate").ok();
    // What is left out differs between versions of PostgreSQL.
    let dump = postgres.sh("pg_dump --no-owner vouch").ok().stdout;
    let is_portable = |line: &&str| {
        !["SET ", "--", "\\restrict", "\\unrestrict"].iter().any(|it| line.starts_with(it))
    };
    let lines = dump.lines().filter(is_portable).filter(|line| !line.is_empty());
    save("store.sql", lines.map(|line| format!("{line}\n")).collect::<String>());

    let facts = Facts { time: server.clock.now(), ..facts };
    save("facts.json", serde_json::to_string_pretty(&facts).unwrap() + "\n");
}
