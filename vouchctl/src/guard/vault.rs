//! `/etc/vouch/setup`, where each file lies as it was before `setup` first changed it.
//!
//! It is not in the state folder, which the daemon's account may write to and a broken disk may
//! have taken away.

use std::fs::{self, File};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use vouch_system::files::{self, cannot};
use vouch_system::{marks, pam};

pub const FOLDER: &str = "/etc/vouch/setup";
const LOCK: &str = "/run/vouch-setup.lock";

/// Holding one is the right to change the files: it keeps the self-undo and the admin apart.
pub struct Vault {
    _lock: Option<File>,
}

impl Vault {
    pub fn open() -> Result<Self, String> {
        let path = Path::new(LOCK);
        // A rescue shell may have no /run to write to, and has nobody to keep out.
        let lock = File::options().create(true).append(true).mode(0o600).open(path).ok();
        lock.iter().try_for_each(File::lock).map_err(cannot("lock", path))?;
        Ok(Self { _lock: lock })
    }

    /// Where the copy of `path` that serves `purpose` belongs.
    pub fn place(path: &Path, purpose: &str) -> PathBuf {
        let flat = path.to_string_lossy().trim_start_matches('/').replace('/', "_");
        Path::new(FOLDER).join(format!("{flat}.{purpose}"))
    }

    pub fn make_folder(&self, folder: &Path) -> Result<(), String> {
        let made = fs::DirBuilder::new().recursive(true).mode(0o755).create(folder);
        made.map_err(cannot("make", folder))
    }

    pub fn keep_original(&self, path: &Path, text: &str) -> Result<(), String> {
        match marks::added(text).next() {
            Some(_) => Ok(()),
            None => files::keep(path, &Self::place(path, "original")),
        }
    }

    /// Drops the original of a file that no longer differs from it by anything of ours.
    pub fn forget_if_unmarked(&self, path: &Path) -> Result<(), String> {
        match marks::added(&files::read(path)?.unwrap_or_default()).next() {
            Some(_) => Ok(()),
            None => files::remove(&Self::place(path, "original")),
        }
    }

    /// Takes `setup`'s lines out of a file, which holds `now`. Returns whether that made it the
    /// original again: edits that came later are kept.
    pub fn restore(&self, path: &Path, now: &str) -> Result<bool, String> {
        let (backup, stripped) = (Self::place(path, "original"), marks::strip(now));
        let same =
            |original: String| original.trim_end_matches('\n') == stripped.trim_end_matches('\n');
        // Even an empty file would go on hiding the vendor's.
        if pam::copies::is_unedited(now) || (stripped.is_empty() && !backup.exists()) {
            return files::remove(path).and_then(|()| files::remove(&backup)).map(|()| true);
        }
        let untouched = files::read(&backup)?.is_some_and(same);
        if untouched {
            files::put_back(&backup, path)?;
        } else {
            files::replace(path, &stripped)?;
            files::remove(&backup)?;
        }
        Ok(untouched)
    }
}

impl Drop for Vault {
    fn drop(&mut self) {
        // This succeeds only once nothing is kept there.
        let _ = fs::remove_dir(FOLDER);
    }
}
