//! A throwaway machine whose store, and whose peers' files, are on a real disk: in memory, a
//! durable commit would cost nothing.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use tempfile::TempDir;
use vouch_tests::{Machine, POLICY, Person, built, libpam, pam};

use crate::report::time;

pub const CHEAPEST_HASH: &str = "[pin]\nhash_memory_kib = 8\nhash_passes = 1\n";

pub struct Rig {
    pub machine: Machine,
    disk: TempDir,
}

impl Rig {
    /// `policy` is taken as it is: empty means the defaults.
    pub fn new(users: &[&str], policy: &str) -> Self {
        let disk = real_disk();
        let builder = Machine::builder()
            .users(users)
            .file(POLICY, policy)
            .file("/etc/vouch/vouchd.toml", "state_dir = '/mnt/disk/vouch'");
        let machine = builder.bind(disk.path(), "/mnt/disk").no_daemon().start();
        // libpam loads the fallback stack's modules for every service.
        machine.set_pam("other", "");
        machine.set_pam("vouch", "auth required pam_vouch.so\n");
        machine.sh("install -d -m 700 -o vouch /mnt/disk/vouch").ok();
        machine.start_daemon();
        Self { machine, disk }
    }

    /// The state folder, as seen from outside the machine.
    pub fn state_dir(&self) -> PathBuf {
        self.disk.path().join("vouch")
    }

    /// Milliseconds from `pam_start` to `pam_end`, for an attempt that must give `expected`.
    pub fn attempt(&self, service: &str, user: &str, answers: &[&str], expected: i32) -> f64 {
        self.machine.inside(|| {
            time(|| {
                assert_eq!(
                    libpam::authenticate(service, user, answers),
                    expected,
                    "{service} for {user}"
                )
            })
        })
    }

    pub fn login(&self, person: &Person) -> f64 {
        self.attempt("vouch", &person.name, &[&person.pin, &person.code()], pam::SUCCESS)
    }

    pub fn memory(&self, field: &str) -> f64 {
        memory(self.machine.daemon_pid(), field)
    }
}

/// A folder to bind into a machine. It is not in /tmp, which is often in memory.
pub fn real_disk() -> TempDir {
    let disk = tempfile::tempdir_in(built("")).expect("the target folder is writable");
    std::fs::set_permissions(disk.path(), PermissionsExt::from_mode(0o755)).expect("it is ours");
    disk
}

/// In MB. `field` is `VmRSS` for now, or `VmHWM` for the peak.
pub fn memory(pid: u32, field: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).expect("it runs");
    let line = status.lines().find_map(|line| line.strip_prefix(field)).expect("Linux reports it");
    megabytes(line.trim_matches([':', ' ', '\t', 'k', 'B']))
}

pub fn megabytes(kibibytes: &str) -> f64 {
    kibibytes.parse::<f64>().expect("it is a number") * 1024.0 / 1e6
}
