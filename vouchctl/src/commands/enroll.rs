//! Getting a PIN and a first token.

use vouch_proto::Request;
use vouch_proto::reply::Enrolled;

use crate::{Context, Result};

/// Set your PIN and prove your token
///
/// Shows a QR code for an authenticator app if you have no token yet. To enrol yourself you need
/// an open roll-out or an invitation. Nothing is stored until the tokencode is right.
#[derive(clap::Args)]
#[command(after_help = "\
Reads: the invitation (with --invitation), new PIN, new PIN again, tokencode.

Examples:
  vouchctl enroll
  vouchctl enroll --invitation")]
pub struct Enroll {
    /// For root: the user to enrol
    user: Option<String>,
    /// Ask first for a code from `vouchctl invite`
    #[arg(long)]
    invitation: bool,
}

impl Enroll {
    pub fn run(self, context: &Context) -> Result {
        let request = Request::Enroll { with_invitation: self.invitation };
        let enrolled: Enrolled = context.request_for(self.user, request)?.reply()?;
        let Enrolled { user, serial } = &enrolled;
        context.done(&enrolled, format!("Enrolled {user} with token {serial}."))
    }
}
