//! Getting a PIN and a first token, and changing the PIN.

use serde_json::json;
use vouch_proto::reply::{Enrolled, Invitation, Nothing};
use vouch_proto::{Admin, Request};

use crate::{Context, Result, output};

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

/// Change your PIN
#[derive(clap::Args)]
#[command(
    after_help = "Reads: PIN, tokencode, new PIN, new PIN again.\n\nExample:\n  vouchctl pin"
)]
pub struct Pin {}

impl Pin {
    pub fn run(self, context: &Context) -> Result {
        let reply: Nothing = context.request(Request::ChangePin)?.reply()?;
        context.done(&reply, "The PIN is changed.")
    }
}

/// Make a one-time code with which a newcomer enrols at login (root)
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vouchctl invite alice")]
pub struct Invite {
    /// The newcomer's login
    user: String,
}

impl Invite {
    pub fn run(self, context: &Context) -> Result {
        let reply: Invitation = context.admin(Admin::Invite { user: self.user })?.reply()?;
        if !context.json {
            let (user, until) = (&reply.user, reply.expires_at.local());
            output::say(format!(
                "Give {user} this invitation, to type at the PIN prompt of a login.\n\
                 It works once, until {until}."
            ));
        }
        context.show(&reply, &reply.invitation)
    }
}

/// Let users enrol themselves from a shell, or stop that (root)
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  vouchctl rollout open")]
pub enum Rollout {
    /// Let users enrol themselves, and let unenrolled=ignore pass over those who have not
    #[command(after_help = "Example:\n  vouchctl rollout open")]
    Open,
    /// Require an invitation to enrol, and a token from everyone who logs in
    #[command(after_help = "Example:\n  vouchctl rollout close")]
    Close,
}

impl Rollout {
    pub fn run(self, context: &Context) -> Result {
        let (open, message) = match self {
            Self::Open => (true, "The roll-out is open. Users can now run: vouchctl enroll"),
            Self::Close => (false, "The roll-out is closed. Newcomers need: vouchctl invite USER"),
        };
        let Nothing {} = context.admin(Admin::Rollout { open })?.reply()?;
        context.done(&json!({ "rollout_open": open }), message)
    }
}
