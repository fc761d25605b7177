//! A throwaway machine, and how to build one.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Mutex;

use crate::namespaces::{self, Namespaces};
use crate::syslog::Syslog;
use crate::{CONFIG, DAEMON_LOG, POLICY, Process, accounts, filesystem, pam, sshd};

/// Private mounts, network, processes and accounts. It vanishes when dropped, and shows its
/// logs if that is because a test failed.
pub struct Machine {
    pub(crate) daemon: Mutex<Option<Process>>,
    pub(crate) sshd: Mutex<Option<Process>>,
    pub(crate) syslog: Syslog,
    pub(crate) namespaces: Namespaces,
    name: String,
}

#[must_use]
#[derive(Default)]
pub struct Builder {
    name: Option<String>,
    users: Vec<String>,
    groups: Vec<(String, Vec<String>)>,
    files: Vec<(PathBuf, Vec<u8>)>,
    binds: Vec<(PathBuf, PathBuf)>,
    policy: String,
    stock_pam: bool,
    no_daemon: bool,
    no_vouch: bool,
}

fn owned(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.to_owned()).collect()
}

impl Builder {
    /// The host name, by default `box`.
    pub fn name(mut self, name: &str) -> Self {
        self.name = Some(name.to_owned());
        self
    }

    pub fn users(mut self, names: &[&str]) -> Self {
        self.users.extend(owned(names));
        self
    }

    pub fn group(mut self, name: &str, members: &[&str]) -> Self {
        self.groups.push((name.to_owned(), owned(members)));
        self
    }

    /// The policy, as [`fast_policy`](crate::fast_policy) completes it.
    pub fn policy(mut self, toml: &str) -> Self {
        self.policy = toml.to_owned();
        self
    }

    /// The whole of `vouchd.toml`.
    pub fn config(self, toml: &str) -> Self {
        self.file(CONFIG, toml)
    }

    /// Written last, so it replaces whatever the machine would have had there.
    pub fn file(mut self, path: impl Into<PathBuf>, contents: impl AsRef<[u8]>) -> Self {
        self.files.push((path.into(), contents.as_ref().to_owned()));
        self
    }

    /// Shows a file or folder of the host at `target`. Writes there reach the host.
    pub fn bind(mut self, host: impl Into<PathBuf>, target: impl Into<PathBuf>) -> Self {
        self.binds.push((host.into(), target.into()));
        self
    }

    /// Leaves the PAM stacks and sshd's settings as a distribution ships them.
    pub fn stock_pam(mut self) -> Self {
        self.stock_pam = true;
        self
    }

    /// Does not start vouchd.
    pub fn no_daemon(mut self) -> Self {
        self.no_daemon = true;
        self
    }

    /// A machine on which Vouch has yet to be installed.
    pub fn no_vouch(mut self) -> Self {
        self.no_vouch = true;
        self.stock_pam().no_daemon()
    }

    pub fn start(self) -> Machine {
        let name = self.name.clone().unwrap_or_else(|| "box".to_owned());
        let namespaces = Namespaces::new(|| self.furnish(&name));
        let syslog = namespaces.enter(namespaces::PLACE, Syslog::listen);
        let (daemon, sshd) = Default::default();
        let machine = Machine { daemon, sshd, syslog, namespaces, name };
        if !self.no_vouch {
            machine.make_daemon_account();
        }
        self.users.iter().for_each(|user| machine.add_user(user));
        for (group, members) in &self.groups {
            machine.add_group(group, &members.iter().map(String::as_str).collect::<Vec<_>>());
        }
        self.files.iter().for_each(|(path, contents)| machine.write(path, contents));
        if !self.no_daemon {
            machine.start_daemon();
        }
        machine
    }

    fn furnish(&self, name: &str) {
        filesystem::lay_out(!self.no_vouch, &self.binds);
        nix::unistd::sethostname(name).expect("the host name is valid");
        filesystem::write("/etc/hostname", format!("{name}\n"));
        filesystem::write("/etc/hosts", format!("127.0.0.1 localhost {name}\n::1 ip6-localhost\n"));
        filesystem::write("/etc/motd", "");
        accounts::keep_only_system_accounts();
        sshd::configure(self.stock_pam);
        if !self.stock_pam {
            pam::protect_services();
        }
        if !self.no_vouch {
            filesystem::write(POLICY, crate::fast_policy(&self.policy));
        }
    }
}

impl Machine {
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// A running machine with these accounts, none of them enrolled yet.
    pub fn with_users(names: &[&str]) -> Self {
        Self::builder().users(names).start()
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The host's pid for the machine's first process, as `nsenter --target` takes it.
    pub fn init_pid(&self) -> u32 {
        self.namespaces.init_pid()
    }

    /// Runs `work` as root with the machine's files and network, so that `std::fs` and
    /// `std::net` act there. What it opens stays usable afterwards. For programs, use
    /// [`command`](Self::command).
    pub fn inside<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.namespaces.enter(namespaces::PLACE, work)
    }

    /// The same as `user`, without supplementary groups.
    pub fn inside_as<T: Send>(&self, user: &str, work: impl FnOnce() -> T + Send) -> T {
        let account = self.account(user);
        self.inside(|| {
            namespaces::become_user(account.uid, account.gid);
            work()
        })
    }

    /// Replaces programs or the module, named as cargo names them, with those in the host's
    /// `folder`. As after a package's upgrade, what is running stays the old one.
    #[track_caller]
    pub fn install_from(&self, folder: &Path, names: &[&str]) {
        for name in names {
            let (source, target) = (folder.join(name), filesystem::installed_path(name));
            let file = fs::File::open(&source)
                .unwrap_or_else(|error| panic!("cannot open {}: {error}", source.display()));
            let script = r#"! mountpoint -q "$0" || umount -l "$0"; install /dev/stdin "$0""#;
            let copy = self.sh(script).arg(target);
            let code = copy.spawn_with(file, Stdio::null(), Stdio::inherit()).wait();
            assert_eq!(code, 0, "cannot install {name}");
        }
    }

    /// Writes a file as root, and makes its folders first.
    pub fn write(&self, path: impl AsRef<Path>, contents: impl AsRef<[u8]>) {
        let (path, contents) = (path.as_ref(), contents.as_ref());
        self.inside(|| filesystem::write(path, contents));
    }

    pub fn append(&self, path: impl AsRef<Path>, contents: impl AsRef<[u8]>) {
        let (path, contents) = (path.as_ref(), contents.as_ref());
        let file = self.inside(|| fs::File::options().create(true).append(true).open(path));
        let appended = file.and_then(|mut file| file.write_all(contents));
        appended.unwrap_or_else(|error| panic!("cannot append to {}: {error}", path.display()));
    }

    #[track_caller]
    pub fn read_bytes(&self, path: impl AsRef<Path>) -> Vec<u8> {
        let path = path.as_ref();
        let contents = self.inside(|| fs::read(path));
        contents.unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()))
    }

    #[track_caller]
    pub fn read(&self, path: impl AsRef<Path>) -> String {
        String::from_utf8_lossy(&self.read_bytes(path)).into_owned()
    }

    pub fn exists(&self, path: impl AsRef<Path>) -> bool {
        let path = path.as_ref();
        self.inside(|| path.exists())
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            return;
        }
        for path in [DAEMON_LOG, crate::syslog::FILE] {
            let log = self.inside(|| fs::read(path)).unwrap_or_default();
            let log = String::from_utf8_lossy(&log);
            let lines: Vec<&str> = log.lines().collect();
            let tail = lines[lines.len().saturating_sub(30)..].join("\n");
            eprintln!("---- the end of {path} on {} ----\n{tail}", self.name);
        }
    }
}
