//! The state folder.

use std::fs::{DirBuilder, File, OpenOptions, TryLockError};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use vouch_core::{Error, Result};
use vouch_proto::state_files;
use vouch_store::files::{self, cannot};
use vouch_types::text;

use crate::config::Config;

pub const MACHINE_ID: &str = "machine-id";

/// Holds `path` against other daemons until the file is dropped. `what` names the thing held.
pub fn claim(path: &Path, what: &Path) -> Result<File> {
    let file = OpenOptions::new().write(true).create(true).truncate(false).mode(0o600).open(path);
    let file = file.map_err(cannot("write to", what))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            Err(Error::Unavailable(format!("another vouchd is already using {}", what.display())))
        }
        Err(TryLockError::Error(error)) => Err(cannot("lock", path)(error)),
    }
}

/// Makes the folder if need be, and claims it.
pub fn enter(config: &Config) -> Result<File> {
    let dir = &config.state_dir;
    DirBuilder::new().recursive(true).mode(0o700).create(dir).map_err(cannot("create", dir))?;
    let lock = claim(&dir.join("lock"), dir)?;
    // Whatever a killed daemon left there.
    drop(Scratch(dir.join("scratch")));
    Ok(lock)
}

/// What stands for this machine in a store that others may share or inherit. A host name would
/// not do: it can change, and a new machine can be given the old one's.
pub fn machine_id(config: &Config) -> Result<String> {
    let path = config.state_dir.join(MACHINE_ID);
    if path.symlink_metadata().is_err() {
        let id = data_encoding::HEXLOWER.encode(vouch_store::random(8)?.expose());
        files::create(&path, format!("{id}\n").as_bytes()).map_err(cannot("create", &path))?;
    }
    let id = std::fs::read_to_string(&path).map_err(cannot("read", &path))?;
    Ok(text::clean(id.trim(), 64))
}

/// A name in the folder such as `vouch.db.until-20260314T092653.589Z`.
pub fn dated(config: &Config, stem: &str) -> PathBuf {
    config
        .state_dir
        .join(format!("{stem}-{}", crate::runtime::now().to_string().replace(['-', ':'], "")))
}

/// A folder for files on their way in or out, gone when dropped.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new(config: &Config) -> Result<Self> {
        let parent = config.state_dir.join("scratch");
        let name = data_encoding::HEXLOWER.encode(vouch_store::random(8)?.expose());
        let folder = parent.join(name);
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(&folder)
            .map_err(cannot("create", &folder))?;
        Ok(Self(folder))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        drop(std::fs::remove_dir_all(&self.0));
    }
}

pub fn store_path(config: &Config) -> PathBuf {
    config.state_dir.join(state_files::STORE)
}
