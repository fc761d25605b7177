//! What `/proc` says about processes.

use std::fs;

/// The audit session id of a process that is in none.
const NO_SESSION: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Process {
    pub pid: i32,
    pub parent: i32,
    /// In clock ticks since boot. With the pid it names one process for good.
    pub started: u64,
    has_terminal: bool,
}

fn read(pid: i32, file: &str) -> Option<String> {
    fs::read(format!("/proc/{pid}/{file}"))
        .ok()
        .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
}

impl Process {
    /// `None` if it has ended, or is hidden.
    pub fn find(pid: i32) -> Option<Self> {
        // The program's name comes first, in brackets, and may hold anything.
        let stat = read(pid, "stat")?;
        let fields: Vec<&str> = stat.rsplit_once(')')?.1.split_whitespace().collect();
        let process = Self {
            pid,
            parent: fields.get(1)?.parse().ok()?,
            started: fields.get(19)?.parse().ok()?,
            has_terminal: fields[4] != "0",
        };
        (fields[0] != "Z").then_some(process)
    }

    /// One that started after its child has only taken the parent's pid.
    pub fn find_parent(self) -> Option<Self> {
        Self::find(self.parent).filter(|parent| parent.started <= self.started)
    }

    pub fn real_uid(self) -> Option<u32> {
        let status = read(self.pid, "status")?;
        let uids = status.lines().find_map(|line| line.strip_prefix("Uid:"))?;
        uids.split_whitespace().next()?.parse().ok()
    }

    pub fn all() -> Vec<Self> {
        let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
        entries.filter_map(|entry| Self::find(entry.file_name().to_str()?.parse().ok()?)).collect()
    }

    /// The audit session that pam_loginuid began, if it is `uid`'s. Unlike its parent, a
    /// process cannot shed this.
    pub fn audit_session(pid: i32, uid: u32) -> Option<u32> {
        let number = |file: &str| read(pid, file)?.trim().parse::<u32>().ok();
        number("sessionid")
            .filter(|session| *session != NO_SESSION && number("loginuid") == Some(uid))
    }
}

pub fn program(pid: i32) -> Option<String> {
    read(pid, "comm")
}

/// Whether the process exists though `/proc` does not show it, as under `hidepid`.
pub fn is_hidden(pid: i32) -> bool {
    let exists = nix::sys::signal::kill(nix::unistd::Pid::from_raw(pid), None)
        != Err(nix::errno::Errno::ESRCH);
    exists && read(pid, "stat").is_none()
}

/// The roots, and all among `processes` that descend from them.
pub fn family(mut roots: Vec<i32>, processes: &[Process]) -> Vec<i32> {
    let mut next = 0;
    while let Some(parent) = roots.get(next).copied() {
        let children =
            processes.iter().filter(|each| each.parent == parent && !roots.contains(&each.pid));
        roots.extend(children.map(|child| child.pid).collect::<Vec<_>>());
        next += 1;
    }
    roots
}

/// Whether a login shell, whose name starts with a hyphen, runs on a terminal under `leader`.
/// `None` once the leader has gone.
pub fn has_login_shell(leader: i32) -> Option<bool> {
    Process::find(leader)?;
    let processes = Process::all();
    let family = family(vec![leader], &processes);
    let mut on_terminal = processes
        .iter()
        .filter(|each| each.has_terminal && each.pid != leader && family.contains(&each.pid));
    Some(
        on_terminal.any(|each| read(each.pid, "cmdline").is_some_and(|name| name.starts_with('-'))),
    )
}

pub fn boot_id() -> String {
    fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default().trim().to_owned()
}
