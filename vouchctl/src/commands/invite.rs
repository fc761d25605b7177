//! `vouchctl invite`.

use vouch_proto::Admin;
use vouch_proto::reply::Invitation;

use crate::{Context, Result, output};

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
                "Give {user} this invitation, to type at the first prompt of a login, for a PIN or a password.\n\
                 It works once, until {until}."
            ));
        }
        context.show(&reply, &reply.invitation)
    }
}
