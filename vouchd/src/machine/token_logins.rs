//! The token logins that still run on this machine, for `pin_only_for`. Only the kernel is asked
//! which process belongs to one. Whatever is lost or unknown here means a prompt for a tokencode.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::{Deserialize, Serialize};
use vouch_types::Login;

use super::login_file;
use super::processes::{self, Process};
use crate::runtime::lock;

/// Programs that authenticate and open no session leave theirs behind.
const MAX_EXPECTED: usize = 256;
const MAX_ANCESTORS: usize = 64;

/// A pid and its start, which name one process until the next boot.
type Id = (i32, u64);

fn id(process: Process) -> Id {
    (process.pid, process.started)
}

/// Someone has shown a token, and her session has yet to open.
struct Expected {
    user: Login,
    entry: u64,
    authenticator: Id,
    /// sshd authenticates in a child of the process that opens the session.
    parent: Option<Id>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct TokenLogin {
    pub user: Login,
    pub uid: u32,
    pub entry: u64,
    boot: String,
    /// The process that opened the session.
    leader: Id,
}

pub struct TokenLogins {
    path: PathBuf,
    expected: Mutex<VecDeque<Expected>>,
    open: Mutex<Vec<TokenLogin>>,
}

impl TokenLogins {
    pub fn in_folder(state_dir: &Path) -> Self {
        let (path, boot) = (state_dir.join("token-logins"), processes::boot_id());
        let mut open = login_file::load::<TokenLogin>(&path).unwrap_or_default();
        open.retain(|login| login.boot == boot);
        Self { path, expected: Mutex::default(), open: Mutex::new(open) }
    }

    /// Follows every login that succeeds. Only a token's has an `entry`.
    pub fn authenticated(&self, pid: i32, over_ssh: bool, user: Login, entry: Option<u64>) {
        let mut expected = lock(&self.expected);
        expected.retain(|earlier| earlier.authenticator.0 != pid);
        if let Some((entry, process)) = entry.and_then(|entry| Some((entry, Process::find(pid)?))) {
            let parent = process.find_parent().filter(|_| over_ssh).map(id);
            expected.truncate(MAX_EXPECTED - 1);
            expected.push_front(Expected { user, entry, authenticator: id(process), parent });
        }
    }

    pub fn expects(&self, pid: i32) -> bool {
        let is_it =
            |it: &Expected| it.authenticator.0 == pid || it.parent.is_some_and(|it| it.0 == pid);
        lock(&self.expected).iter().any(is_it)
    }

    pub fn session_opened(&self, pid: i32, user: Login, uid: u32) -> Option<()> {
        let (leader, mut expected) = (id(Process::find(pid)?), lock(&self.expected));
        let is_it = |it: &Expected| {
            it.user == user && (it.authenticator == leader || it.parent == Some(leader))
        };
        let place = expected.iter().position(is_it)?;
        let entry = expected.remove(place)?.entry;
        drop(expected);
        let mut open = lock(&self.open);
        open.retain(|login| Process::find(login.leader.0).map(id) == Some(login.leader));
        open.push(TokenLogin { user, uid, entry, boot: processes::boot_id(), leader });
        login_file::save(&self.path, &open).inspect_err(|error| tracing::warn!("{error}")).ok()
    }

    pub fn has_any_of(&self, uid: u32) -> bool {
        lock(&self.open).iter().any(|login| login.uid == uid)
    }

    /// The login of `uid` from which this process descends, through processes that are all hers.
    /// So a root daemon that was started inside one passes nothing on. Nor does tmux, or anything
    /// else that leaves its parent, and that another login could then attach to.
    pub fn around(&self, pid: i32, uid: u32) -> Option<TokenLogin> {
        let mut process = Process::find(pid)?;
        for _ in 0..MAX_ANCESTORS {
            process = process.find_parent()?;
            let is_led = |login: &&TokenLogin| login.leader == id(process) && login.uid == uid;
            if let Some(login) = lock(&self.open).iter().rfind(is_led) {
                return Some(login.clone());
            }
            process.real_uid().filter(|real| *real == uid)?;
        }
        None
    }
}
