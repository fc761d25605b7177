//! A machine whose directory is `remote.c`.

use vouch_tests::{Machine, Person, assert_has};

pub const NEVER: &str = "[vouching]\nnever_for = ['root', '@finance']\n";
pub const TWO: &str = "[[group]]\nname = 'finance'\nhelpers_needed = 2\n";
pub const FINANCE: &str = "finance:x:7000:erin\n";
const ERIN: &str = "erin:x:5000:5000::/:/bin/sh\n";

/// Erin, who is in the directory, and her helper Bob, who is local.
pub struct Site {
    pub machine: Machine,
    pub erin: Person,
    pub bob: Person,
}

fn add_directory(machine: &Machine) {
    let compile = machine.sh("gcc -shared -fPIC -o /usr/lib/libnss_remote.so.2 -x c -");
    compile.input(include_str!("remote.c")).ok();
    machine.sh("mkdir /etc/remote && install -m 666 /dev/null /etc/remote/reads").ok();
    machine.write("/etc/remote/passwd", ERIN);
    machine.write("/etc/nsswitch.conf", "passwd: files remote\ngroup: files remote\n");
}

impl Site {
    pub fn start(policy: &str) -> Self {
        let machine = Machine::builder().users(&["bob"]).policy(policy).no_daemon().start();
        add_directory(&machine);
        machine.start_daemon();
        // The harness enrols only those whom it finds in /etc/passwd.
        let local = machine.read("/etc/passwd");
        machine.append("/etc/passwd", ERIN);
        let [erin, bob] = ["erin", "bob"].map(|name| machine.enroll(name));
        machine.write("/etc/passwd", local);
        machine.pair(&bob, &erin);
        Self { machine, erin, bob }
    }

    /// What the directory says when asked for a group, and when asked for a user's groups.
    pub fn set_groups(&self, groups: &str, lists: &str) {
        self.machine.write("/etc/remote/group", groups);
        self.machine.write("/etc/remote/lists", lists);
    }

    /// Returns what Bob is told.
    #[track_caller]
    pub fn assert_denied(&self, rule: &str) -> String {
        let vouch = format!("vouch {} --via phone", self.erin.name);
        let told = self.machine.vouchctl_by(&self.bob, &vouch).exits(1).stderr;
        assert_has(&told, format!("(Rule: {rule}.)"));
        told
    }

    #[track_caller]
    pub fn helpers_needed(&self) -> u64 {
        let vouch = format!("vouch {} --via phone", self.erin.name);
        self.machine.vouchctl_by(&self.bob, &vouch).json()["helpers_needed"].as_u64().unwrap()
    }
}

/// The problems that one of `doctor`'s checks finds.
pub fn problems(machine: &Machine, check: &str) -> Vec<String> {
    let report = machine.vouchctl("doctor --json").run().json();
    let found = report["problems"].as_array().unwrap().iter().filter(|it| it["check"] == check);
    found.map(|problem| problem["text"].as_str().unwrap().to_owned()).collect()
}
