//! Reading, replacing and keeping the files that logins depend on.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

const MAX_BYTES: u64 = 1 << 20;

/// Words an error as `cannot VERB PATH: CAUSE`.
pub fn cannot<'a>(verb: &'a str, path: &'a Path) -> impl Fn(io::Error) -> String + 'a {
    move |error| format!("cannot {verb} {}: {error}", path.display())
}

/// One character for each byte, so that a comment in any encoding is written back as it was.
pub fn decode(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

pub fn encode(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect()
}

/// The [`decode`]d file, or `None` if there is none.
pub fn read(path: &Path) -> Result<Option<String>, String> {
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)) {
        Ok(length) if length as u64 > MAX_BYTES => Err(format!("{} is over 1 MiB", path.display())),
        Ok(_) => Ok(Some(decode(&bytes))),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(cannot("read", path)(error)),
    }
}

/// Replaces a file in one durable step, keeping its owner and mode.
pub fn replace(path: &Path, text: &str) -> Result<(), String> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let draft = path.with_file_name(format!(".{name}.vouch-new"));
    let write = || -> io::Result<()> {
        let mut file =
            File::options().write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
        let old = fs::metadata(path).ok();
        fchown(&file, old.as_ref().map(MetadataExt::uid), old.as_ref().map(MetadataExt::gid))?;
        file.set_permissions(old.map_or(Permissions::from_mode(0o644), |old| old.permissions()))?;
        file.write_all(&encode(text))?;
        file.sync_all()?;
        fs::rename(&draft, path)?;
        sync_folder_of(path)
    };
    write().map_err(|error| {
        let _ = fs::remove_file(&draft);
        cannot("write", path)(error)
    })
}

/// Keeps the file itself under a second name where it can. [`put_back`] then restores its
/// times and security label too, and needs no room on the disk.
pub fn keep(path: &Path, backup: &Path) -> Result<(), String> {
    remove(backup)?;
    let copy = |_| fs::copy(path, backup).and_then(|_| File::open(backup)?.sync_all());
    let kept = fs::hard_link(path, backup).or_else(copy);
    kept.and_then(|()| sync_folder_of(backup)).map_err(cannot("back up", path))
}

pub fn put_back(backup: &Path, path: &Path) -> Result<(), String> {
    match fs::rename(backup, path) {
        Err(error) if error.kind() == ErrorKind::CrossesDevices => {
            replace(path, &decode(&fs::read(backup).map_err(cannot("read", backup))?))?;
        }
        renamed => renamed.and_then(|()| sync_folder_of(path)).map_err(cannot("restore", path))?,
    }
    // Renaming one name of a file onto another leaves both.
    remove(backup)
}

pub fn remove(path: &Path) -> Result<(), String> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed.and_then(|()| sync_folder_of(path)).map_err(cannot("remove", path)),
    }
}

fn sync_folder_of(path: &Path) -> io::Result<()> {
    File::open(path.parent().unwrap_or(path))?.sync_all()
}
