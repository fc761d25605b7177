//! `vouchctl rollout`.

use std::collections::BTreeSet;

use serde_json::json;
use vouch_proto::Admin;
use vouch_proto::reply::{Nothing, User};
use vouch_system::pam::survey;

use crate::guard::accounts;
use crate::values::some_of;
use crate::{Context, Result, output};

const NAMES_IN_JSON: usize = 1000;

/// Let users enrol themselves from a shell, or stop that (root)
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  vouchctl rollout open")]
pub enum Rollout {
    /// Let users enrol themselves, and let unenrolled=ignore pass over those who have not
    #[command(after_help = "Example:\n  vouchctl rollout open")]
    Open,
    /// Require an invitation to enrol, and a token from everyone who logs in; names who has none
    #[command(after_help = "Example:\n  vouchctl rollout close")]
    Close,
}

impl Rollout {
    pub fn run(self, context: &Context) -> Result {
        let open = matches!(self, Self::Open);
        let Nothing {} = context.admin(Admin::Rollout { open })?.reply()?;
        if open {
            let message = "The roll-out is open. Users can now run: vouchctl enroll";
            return context.done(&json!({ "rollout_open": true }), message);
        }
        let names = shut_out(context).inspect_err(|_| {
            output::say("The roll-out is closed, but the users cannot be listed.")
        })?;
        let whom = match names.is_empty() {
            true => "Newcomers need".to_owned(),
            false => format!(
                "Not enrolled, and so shut out wherever Vouch guards a login: {}.\nEach needs",
                some_of(&names)
            ),
        };
        let reply = json!({
            "rollout_open": false,
            "shut_out": names.iter().take(NAMES_IN_JSON).collect::<Vec<_>>(),
            "shut_out_count": names.len(),
        });
        let message = format!(
            "The roll-out is closed. {whom}: vouchctl invite USER\n\
             Only this machine's own accounts, and others that Vouch has a record of, were checked."
        );
        context.done(&reply, message)
    }
}

/// Those who are neither enrolled nor exempt. The suspended are left out: an admin meant that.
fn shut_out(context: &Context) -> Result<BTreeSet<String>> {
    let mut names: BTreeSet<String> = accounts::local().into_iter().map(|user| user.name).collect();
    let Nothing {} = context.admin(Admin::UserList)?.each_row(|user: User| {
        if user.enrolled || user.standing.suspended {
            names.remove(user.user.as_str());
        } else if user.exists {
            names.insert(user.user.to_string());
        }
        Ok(())
    })?;
    Ok(&names - &survey::exempt_everywhere())
}
