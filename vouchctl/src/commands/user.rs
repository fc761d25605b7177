//! Root's commands about one person's record.

use clap::ArgGroup;
use vouch_proto::Admin;
use vouch_proto::reply::{self, Nothing};
use vouch_types::{Login, MayHelp, text};

use crate::table::or_dash;
use crate::values::one_of;
use crate::{Context, Error, Result, output};

/// List, change, suspend, rename, reset and remove users (root)
#[derive(clap::Subcommand)]
#[command(after_help = "Examples:\n  vouchctl user list\n  vouchctl user unlock alice")]
pub enum User {
    /// List everyone whom Vouch knows
    #[command(after_help = "Example:\n  vouchctl user list")]
    List,
    /// Set a user's address or number, or whom they may help
    #[command(group = ArgGroup::new("setting").required(true).multiple(true), after_help = "\
Examples:
  vouchctl user set alice --email alice@example.org
  vouchctl user set alice --phone '+44 20 7946 0123'
  vouchctl user set intern --may-help nobody")]
    Set {
        #[command(flatten)]
        who: Who,
        /// Where their notices go; an empty one removes the address
        #[arg(long, group = "setting", value_name = "ADDRESS")]
        email: Option<String>,
        /// The number that helpers call back; an empty one removes it
        #[arg(long, group = "setting", value_name = "NUMBER")]
        phone: Option<String>,
        /// Selected askers and the peers in their groups, selected askers only, or nobody
        #[arg(long, group = "setting", value_name = "WHOM")]
        #[arg(value_parser = one_of::<MayHelp>(MayHelp::WORDS))]
        may_help: Option<MayHelp>,
    },
    /// Lift a user's locks and forget their failed attempts
    #[command(after_help = "Example:\n  vouchctl user unlock alice")]
    Unlock(Who),
    /// Allow vouching for a user again, after a dispute
    #[command(after_help = "Example:\n  vouchctl user clear alice")]
    Clear(Who),
    /// Trust a token that a user enrolled from a shell
    #[command(after_help = "Example:\n  vouchctl user confirm alice")]
    Confirm(Who),
    /// Stop a user's logins, helping and being helped. Nothing is deleted
    #[command(after_help = "Example:\n  vouchctl user suspend alice")]
    Suspend {
        #[command(flatten)]
        who: Who,
        /// The account is being deleted, so whoever gets its name or uid is somebody else
        #[arg(long)]
        deleted: bool,
    },
    /// End a user's suspension
    #[command(after_help = "Example:\n  vouchctl user resume alice")]
    Resume(Who),
    /// Move a user's record, tokens, helpers and history to the account's new name
    #[command(
        after_help = "Examples:\n  vouchctl user rename bob robert\n  vouchctl user rename --all"
    )]
    Rename {
        /// The name in `vouchctl user list`
        #[arg(required_unless_present = "all", requires = "new")]
        old: Option<String>,
        /// The account's name now
        new: Option<String>,
        /// Everyone whose uid is the same, and whose name has changed only in case or domain
        #[arg(long, conflicts_with = "old")]
        all: bool,
    },
    /// Say that a user whose uid has changed is still the same person
    #[command(after_help = "Example:\n  vouchctl user rebind alice")]
    Rebind(Who),
    /// End a user's enrolment, so that they can enrol again
    #[command(after_help = "Example:\n  vouchctl user reset alice")]
    Reset(Who),
    /// Forget a user. The log and their Unix account stay
    #[command(after_help = "Example:\n  vouchctl user remove alice")]
    Remove(Who),
}

#[derive(clap::Args)]
pub struct Who {
    /// The user's login
    user: String,
}

impl User {
    pub fn run(self, context: &Context) -> Result {
        let (message, command) = match self {
            Self::List => return list(context),
            Self::Set { who: Who { user }, email, phone, may_help } => (
                format!("Changed {user}'s settings."),
                Admin::UserSet { user, email, phone, may_help },
            ),
            Self::Unlock(Who { user }) => (format!("Unlocked {user}."), Admin::UserUnlock { user }),
            Self::Clear(Who { user }) => {
                (format!("{user} can be vouched for again."), Admin::UserClear { user })
            }
            Self::Confirm(Who { user }) => {
                (format!("{user}'s enrolment is confirmed."), Admin::UserConfirm { user })
            }
            Self::Suspend { who: Who { user }, deleted } => (
                format!("Suspended {user}. Logins that are already open go on."),
                Admin::UserSuspend { user, deleted },
            ),
            Self::Resume(Who { user }) => (format!("Resumed {user}."), Admin::UserResume { user }),
            Self::Rename { old: Some(old), new: Some(new), .. } => {
                (format!("Renamed {old} to {new}."), Admin::UserRename { old, new })
            }
            Self::Rename { .. } => return rename_all(context),
            Self::Rebind(Who { user }) => (
                format!("{user}'s record belongs to the present account."),
                Admin::UserRebind { user },
            ),
            Self::Reset(Who { user }) => (
                format!("Reset {user}. To let them enrol again, run: vouchctl invite {user}"),
                Admin::UserReset { user },
            ),
            Self::Remove(Who { user }) => (format!("Removed {user}."), Admin::UserRemove { user }),
        };
        let reply: Nothing = context.admin(command)?.reply()?;
        context.done(&reply, message)
    }
}

#[derive(serde::Serialize)]
struct Renamed {
    old: Login,
    new: Login,
}

/// A uid under a wholly different name may have passed to a newcomer, so that is root's to judge.
fn rename_all(context: &Context) -> Result {
    let users: Vec<reply::User> = context.admin(Admin::UserList)?.rows()?;
    let (mut renamed, mut left) = (Vec::new(), 0_usize);
    for (old, renaming) in users.into_iter().filter_map(|row| Some((row.user, row.renamed?))) {
        let new = renaming.to;
        let command = Admin::UserRename { old: old.to_string(), new: new.to_string() };
        let done = match renaming.respelled {
            true => context.admin(command)?.reply::<Nothing>(),
            false => Err(Error::failed(format!(
                "its uid is now {new}'s. If that is the same person, run `vouchctl user rename {old} {new}`."
            ))),
        };
        if let Err(why) = done {
            output::say(format!("Left {old}: {why}"));
            left += 1;
        } else {
            renamed.push(Renamed { old, new });
        }
    }
    context.done(&renamed, format!("Renamed {}.", text::count(renamed.len(), "user")))?;
    match left {
        0 => Ok(()),
        _ => Err(Error::failed(format!("Left {} as before.", text::count(left, "user")))),
    }
}

fn list(context: &Context) -> Result {
    let users: Vec<reply::User> = context.admin(Admin::UserList)?.rows()?;
    let none = "There are no users yet. Invite one: vouchctl invite USER";
    context.list(&users, none, ["user", "tokens", "helpers", "e-mail", "state"], |row| {
        let (tokens, helpers) = (row.tokens.to_string(), row.helpers.to_string());
        [row.user.to_string(), tokens, helpers, or_dash(row.email.as_ref()), state(row)]
    })
}

fn state(user: &reply::User) -> String {
    let states = [
        (user.enrolled, "enrolled"),
        (!user.enrolled, "not enrolled"),
        (!user.exists, "no Unix account"),
        (user.renamed.is_some(), "uid has another name"),
        (user.standing.other_account, "name is another account's"),
        (user.standing.suspended, "suspended"),
        (user.standing.unconfirmed, "unconfirmed"),
        (user.locked, "locked"),
        (user.disputed, "disputed"),
        (user.temporary_password.is_some(), "temporary password"),
    ];
    let words = states.into_iter().filter_map(|(holds, word)| holds.then_some(word));
    words.collect::<Vec<_>>().join(", ")
}
