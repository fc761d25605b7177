//! `vouchctl restore`.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use vouch_proto::{Admin, CHUNK_BYTES, Chunk, MAX_BACKUP_BYTES, reply};
use vouch_types::{Secret, text};

use crate::{Context, Error, Result};

/// Longer lists are cut short for people; `--json` has them whole.
const MOST_NAMED: usize = 20;

/// Replace users, tokens and helpers with those of a backup (root)
///
/// The backup is verified first, and the store that it replaces is kept. No vouchcode,
/// invitation, temporary password, used backup code or time-based code works again.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vouchctl restore /var/backups/vouch.backup")]
pub struct Restore {
    /// A file that `vouchctl backup` wrote
    file: PathBuf,
    /// The master key under which the backup was made, if it is not the present one
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,
}

fn read_chunk(file: &File, limit: usize) -> io::Result<Secret> {
    let mut chunk = Vec::with_capacity(limit);
    file.take(limit as u64).read_to_end(&mut chunk)?;
    Ok(Secret::new(chunk))
}

fn read_key(path: &Path) -> Result<Secret> {
    File::open(path)
        .and_then(|file| read_chunk(&file, 256))
        .map_err(|error| Error::file("read", path, &error))
}

impl Restore {
    pub fn run(self, context: &Context) -> Result {
        let unreadable = |error: io::Error| Error::file("read", &self.file, &error);
        let file = File::open(&self.file).map_err(unreadable)?;
        if file.metadata().map_err(unreadable)?.len() > MAX_BACKUP_BYTES {
            return Err(Error::failed("A backup has at most 64 GiB."));
        }
        let key = self.key_file.as_deref().map(read_key).transpose()?;
        // After a read error the daemon has half a file, which fails its checks.
        let mut read_error = None;
        let chunks = std::iter::from_fn(|| -> Option<Chunk> {
            read_chunk(&file, CHUNK_BYTES)
                .map_err(|error| read_error = Some(error))
                .ok()
                .filter(|chunk| !chunk.is_empty())
        });
        let restored = context
            .admin(Admin::Restore { key })?
            .labelled("Restoring")
            .send_records(chunks.fuse())?
            .reply();
        let restored: reply::Restored =
            restored.map_err(|error| read_error.map_or(error, unreadable))?;
        context.done(&restored, report(&restored))
    }
}

fn named<T: std::fmt::Display>(heading: &str, items: &[T]) -> Option<String> {
    let more = (items.len() > MOST_NAMED).then(|| format!("{} more", items.len() - MOST_NAMED));
    let names = items.iter().take(MOST_NAMED).map(T::to_string).chain(more);
    (!items.is_empty()).then(|| format!("{heading}\n  {}", text::list(names)))
}

fn report(restored: &reply::Restored) -> String {
    let log =
        if restored.log_kept { "The log was kept whole." } else { "The log is now the backup's." };
    let rollout = if restored.rollout_open { "open" } else { "closed" };
    let helpers = restored.helpers_back.iter().map(|it| format!("{} for {}", it.helper, it.asker));
    let lines = [
        Some(format!("Restored. The store as it was is in {}.", restored.replaced)),
        Some(format!("{log} The roll-out is still {rollout}.")),
        Some("PINs and helpers are as they were at the backup. Open vouchcodes, invitations and temporary passwords are void.".to_owned()),
        named("These users have an earlier PIN again. Tell them to change it:", &restored.pins_back),
        named("These helpers had been removed or had declined, and are back:", &helpers.collect::<Vec<_>>()),
        named("These users are suspended, or their name may have passed to a newcomer; see `vouchctl status USER`:", &restored.suspended),
        named("These tokens had been removed, and are back. Remove any that was lost:", &restored.tokens_back),
        named(
            "Warning: codes that these counter-based (HOTP) tokens made since the backup may work once more.\nHave each used soon, or run `vouchctl token resync`:",
            &restored.counters_behind,
        ),
        named("These users need new backup codes (`vouchctl token backup-codes`):", &restored.backup_codes_dropped),
    ];
    lines.into_iter().flatten().collect::<Vec<_>>().join("\n")
}
