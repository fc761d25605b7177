//! `vouchctl forget`.

use vouch_proto::Request;
use vouch_proto::reply::Forgotten;
use vouch_types::text;

use crate::{Context, Result};

/// End your remembered logins, so that every login and sudo asks for a token again
///
/// It takes no PIN, acts on every host, and leaves open sessions open.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  vouchctl forget\n  vouchctl forget alice")]
pub struct Forget {
    /// For root: whose logins to forget
    user: Option<String>,
}

impl Forget {
    pub fn run(self, context: &Context) -> Result {
        let reply: Forgotten = context.request_for(self.user, Request::Forget)?.reply()?;
        let logins = text::count(reply.forgotten, "remembered login");
        context.done(&reply, format!("Ended {logins} of {}.", reply.user))
    }
}
