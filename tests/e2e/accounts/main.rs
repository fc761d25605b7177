//! Accounts that come, go and change their names, with the real `useradd`, `usermod` and sudo.

mod enrolling;
mod namesakes;
mod renames;
mod suspension;
mod taking_back;

use vouch_tests::{Machine, Person};

const PASSWORD: &str = "unix password";
/// As `setup --gradual` leaves a stack: the unenrolled go on to their password.
const GRADUAL: &str = "\
auth    [success=done ignore=ignore default=die] pam_vouch.so unenrolled=ignore
auth    required pam_unix.so nodelay
account required pam_vouch.so
session required pam_permit.so
session optional pam_vouch.so
";

/// Alice, her helper Bob, and Carol, who has yet to enrol.
fn office(policy: &str) -> (Machine, Person, Person) {
    let machine = Machine::builder().users(&["alice", "bob", "carol"]).policy(policy).start();
    let [alice, bob] = ["alice", "bob"].map(|name| machine.enroll(name));
    machine.pair(&bob, &alice);
    (machine, alice, bob)
}

fn roll_out(machine: &Machine) {
    machine.vouchctl("rollout open").ok();
    ["sshd", "sudo"].into_iter().for_each(|service| machine.set_pam(service, GRADUAL));
}

fn password_opens(machine: &Machine, user: &str) -> bool {
    machine.pam(user).service("sshd").answers(&[PASSWORD, PASSWORD]).is_success()
}

/// The number of the newest entry of this kind.
fn entry(machine: &Machine, kind: &str) -> String {
    let entries = machine.vouchctl("log").json_lines();
    entries.iter().rfind(|entry| entry["event"] == kind).expect("it is logged")["seq"].to_string()
}

fn doctor(machine: &Machine) -> String {
    machine.vouchctl("doctor").run().text().split_whitespace().collect::<Vec<_>>().join(" ")
}
