//! `vouchctl store`.

use vouch_proto::fleet::{self, Command};
use vouch_types::text;

use crate::{Context, Result};

/// Move the store to PostgreSQL (root)
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  vouchctl store migrate")]
pub enum Store {
    /// Move the SQLite store, whole, to the empty database that [store] in vouchd.toml names
    #[command(after_help = "\
Example:
  vouchctl store migrate

Logins wait while it runs. Afterwards vouchd uses PostgreSQL, and the old file never works again.")]
    Migrate,
}

impl Store {
    pub fn run(self, context: &Context) -> Result {
        let moved: fleet::Migrated = context.fleet(Command::Migrate)?.reply()?;
        let message = format!(
            "Moved {} and a log of {}. vouchd now uses PostgreSQL.",
            text::count(moved.records, "record"),
            text::count(moved.entries, "line")
        );
        context.done(&moved, message)
    }
}
