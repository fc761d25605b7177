//! Root's commands about a fleet's hosts.

use vouch_proto::fleet::{self, Command};
use vouch_types::{Span, text};

use crate::table::or_dash;
use crate::values::{day, word};
use crate::{Context, Result, output};

/// Let hosts into a fleet, list them and revoke them (root)
#[derive(clap::Subcommand)]
#[command(after_help = "\
Examples:
  vouchctl host invite web1    on a server
  vouchctl host join           on web1, with the ticket")]
pub enum Host {
    /// On a server: make a ticket with which one host can join, once
    #[command(after_help = "Example:\n  vouchctl host invite web1.example.org")]
    Invite {
        #[command(flatten)]
        name: Name,
        /// How long the ticket lasts, up to a day
        #[arg(long, value_name = "DURATION", default_value = "15m")]
        valid_for: Span,
    },
    /// On the new host: read a ticket, and relay to its servers from now on
    #[command(after_help = "\
Example:
  vouchctl host join

The ticket is a secret, so it is asked for, or read from standard input.")]
    Join,
    /// On a server: let in a host whose certificate is from an existing authority
    #[command(after_help = "Example:\n  vouchctl host add web1.example.org")]
    Add(Name),
    /// On a server: list the hosts
    #[command(after_help = "Example:\n  vouchctl host list")]
    List,
    /// On a server: shut a host out, on its open connections too
    #[command(after_help = "Example:\n  vouchctl host revoke web1.example.org")]
    Revoke(Name),
}

#[derive(clap::Args)]
pub struct Name {
    /// The host's name in the log and in the policy
    host: String,
}

impl Host {
    pub fn run(self, context: &Context) -> Result {
        match self {
            Self::Invite { name: Name { host }, valid_for } => invite(context, host, valid_for),
            Self::Join => join(context),
            Self::Add(Name { host }) => {
                let added: fleet::Host = context.fleet(Command::Add { host })?.reply()?;
                context.done(&added, format!("Added {}.", added.host))
            }
            Self::List => list(context),
            Self::Revoke(Name { host }) => {
                let revoked: fleet::Host = context.fleet(Command::Revoke { host })?.reply()?;
                context.done(
                    &revoked,
                    format!("Revoked {}. Only its local_users can log in there now.", revoked.host),
                )
            }
        }
    }
}

fn invite(context: &Context, host: String, valid_for: Span) -> Result {
    let made: fleet::Ticket = context.fleet(Command::Invite { host, valid_for })?.reply()?;
    let (host, until) = (&made.host, made.expires_at.local());
    if made.replaces {
        output::say(format!(
            "A host named {host} has already joined. It loses its place when this ticket is used."
        ));
    }
    if !context.json {
        output::say(format!(
            "On {host}, run `vouchctl host join` and paste this ticket. It works once, until {until}."
        ));
    }
    context.show(&made, &made.ticket)
}

fn join(context: &Context) -> Result {
    let joined: fleet::Joined = context.fleet(Command::Join)?.reply()?;
    let fallback = match &joined.local_users[..] {
        [] => "Vouch lets nobody in here while no server answers; `local_users` in vouchd.toml can change that.".to_owned(),
        users => format!("The host's own store serves {}.", text::list(users)),
    };
    let message = format!(
        "Joined as {}. Logins now go to {}.\n{fallback}",
        joined.host,
        text::list(&joined.servers)
    );
    context.done(&joined, message)
}

fn list(context: &Context) -> Result {
    let hosts: Vec<fleet::Host> = context.fleet(Command::List)?.rows()?;
    let none = "There are no hosts yet. Invite one: vouchctl host invite NAME";
    context.list(&hosts, none, ["host", "state", "since", "expires"], |row| {
        [row.host.clone(), word(row.state), day(row.since), or_dash(row.expires_at.map(day))]
    })
}
