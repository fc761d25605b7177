//! OpenSSH's server: asking it for its settings, and making it read them again.

pub mod drop_in;
pub mod keys;
pub mod outline;

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::{files, marks, programs};

pub const CONFIG: &str = "/etc/ssh/sshd_config";
pub const DROP_IN: &str = "/etc/ssh/sshd_config.d/00-vouch.conf";

/// Where distributions keep the file that sshd reads while there is no [`CONFIG`].
const VENDOR_CONFIGS: [&str; 3] =
    ["/usr/etc/ssh/sshd_config", "/usr/lib/ssh/sshd_config", "/usr/lib/etc/ssh/sshd_config"];

/// A name that no account has, to see the settings that hold for anyone.
pub const ANYONE: &str = "vouch-anyone";

/// What `sshd -T` prints.
pub struct Settings(BTreeMap<String, String>);

impl Settings {
    /// The settings outside every `Match` block.
    pub fn global() -> Result<Self, String> {
        sshd(&["-T"]).map(|text| Self::parse(&text))
    }

    /// The settings for `user`, coming from an address that no `Match` block should name.
    pub fn for_user(user: &str) -> Result<Self, String> {
        let connection = format!("user={user},host=client.invalid,addr=192.0.2.1");
        sshd(&["-T", "-C", &connection]).map(|text| Self::parse(&text))
    }

    pub fn parse(text: &str) -> Self {
        let pairs = text.lines().filter_map(|line| line.split_once(' '));
        Self(pairs.map(|(key, value)| (key.to_ascii_lowercase(), value.to_owned())).collect())
    }

    pub fn get(&self, keyword: &str) -> &str {
        self.0.get(&keyword.to_ascii_lowercase()).map_or("", String::as_str)
    }

    pub fn is_on(&self, keyword: &str) -> bool {
        self.get(keyword) == "yes"
    }

    /// Before OpenSSH 8.7 this took two settings.
    pub fn keyboard_interactive(&self) -> bool {
        self.is_on("KbdInteractiveAuthentication")
            && self.get("ChallengeResponseAuthentication") != "no"
    }

    /// Each sequence of methods that gets a user in, as `publickey,password`.
    pub fn ways_in(&self) -> Vec<String> {
        let methods = [
            ("publickey", self.is_on("PubkeyAuthentication")),
            ("keyboard-interactive", self.keyboard_interactive() && self.is_on("UsePAM")),
            ("password", self.is_on("PasswordAuthentication")),
            ("hostbased", self.is_on("HostbasedAuthentication")),
            ("gssapi-with-mic", self.is_on("GSSAPIAuthentication")),
        ];
        match self.get("AuthenticationMethods") {
            "any" | "" => {
                methods.iter().filter(|(_, on)| *on).map(|(m, _)| m.to_string()).collect()
            }
            lists => {
                let usable = |list: &&str| list.split(',').all(|m| !methods.contains(&(m, false)));
                lists.replace(":pam", "").split(' ').filter(usable).map(str::to_owned).collect()
            }
        }
    }

    /// The ways in that never run PAM's `auth` stage.
    pub fn ways_around_pam(&self) -> Vec<String> {
        // With KerberosAuthentication, sshd tries a password on the KDC itself.
        let through_pam = |method: &str| {
            method == "keyboard-interactive"
                || (method == "password" && !self.is_on("KerberosAuthentication"))
        };
        self.ways_in().into_iter().filter(|way| !way.split(',').any(through_pam)).collect()
    }
}

fn vendor_config() -> Option<&'static Path> {
    VENDOR_CONFIGS.into_iter().map(Path::new).find(|path| path.exists())
}

/// The file at which sshd starts to read.
pub fn config() -> &'static Path {
    vendor_config().filter(|_| !Path::new(CONFIG).exists()).unwrap_or(Path::new(CONFIG))
}

/// Says so if [`CONFIG`] has nothing of the admin's, and only hides the vendor's settings.
pub fn masked_config() -> Result<Option<String>, String> {
    let own = files::read(Path::new(CONFIG))?.filter(|text| marks::strip(text).is_empty());
    let hidden = own.and(vendor_config());
    Ok(hidden
        .map(|path| format!("{CONFIG} has no settings, and hides those in {}", path.display())))
}

pub fn check_syntax() -> Result<(), String> {
    sshd(&["-t"]).map(drop)
}

fn sshd(arguments: &[&str]) -> Result<String, String> {
    programs::run("sshd", arguments).or_else(|error| {
        // Debian makes this folder only as the service starts, yet its sshd checks nothing without.
        let folder = "/run/sshd";
        if !error.contains(folder) || fs::DirBuilder::new().mode(0o755).create(folder).is_err() {
            return Err(error);
        }
        programs::run("sshd", arguments)
    })
}

fn running(settings: &Settings) -> Option<i32> {
    let pid = fs::read_to_string(settings.get("PidFile")).ok()?.trim().parse().ok()?;
    (fs::read(format!("/proc/{pid}/comm")).ok()? == b"sshd\n").then_some(pid)
}

/// That of the running sshd, whose `-o` options `sshd -T` does not show.
fn command_line(settings: &Settings) -> String {
    let bytes = running(settings).and_then(|pid| fs::read(format!("/proc/{pid}/cmdline")).ok());
    String::from_utf8_lossy(&bytes.unwrap_or_default()).into_owned()
}

/// Open connections stay open. Returns whether a running sshd was found.
pub fn reload() -> Result<bool, String> {
    let units = ["ssh.service", "sshd.service"];
    if let Some(unit) = units.into_iter().find(|unit| programs::unit("is-active", unit)) {
        return programs::run("systemctl", &["reload", unit]).map(|_| true);
    }
    // An sshd that rereads a broken file exits.
    let Some(pid) = running(&Settings::global()?) else { return Ok(false) };
    kill(Pid::from_raw(pid), Signal::SIGHUP)
        .map_err(|error| format!("cannot signal sshd: {error}"))?;
    Ok(true)
}
