//! `vouchctl backup`.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use vouch_proto::{Admin, Chunk, reply};

use crate::{Context, Error, Result};

/// Write a consistent copy of the store, while the daemon runs (root)
///
/// The copy is sealed under the master key, which is not in it. Keep a copy of that key too, in
/// another place.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vouchctl backup /var/backups/vouch.backup")]
pub struct Backup {
    /// An earlier backup of this name is replaced, once the new one is whole
    file: PathBuf,
}

impl Backup {
    pub fn run(self, context: &Context) -> Result {
        let path = &self.file;
        let unwritable = |error: io::Error| Error::file("write", path, &error);
        if !may_replace(path) {
            return Err(Error::failed(format!(
                "{} is in the way, and is not an earlier backup.",
                path.display()
            )));
        }
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut draft = tempfile::NamedTempFile::new_in(folder).map_err(unwritable)?;
        let conversation = context.admin(Admin::Backup)?.labelled("Copying");
        let made: reply::BackedUp = conversation
            .each_row(|chunk: Chunk| draft.write_all(chunk.expose()).map_err(unwritable))?;
        draft.as_file().sync_all().map_err(unwritable)?;
        draft.persist(path).map_err(|failed| unwritable(failed.error))?;
        File::open(folder).and_then(|folder| folder.sync_all()).map_err(unwritable)?;
        let message = format!(
            "Wrote {}.\nIt is useless without the master key, {}, which is not in it.\nKeep a copy of that key too, in another place.",
            path.display(),
            made.key_file,
        );
        context.done(&made, message)
    }
}

/// Nothing, an empty file, or a SQLite file that is not in use: never the key or the live store.
fn may_replace(path: &Path) -> bool {
    let Ok(there) = path.symlink_metadata() else {
        return true;
    };
    let (mut magic, mut ahead) = ([0; 16], path.as_os_str().to_owned());
    ahead.push("-wal");
    let read = |mut file: File| io::Read::read_exact(&mut file, &mut magic);
    there.is_file()
        && (there.len() == 0
            || File::open(path).and_then(read).is_ok()
                && magic == *b"SQLite format 3\0"
                && !Path::new(&ahead).exists())
}
