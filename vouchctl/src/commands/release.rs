//! `vouchctl release`.

use vouch_proto::Request;
use vouch_proto::reply::Released;

use crate::{Context, Result, terminal};

/// End the hold on someone's vouching early
///
/// For root, or for one of their helpers who did not vouch. Be as sure who it is as if you were
/// vouching.
#[derive(clap::Args)]
#[command(
    after_help = "Reads: PIN, tokencode; from root, nothing.\n\nExample:\n  vouchctl release alice"
)]
pub struct Release {
    /// Whose vouching is on hold
    asker: String,
}

impl Release {
    pub fn run(self, context: &Context) -> Result {
        let brief = terminal::interactive() && !context.json;
        let reply: Released =
            context.request(Request::Release { asker: self.asker, brief })?.reply()?;
        context.done(&reply, format!("The hold is over. {} can log in now.", reply.asker))
    }
}
