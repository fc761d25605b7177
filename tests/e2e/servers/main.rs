//! Real servers that log their own users in through PAM, set up as the manual says.

mod cockpit;
mod freeradius;
mod openvpn;

use vouch_tests::{Machine, Person, pam};

const PAGE: &str = include_str!("../../../docs/other-programs.md");
const UNIX_PASSWORD: &str = "old-unix-password";

/// The block of code that holds `words`, under the page's `heading`.
#[track_caller]
fn from_manual(heading: &str, words: &str) -> &'static str {
    let section = PAGE.split("\n## ").find(|section| section.starts_with(heading));
    let mut blocks = section.expect("the page has that heading").split("```").skip(1).step_by(2);
    let block = blocks.find(|block| block.contains(words)).expect("the page has that block");
    block.split_once('\n').expect("a fence has its own line").1
}

/// Runs the page's commands for `service`, and agrees to the change that setup shows.
#[track_caller]
fn set_up(machine: &Machine, heading: &str, service: &str) {
    let setup = format!("vouchctl setup {service}");
    machine.sh(&from_manual(heading, &setup).replace(&setup, &format!("{setup} --yes"))).ok();
}

/// Vouch guards only sshd. Alice is the admin, Bob her helper, and Carol is not enrolled.
fn server() -> (Machine, Person, Person) {
    let builder = Machine::builder().stock_pam().users(&["alice", "bob", "carol"]);
    let machine = builder.group("sudo", &["alice"]).start();
    machine.set_pam("sshd", &pam::stack(""));
    machine.set_password("carol", UNIX_PASSWORD);
    let [alice, bob] = ["alice", "bob"].map(|name| machine.enroll(name));
    machine.pair(&bob, &alice);
    (machine, alice, bob)
}
