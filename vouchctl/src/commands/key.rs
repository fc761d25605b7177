//! `vouchctl key`.

use vouch_proto::{Admin, reply};

use crate::{Context, Result};

/// Look after the master key (root)
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  vouchctl key rotate")]
pub enum Key {
    /// Seal the whole store under a new master key
    #[command(after_help = "Example:\n  vouchctl key rotate")]
    Rotate,
}

impl Key {
    pub fn run(self, context: &Context) -> Result {
        let rotated: reply::Rotated =
            context.admin(Admin::KeyRotate)?.labelled("Resealing").reply()?;
        let install = rotated.install_at.as_ref().map_or(String::new(), |place| {
            format!(
                "\nvouchd reads its key from {place}. Put the new key there, and restart vouchd."
            )
        });
        let message = format!(
            "The store is sealed under the new key in {}. Keep a copy of it, and give it to any other server.{install}\n\
             Earlier backups need the old key, now in {}. Move that off this machine, and make a new backup.",
            rotated.key_file, rotated.old_key_file,
        );
        context.done(&rotated, message)
    }
}
