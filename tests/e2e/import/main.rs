//! Tokens and staff lists that other programs wrote, imported by the real vouchctl and vouchd.

mod every_import;
mod google_authenticator;
mod ordinary_files;
mod pam_oath;
mod people;
mod python_pskc;
mod samples;
mod securid;

use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::Value;
use vouch_tests::Machine;

const PIN: &str = "kiwi-7-fjord";

/// A seed in hex that differs for each `number`.
fn seed(number: u32) -> String {
    format!("0189abcdef0189abcdef0189abcdef01{number:08x}")
}

fn now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs()
}

#[track_caller]
fn oathtool(machine: &Machine, arguments: &str) -> String {
    let output = machine.command(&["oathtool"]).args(arguments.split_whitespace()).ok();
    output.stdout.trim().to_owned()
}

#[track_caller]
fn import(machine: &Machine, arguments: &str) -> Value {
    machine.vouchctl(&format!("token import {arguments}")).json()
}

/// One text field of each object in an array; `-` where it is null.
#[track_caller]
fn each<'a>(objects: &'a Value, field: &str) -> Vec<&'a str> {
    let objects = objects.as_array().unwrap_or_else(|| panic!("{objects} is no array"));
    objects.iter().map(|object| object[field].as_str().unwrap_or("-")).collect()
}

#[track_caller]
fn tokens(machine: &Machine) -> Value {
    machine.vouchctl("token list").json()
}

/// All that the owner of an imported token has to do.
#[track_caller]
fn set_pin(machine: &Machine, user: &str, tokencode: &str) {
    machine.vouchctl(&format!("enroll {user}")).lines(&[PIN, PIN, tokencode]).ok();
}

fn logs_in(machine: &Machine, user: &str, passcode: &str) -> bool {
    machine.pam(user).answers(&[PIN, passcode]).is_success()
}

/// Whether `token test` takes the code, which spends it.
#[track_caller]
fn accepts(machine: &Machine, serial: &str, tokencode: &str) -> bool {
    let output = machine.vouchctl("token test").arg(serial).lines(&[tokencode]).run();
    assert!(output.code <= 1, "{output}");
    output.code == 0
}

/// A login through the module that is being left behind, under the service `old`.
#[track_caller]
fn log_in_the_old_way(machine: &Machine, user: &str, answer: &str) {
    machine.pam(user).service("old").answers(&[answer]).succeeded();
}
