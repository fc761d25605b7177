//! Security keys, remembered logins and sudo by PIN, with the real ssh, ssh-agent, sshd and sudo.

mod fleet;
mod pin_only;
mod remembered;
mod signing;
mod sshd_keys;
mod tokens;

use vouch_tests::{Cmd, Machine, Output, Person, Terminal, built};

const KEY_ONLY: &str = "/etc/ssh/sshd_config.d/10-key-only.conf";

/// A stock machine whose sshd takes only keys. alice can sudo, and bob is her helper.
fn office(policy: &str) -> (Machine, Person, Person) {
    let users = ["alice", "bob", "carol"];
    let builder = Machine::builder().stock_pam().users(&users).group("sudo", &["alice"]);
    let machine = builder.policy(policy).file(KEY_ONLY, "PasswordAuthentication no\n").start();
    let [alice, bob] = ["alice", "bob"].map(|name| machine.enroll(name));
    machine.pair(&bob, &alice);
    machine.allow_sudo("alice");
    (machine, alice, bob)
}

#[track_caller]
fn set_up(machine: &Machine, arguments: &str) -> Output {
    // sshd runs only a command that root owns.
    machine.install_from(&built(""), &["vouchctl"]);
    machine.make_host_key();
    let output = machine.vouchctl(&format!("setup {arguments} --yes --undo-after never")).ok();
    machine.start_sshd(&[]);
    output
}

/// `VOUCH_METHOD` after a login that asks exactly one question for each of `answers`.
#[track_caller]
fn method(ssh: Cmd<'_>, answers: &[&str]) -> Option<String> {
    let (mut ssh, mut answers) = (ssh.arg("echo by=$VOUCH_METHOD=").terminal(), answers.iter());
    loop {
        match ssh.expect_any(&["by=", "denied", "closed", "PIN: ", "help): ", "assword: "]).0 {
            0 => {
                assert_eq!(answers.next(), None, "it asked for less");
                return Some(ssh.expect("=").trim_end_matches('=').to_owned());
            }
            1 | 2 => return None,
            _ => ssh.enter(answers.next()?),
        }
    }
}

#[track_caller]
fn by(method: &str) -> Option<String> {
    Some(method.to_owned())
}

/// A shell, after these answers.
#[track_caller]
fn shell(ssh: Cmd<'_>, answers: &[&str]) -> Terminal {
    let mut ssh = ssh.terminal();
    for answer in answers {
        ssh.expect_any(&["PIN: ", "help): "]);
        ssh.enter(answer);
    }
    ssh.expect("$ ");
    ssh.enter("");
    ssh
}
