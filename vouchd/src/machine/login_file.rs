//! A file of logins that still run. They outlive a restart of the daemon, and cannot be in the
//! store, which a relay does not have.

use std::fs::OpenOptions;
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use vouch_core::Result;
use vouch_store::files::cannot;

/// The file is padded to this size and rewritten in place, so that a full disk keeps nobody out.
const FILE_BYTES: usize = 32 * 1024;

/// One login a line. A line can be torn only by a power cut, which ended its login too.
pub fn load<T: DeserializeOwned>(path: &Path) -> Result<Vec<T>> {
    let bytes = match std::fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        other => other.map_err(cannot("read", path))?,
    };
    let lines = bytes.split(|byte| *byte == b'\n');
    Ok(lines.filter_map(|line| serde_json::from_slice(line).ok()).collect())
}

pub fn save(path: &Path, logins: &[impl Serialize]) -> Result<()> {
    let write = || -> io::Result<()> {
        let mut file =
            OpenOptions::new().write(true).create(true).truncate(false).mode(0o600).open(path)?;
        let mut bytes = Vec::new();
        for login in logins {
            serde_json::to_writer(&mut bytes, login)?;
            bytes.push(b'\n');
        }
        bytes.resize(bytes.len().max(FILE_BYTES).max(file.metadata()?.len() as usize), b' ');
        file.write_all(&bytes)
    };
    write().map_err(cannot("write", path))
}
