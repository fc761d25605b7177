//! Whether this process descends from a login made since a change, which shows that it works.
//!
//! One service is enough: sshd if it changed, since the console may be far away. Becoming root
//! in that login has then tried sudo too. Most other programs leave no trace among a process's
//! parents, so there the admin's word must do.

use std::time::Duration;

use nix::unistd::{SysconfVar, sysconf};
use vouch_system::pam::service::Service;

struct Process {
    name: String,
    parent: u32,
    session: u32,
    /// Counted from boot.
    started: Duration,
}

impl Process {
    fn read(pid: u32) -> Option<Self> {
        let stat = std::fs::read(format!("/proc/{pid}/stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        let (name, rest) = stat.split_once('(')?.1.rsplit_once(") ")?;
        let field = |index: usize| rest.split(' ').nth(index)?.parse::<u64>().ok();
        let ticks_a_second = u32::try_from(sysconf(SysconfVar::CLK_TCK).ok()??).ok()?;
        Some(Self {
            name: name.to_owned(),
            parent: field(1)?.try_into().ok()?,
            session: field(3)?.try_into().ok()?,
            started: Duration::from_secs(field(19)?) / ticks_a_second,
        })
    }
}

pub fn made_since(service: &Service, change: Duration) -> bool {
    if !service.proves_a_change() {
        return true;
    }
    let first = Process::read(std::process::id());
    let line: Vec<Process> = std::iter::successors(first, |p| Process::read(p.parent)).collect();
    let is_new = |process: &Process| process.started > change;
    line.windows(2).any(|pair| {
        let (child, process) = (&pair[0], &pair[1]);
        match (service.name(), process.name.as_str()) {
            // A session that shares an older connection has that connection's sshd.
            ("sshd", "sshd" | "sshd-session") => is_new(process),
            // login takes over the process of a getty that was waiting all along.
            ("login", "login") => is_new(child),
            // On an older terminal, these may remember a password.
            ("sudo", "sudo" | "sudo-rs") | ("doas", "doas") => {
                let caller =
                    Process::read(process.parent).filter(|parent| parent.name != process.name);
                caller
                    .is_some_and(|caller| Process::read(caller.session).is_some_and(|l| is_new(&l)))
            }
            ("su", "su" | "su-rs") => is_new(process),
            _ => false,
        }
    })
}

/// How to make such a login.
pub fn instructions(service: &Service) -> String {
    match service.name() {
        "sshd" => "open a new ssh connection (ssh -S none, to share no older one)".into(),
        "login" => "log in anew on a console (from afar, run `sudo login`)".into(),
        "sudo" | "doas" => format!("log in anew, use {service}"),
        "su" => "become root with su".into(),
        _ => format!("make sure that {service} lets you in, open a shell"),
    }
}
