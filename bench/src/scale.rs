//! Large stores.

use std::fmt::Write;

use vouch_proto::{Hello, Input, Outcome, Request, Step};
use vouch_tests::{Machine, Person};
use vouch_types::{Contact, Purpose, Secret};

use crate::crowd::{self, GROUP};
use crate::report::{at_most, figure, race, time};
use crate::rig::{CHEAPEST_HASH, Rig};

const FIRST_ID: usize = 100_000;

fn use_indexed_directory(machine: &Machine) {
    machine.write("/root/directory.c", include_str!("directory.c"));
    machine.sh("cc -O2 -shared -fPIC -o /usr/lib/libnss_crowd.so.2 /root/directory.c").ok();
    machine.write("/etc/nsswitch.conf", "passwd: files crowd\ngroup: files crowd\n");
    machine.restart_daemon();
}

/// A rig with `count` users and as many log entries, and some of those users.
fn crowded(count: usize) -> (Rig, Vec<Person>) {
    let rig = Rig::new(&["model"], CHEAPEST_HASH);
    let model = rig.machine.enroll("model");
    let uri = crowd::add(&rig, &model, count, crowd::log_login);
    use_indexed_directory(&rig.machine);
    // Far apart, so that no login finds the pages of the last one at hand.
    let people =
        (0..count.min(1000)).map(|turn| crowd::person(turn * 7919 % count, &model, &uri)).collect();
    (rig, people)
}

pub fn a_million() {
    let ((small, few), (large, many)) = (crowded(10), crowded(1_000_000));
    let (mut few, mut many) = (few.iter().cycle(), many.iter().cycle());
    let [with_ten, with_a_million] = race(
        500,
        [
            ("login without the hash, 10 users", &mut || {
                small.login(few.next().expect("it cycles"))
            }),
            ("the same, 1,000,000 users and log entries", &mut || {
                large.login(many.next().expect("it cycles"))
            }),
        ],
    );
    at_most("a million against ten", with_a_million / with_ten, "x", 1.2);

    let (helper, asker) = (many.next().expect("it cycles"), many.next().expect("it cycles"));
    // The harness runs commands only as people in /etc/passwd.
    large.machine.sh(&format!("getent passwd {} >> /etc/passwd", helper.name)).ok();
    large.machine.pair(helper, asker);
    let mut brief = || decision(&large, helper, asker.name.clone());
    let [briefing] = race(50, [("a briefing with its vouchcode, among them", &mut brief)]);
    at_most("that briefing", briefing, "ms", 5.0);

    let run = |arguments: &str| time(|| drop(large.machine.vouchctl(arguments).ok()));
    let [log] = race(
        20,
        [("vouchctl log, for a user with 500 entries among them", &mut || run("log u0000000"))],
    );
    at_most("that log", log, "ms", 50.0);
    let before = large.memory("VmHWM");
    at_most("vouchctl audit verify", run("audit verify") / 1000.0, "s", 20.0);
    figure("  which raised the daemon's peak memory by", large.memory("VmHWM") - before, "MB");
    let store = large.state_dir().join("vouch.db").metadata().expect("the store is there");
    figure("the store on disk", store.len() as f64 / 1e6, "MB");
}

/// From the helper's tokencode to his vouchcode: the check of both factors, the directory, the
/// decision and its commit.
fn decision(rig: &Rig, helper: &Person, asker: String) -> f64 {
    let request = Request::Vouch {
        asker,
        contact: Contact::Phone,
        purpose: Purpose::Token,
        wait: false,
        brief: false,
    };
    let client = rig
        .machine
        .client("root", &Hello { user: Some(helper.name.clone()), ..Hello::new(request) });
    let answer = |text: &str| client.send(&Input::Answer(Secret::new(text))).expect("vouchd reads");
    answer(&helper.pin);
    (0..2).for_each(|_| assert!(matches!(client.step(), Ok(Step::Ask { .. }))));
    let tokencode = helper.code();
    time(|| {
        answer(&tokencode);
        assert!(matches!(client.step(), Ok(Step::Done(Outcome::Ok { .. }))));
    })
}

pub fn groups_of_twenty() {
    const USERS: usize = 100_000;
    let (mut policy, mut passwd, mut groups) =
        (CHEAPEST_HASH.to_owned(), String::new(), String::new());
    for number in 0..USERS {
        let (uid, group) = (FIRST_ID + number, number / GROUP);
        writeln!(passwd, "{}:x:{uid}:{}::/:/bin/sh", crowd::name(number), FIRST_ID + group)
            .expect("a string takes it");
        if number.is_multiple_of(GROUP) {
            writeln!(policy, "[[group]]\nname = 'g{group:05}'\npeers = true")
                .expect("a string takes it");
            writeln!(groups, "g{group:05}:x:{}:", FIRST_ID + group).expect("a string takes it");
        }
    }
    let rig = Rig::new(&["model"], &policy);
    let (machine, model) = (&rig.machine, rig.machine.enroll("model"));
    let uri = crowd::add(&rig, &model, USERS, crowd::befriend_group);
    let mut helpers = (1..).map(|turn: usize| turn * 7919 % USERS);
    let mut decide = || {
        let helper = helpers.next().expect("it is endless");
        decision(&rig, &crowd::person(helper, &model, &uri), crowd::name(helper ^ 1))
    };

    let originals = ["/etc/passwd", "/etc/group"].map(|path| (path, machine.read(path)));
    machine.append("/etc/passwd", passwd);
    machine.append("/etc/group", groups);
    let graph = time(|| drop(machine.sh("vouchctl graph > /mnt/disk/graph.dot").ok()));
    at_most("vouchctl graph, 100,000 users and 1,900,000 relations", graph / 1000.0, "s", 5.0);
    race(100, [("a vouching decision, accounts in /etc/passwd", &mut decide)]);

    originals.iter().for_each(|(path, contents)| machine.write(path, contents));
    use_indexed_directory(machine);
    let [indexed] = race(300, [("a vouching decision, indexed directory", &mut decide)]);
    at_most("that decision", indexed, "ms", 5.0);
}
