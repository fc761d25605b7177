//! `vouchctl setup`, `vouchctl doctor` and `make install`, on a machine as Debian ships it.

mod ageing;
mod doctor;
mod first_day;
mod install;
mod privilege;
mod relay;
mod services;
mod setup;
mod sshd;
mod sssd;
mod trial;
mod way_back;

use vouch_tests::{Machine, Output, Person, wait_until};

const PASSWORD: &str = "old-unix-password";
const DROP_IN: &str = "/etc/ssh/sshd_config.d/00-vouch.conf";

/// alice is an enrolled admin; carol and robot are not enrolled. All have a password.
fn server() -> (Machine, Person) {
    let users = ["alice", "carol", "robot"];
    let machine = Machine::builder().stock_pam().users(&users).group("sudo", &["alice"]).start();
    for user in users {
        machine.set_password(user, PASSWORD);
        machine.allow_sudo(user);
    }
    machine.make_host_key();
    let alice = machine.enroll("alice");
    (machine, alice)
}

#[track_caller]
fn set_up(machine: &Machine, arguments: &str) -> Output {
    machine.vouchctl(&format!("setup {arguments} --yes --undo-after never")).ok()
}

fn doctor_says(machine: &Machine) -> String {
    machine.vouchctl("doctor").run().text()
}

/// Asserts that `check` fails, and that its problem or fix holds `words`.
#[track_caller]
fn finds(machine: &Machine, check: &str, words: &str) {
    let output = machine.vouchctl("doctor --json").run();
    let report = output.json();
    let named = report["problems"].as_array().unwrap().iter().any(|problem| {
        let said =
            format!("{} {}", problem["text"].as_str().unwrap(), problem["fix"].as_str().unwrap());
        problem["check"] == check && said.contains(words)
    });
    assert!(named && output.code != 0, "no {check} problem with {words:?} in {report:#}");
}

/// Every file that decides a login, with its mode, owner, time and contents.
fn login_files(machine: &Machine) -> String {
    let list = "find /etc/pam.d /etc/ssh /etc/vouch -type f | sort";
    machine.sh(&format!("{list} | xargs stat -c '%n %a %U %y'; {list} | xargs cksum")).ok().text()
}

/// Runs `action`, and waits until the running sshd has read its settings again.
#[track_caller]
fn reloading_sshd<T>(machine: &Machine, action: impl FnOnce() -> T) -> T {
    let starts = || machine.syslog().matches("Server listening on 0.0.0.0").count();
    wait_until("sshd has logged its start", || starts() > 0);
    let before = starts();
    let result = action();
    wait_until("sshd has reloaded", || starts() > before);
    result
}

/// Whether ssh gets in as `user` by `methods`, typing exactly `answers`.
#[track_caller]
fn ssh_gets_in(machine: &Machine, user: &str, methods: &str, answers: &[&str]) -> bool {
    let options =
        [format!("-oPreferredAuthentications={methods}"), "-oNumberOfPasswordPrompts=1".into()];
    let mut ssh = machine.ssh(user).args(options).arg("echo got-$((1))n").terminal();
    let mut answers = answers.iter();
    loop {
        match ssh
            .expect_any(&["got-1n", "Permission denied", "closed", "assword: ", "PIN", "Passcode"])
            .0
        {
            0 => return answers.next().is_none(),
            1 | 2 => return false,
            _ => match answers.next() {
                Some(answer) => ssh.enter(answer),
                None => return false,
            },
        }
    }
}

const KEY: &str = "publickey,keyboard-interactive";
const PROMPTS: &str = "keyboard-interactive";

/// Whether the real `login` takes `user`'s Unix password.
#[track_caller]
fn console_takes_password(machine: &Machine, user: &str) -> bool {
    let mut console = machine.console(user);
    if console.expect_any(&["Password: ", "PIN", "unavailable", "incorrect"]).0 != 0 {
        return false;
    }
    console.enter(PASSWORD);
    console.expect_any(&["$ ", "incorrect", "has expired"]).0 == 0
}
