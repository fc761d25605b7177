//! Undoing a vouching, down to the shells that it opened.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::sys::signal::{SigSet, Signal, kill};
use nix::unistd::Pid;
use serde::Serialize;
use vouch_proto::Admin;
use vouch_proto::reply::Revoked;
use vouch_types::text;

use crate::{Context, Error, Result};

/// How long the processes of one round have to end.
const GRACE: Duration = Duration::from_secs(2);
const ROUNDS: usize = 10;

/// End a user's open vouchings and temporary password (root)
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  vouchctl revoke alice\n  vouchctl revoke alice --sessions")]
pub struct Revoke {
    /// The asker
    user: String,
    /// Also end their running vouched logins on this host
    #[arg(long)]
    sessions: bool,
}

#[derive(Serialize)]
struct Outcome {
    #[serde(flatten)]
    revoked: Revoked,
    processes_ended: usize,
}

impl Revoke {
    pub fn run(self, context: &Context) -> Result {
        let command = Admin::Revoke { user: self.user, sessions: self.sessions };
        let revoke = || context.admin(command.clone())?.reply::<Revoked>();
        let mut outcome = Outcome { revoked: revoke()?, processes_ended: 0 };
        if self.sessions {
            let processes = std::mem::take(&mut outcome.revoked.processes);
            outcome.processes_ended = end_all(processes, || Ok(revoke()?.processes))?;
        }
        context.done(&outcome, describe(&outcome))
    }
}

fn describe(Outcome { revoked, processes_ended }: &Outcome) -> String {
    let user = &revoked.user;
    let ended = [
        (revoked.vouchings > 0).then(|| text::count(revoked.vouchings, "open vouching")),
        revoked.temporary_password.then(|| "temporary password".to_owned()),
        (*processes_ended > 0).then(|| "vouched logins on this host".to_owned()),
    ];
    let mut message = match text::list(ended.into_iter().flatten()) {
        nothing if nothing.is_empty() && revoked.sessions_only => {
            format!("{user} had no vouched login on this host.")
        }
        nothing if nothing.is_empty() => {
            format!("{user} had no open vouching or temporary password.")
        }
        things => format!("Ended {user}'s {things}."),
    };
    if revoked.sessions_only {
        message += &format!(
            "\nA temporary password works until root on a server runs: vouchctl revoke {user}"
        );
    }
    if !revoked.processes.is_empty() {
        message += &format!(
            "\nA vouched login is still running. To end it: vouchctl revoke {user} --sessions"
        );
    }
    message
}

/// Asks the processes to end, then kills what is left and whatever they started meanwhile.
fn end_all(mut listed: Vec<i32>, list_again: impl Fn() -> Result<Vec<i32>>) -> Result<usize> {
    // This command may be running on a terminal that it is about to hang up.
    SigSet::from(Signal::SIGHUP).thread_block().map_err(Error::failed)?;
    let mut seen = BTreeSet::new();
    for round in 0..ROUNDS {
        // Earlier rounds' processes stay on the list: the daemon may lose sight of an orphan.
        seen.extend(listed.into_iter().filter_map(Process::find));
        let running: Vec<&Process> = seen.iter().filter(|process| process.is_running()).collect();
        if running.is_empty() {
            return Ok(seen.len());
        }
        let signals: &[Signal] =
            if round == 0 { &[Signal::SIGHUP, Signal::SIGTERM] } else { &[Signal::SIGKILL] };
        for signal in signals {
            running.iter().try_for_each(|process| process.signal(*signal))?;
        }
        let started = Instant::now();
        while running.iter().any(|process| process.is_running()) && started.elapsed() < GRACE {
            std::thread::sleep(Duration::from_millis(20));
        }
        listed = list_again()?;
    }
    Err(Error::failed(
        "The vouching is revoked, but some of its processes will not end. \
         Look for them with: ps -f -u USER",
    ))
}

/// With its start time, so that a stranger who inherits the pid is left alone.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Process {
    pid: i32,
    started: u64,
}

impl Process {
    fn find(pid: i32) -> Option<Self> {
        // To kill(2), the numbers below 1 mean whole groups of processes.
        if pid <= 1 || pid == Pid::this().as_raw() {
            return None;
        }
        let stat = std::fs::read(format!("/proc/{pid}/stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        // The name comes before these fields and may hold anything, brackets included.
        let fields: Vec<&str> = stat.rsplit_once(") ")?.1.split(' ').collect();
        let (state, threads, started) = (*fields.first()?, *fields.get(17)?, fields.get(19)?);
        // A process whose first thread has ended looks like a zombie while its others run on.
        let dead = matches!(state, "Z" | "X") && matches!(threads, "0" | "1");
        (!dead).then_some(Self { pid, started: started.parse().ok()? })
    }

    fn is_running(&self) -> bool {
        Self::find(self.pid).as_ref() == Some(self)
    }

    fn signal(&self, signal: Signal) -> Result {
        match kill(Pid::from_raw(self.pid), signal) {
            Ok(()) | Err(Errno::ESRCH) => Ok(()),
            Err(errno) => Err(Error::failed(format!(
                "The vouching is revoked, but process {} cannot be ended: {}.",
                self.pid,
                errno.desc()
            ))),
        }
    }
}
