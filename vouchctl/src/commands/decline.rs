//! `vouchctl decline`.

use vouch_proto::Request;
use vouch_proto::reply::Askers;
use vouch_types::text;

use crate::{Context, Result};

/// Refuse to be a helper for these people, or step down
#[derive(clap::Args)]
#[command(after_help = "Reads: PIN, tokencode.\n\nExample:\n  vouchctl decline alice")]
pub struct Decline {
    /// The people whom you will not vouch for
    #[arg(required = true, value_name = "ASKER")]
    askers: Vec<String>,
}

impl Decline {
    pub fn run(self, context: &Context) -> Result {
        let reply: Askers = context.request(Request::Decline { askers: self.askers })?.reply()?;
        let askers = text::list(&reply.askers);
        context.done(&reply, format!("{} is not a helper for {askers}.", reply.helper))
    }
}
