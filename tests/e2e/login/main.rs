//! Enrolling, and logging in with PIN and token.

mod applications;
mod callers;
mod enrolment;
mod everyday;
mod locks;
mod names;
mod strangers;
mod tokens;

use vouch_tests::{Machine, Person};

/// A machine with this policy, on which alice is enrolled and bob is not.
fn alice_under(policy: &str) -> (Machine, Person) {
    let machine = Machine::builder().users(&["alice", "bob"]).policy(policy).start();
    let alice = machine.enroll("alice");
    (machine, alice)
}

fn alice() -> (Machine, Person) {
    alice_under("")
}
