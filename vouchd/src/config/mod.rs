//! `vouchd.toml`: where things are. It is read once, at start.

pub(crate) mod dbus;
pub(crate) mod fleet;
pub(crate) mod mail;
pub(crate) mod rulebook;

use std::path::{Path, PathBuf};

use serde::Deserialize;
use vouch_core::{Result, settings};
use vouch_store::files::cannot;
use vouch_store::inputs::{mistake_in, read_optional};
use vouch_types::text;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub socket: PathBuf,
    pub state_dir: PathBuf,
    /// Unset, the systemd credential `master.key` if there is one, or else that file in
    /// `state_dir`.
    pub key_file: Option<PathBuf>,
    /// This machine's name in the log and in `[[host]]` rules. Unset, its host name.
    host_name: Option<String>,
    /// Accounts that may authenticate anyone, as root may.
    pub trusted_callers: Vec<TrustedCaller>,
    /// Unset, no mail is sent.
    pub(crate) mail: Option<mail::Settings>,
    pub(crate) dbus: dbus::Settings,
    pub(crate) store: fleet::StoreSettings,
    pub(crate) fleet: fleet::FleetSettings,
    #[serde(skip)]
    pub dir: PathBuf,
}

#[derive(Clone, PartialEq, Eq, Deserialize)]
#[serde(untagged, expecting = "expected an account name in quotes, or a uid")]
pub enum TrustedCaller {
    Name(String),
    Uid(u32),
}

impl Default for Config {
    fn default() -> Self {
        Self {
            socket: vouch_proto::DEFAULT_SOCKET.into(),
            state_dir: "/var/lib/vouch".into(),
            key_file: None,
            host_name: None,
            trusted_callers: Vec::new(),
            mail: None,
            dbus: Default::default(),
            store: Default::default(),
            fleet: Default::default(),
            dir: PathBuf::new(),
        }
    }
}

impl Config {
    /// Relative paths in the file start from `dir`.
    pub fn load(dir: &Path) -> Result<Self> {
        let dir = std::path::absolute(dir).map_err(cannot("find", dir))?;
        let path = dir.join("vouchd.toml");
        let config: Self = settings::parse(&read_optional(&path)?.unwrap_or_default())
            .map_err(mistake_in(&path))?;
        let host_name =
            config.host_name.or_else(|| nix::unistd::gethostname().ok()?.into_string().ok());
        Ok(Self {
            socket: dir.join(config.socket),
            state_dir: dir.join(config.state_dir),
            key_file: config.key_file.map(|path| dir.join(path)),
            host_name: host_name.map(|name| text::clean(&name, 255)),
            dir,
            ..config
        })
    }

    pub fn account_check_socket(&self) -> PathBuf {
        self.socket.with_file_name("account-check.sock")
    }

    pub fn host_name(&self) -> &str {
        self.host_name.as_deref().unwrap_or("localhost")
    }
}

/// The path of a systemd credential, if the service was given one of that name.
pub fn credential(name: &str) -> Option<PathBuf> {
    std::env::var_os("CREDENTIALS_DIRECTORY")
        .map(|dir| Path::new(&dir).join(name))
        .filter(|path| path.exists())
}
