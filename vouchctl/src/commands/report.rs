//! `vouchctl report`.

use vouch_proto::Request;
use vouch_proto::reply::Reported;

use crate::{Context, Result};

/// Say that someone called as this person, and that you doubt it
///
/// It withdraws your code for them, and warns them, their other helpers and the admins. It takes no
/// PIN, and locks nobody out.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vouchctl report alice")]
pub struct Report {
    /// Whom the caller claimed to be
    asker: String,
}

impl Report {
    pub fn run(self, context: &Context) -> Result {
        let reply: Reported = context.request(Request::Report { asker: self.asker })?.reply()?;
        context.done(&reply, &reply.message)
    }
}
