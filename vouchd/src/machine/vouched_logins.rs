//! The vouched logins that still run on this machine.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::{Deserialize, Serialize};
use vouch_core::{Error, Result};
use vouch_types::Login;

use super::login_file::{self, save};
use super::processes::{self, Process};
use crate::runtime::lock;

#[derive(Serialize, Deserialize)]
struct VouchedLogin {
    user: Login,
    uid: u32,
    boot: String,
    /// The process that ran PAM, and lives as long as the login.
    leader: i32,
    started: Option<u64>,
    audit_session: Option<u32>,
}

impl VouchedLogin {
    /// Its leader and all below it, and whatever has left them but not their audit session.
    fn processes(&self, running: &[Process]) -> Vec<i32> {
        let is_ours = |process: &&Process| {
            process.pid == self.leader && Some(process.started) == self.started
                || self.audit_session.is_some()
                    && Process::audit_session(process.pid, self.uid) == self.audit_session
        };
        let mut roots: Vec<i32> =
            running.iter().filter(is_ours).map(|process| process.pid).collect();
        roots.extend(processes::is_hidden(self.leader).then_some(self.leader));
        processes::family(roots, running)
    }
}

pub struct VouchedLogins(Mutex<PathBuf>);

impl VouchedLogins {
    pub fn in_folder(state_dir: &Path) -> Self {
        let path = state_dir.join("vouched-logins");
        if let Err(error) = load(&path).and_then(|logins| save(&path, &logins)) {
            tracing::warn!("{error}");
        }
        Self(Mutex::new(path))
    }

    pub fn add(&self, user: Login, uid: u32, leader: i32) -> Result<()> {
        if leader <= 0 {
            return Err(Error::Unavailable(
                "vouchd cannot see the login's process; run it in the host's pid namespace"
                    .to_owned(),
            ));
        }
        let path = lock(&self.0);
        let (mut logins, running) = (load(&path)?, Process::all());
        let started = Process::find(leader).map(|process| process.started);
        logins.retain(|login| {
            (login.leader, login.started) != (leader, started)
                && !login.processes(&running).is_empty()
        });
        let audit_session = Process::audit_session(leader, uid);
        logins.push(VouchedLogin {
            user,
            uid,
            boot: processes::boot_id(),
            leader,
            started,
            audit_session,
        });
        save(&path, &logins)
    }

    /// Those of the account's logins under any of its names.
    pub fn processes(&self, user: &Login, uid: Option<u32>) -> Result<Vec<i32>> {
        let mut logins = load(&lock(&self.0))?;
        logins.retain(|login| login.user == *user || Some(login.uid) == uid);
        let running = if logins.is_empty() { Vec::new() } else { Process::all() };
        let mut pids: Vec<i32> =
            logins.iter().flat_map(|login| login.processes(&running)).collect();
        pids.sort_unstable();
        pids.dedup();
        Ok(pids)
    }
}

fn load(path: &Path) -> Result<Vec<VouchedLogin>> {
    let (mut logins, boot) = (login_file::load::<VouchedLogin>(path)?, processes::boot_id());
    logins.retain(|login| login.boot == boot);
    Ok(logins)
}
