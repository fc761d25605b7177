//! `vouchctl rollout`.

use serde_json::json;
use vouch_proto::Admin;
use vouch_proto::reply::Nothing;

use crate::{Context, Result};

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
