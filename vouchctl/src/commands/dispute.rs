//! `vouchctl dispute`.

use vouch_proto::Request;
use vouch_proto::reply::Disputed;

use crate::{Context, Result};

/// Say "this was not me" about an event in your log
///
/// Ends the asker's temporary password and open vouchcodes, stops vouching for them until an admin
/// clears it, and alerts the admins.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vouchctl dispute 1042")]
pub struct Dispute {
    /// The event's number, from the first column of `vouchctl log`
    seq: u64,
}

impl Dispute {
    pub fn run(self, context: &Context) -> Result {
        let disputed: Disputed = context.request(Request::Dispute { seq: self.seq })?.reply()?;
        let Disputed { seq, user } = &disputed;
        let message = format!(
            "Disputed event {seq}. Any temporary password and open vouchcodes of {user} have ended,\n\
             and nobody can vouch for {user} until an admin clears this. Talk to an admin now."
        );
        context.done(&disputed, message)
    }
}
