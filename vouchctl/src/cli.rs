//! The command tree. Each command keeps its help, options and work in its own module.

use clap::{Args, CommandFactory, Parser, Subcommand};

use crate::commands::*;
use crate::dispatch::commands;
use crate::{Context, Result};

const WIDTH: usize = 100;

/// Two-factor login in which a colleague gets you back in when your token is lost
#[derive(Parser)]
#[command(
    name = "vouchctl",
    version,
    max_term_width = WIDTH,
    after_help = "\
Examples:
  vouchctl enroll         set your PIN and token
  vouchctl status         see who can help you
  vouchctl vouch alice    help Alice, who has lost her token

Exit codes: 0 done, 1 refused or failed, 2 bad usage, 3 daemon unreachable."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub context: Context,
}

commands! {
    pub enum ForUsers {
        Enroll(enroll::Enroll),
        Pin(pin::Pin),
        Status(status::Status),
        Log(log::Log),
        Dispute(dispute::Dispute),
        Forget(forget::Forget),
        #[command(subcommand)]
        Token(token::Tokens),
        #[command(subcommand)]
        Helper(helper::Helper),
    }
}

commands! {
    pub enum ForHelpers {
        Accept(accept::Accept),
        Decline(decline::Decline),
        Vouch(vouch::Vouch),
        Report(report::Report),
        Release(release::Release),
    }
}

commands! {
    pub enum ForAdmins {
        #[command(subcommand)]
        User(user::User),
        #[command(subcommand)]
        People(people::People),
        Invite(invite::Invite),
        #[command(subcommand)]
        Rollout(rollout::Rollout),
        Revoke(revoke::Revoke),
        Explain(explain::Explain),
        Graph(graph::Graph),
        #[command(subcommand)]
        Policy(policy::Policy),
        #[command(subcommand)]
        Audit(audit::Audit),
        Metrics(metrics::Metrics),
        Backup(backup::Backup),
        Restore(restore::Restore),
        #[command(subcommand)]
        Key(key::Key),
        #[command(subcommand)]
        Host(host::Host),
        #[command(subcommand)]
        Store(store::Store),
        Setup(setup::Setup),
        Doctor(doctor::Doctor),
    }
}

#[derive(Subcommand)]
pub enum Command {
    #[command(flatten)]
    ForUsers(ForUsers),
    #[command(flatten)]
    ForHelpers(ForHelpers),
    #[command(flatten)]
    ForAdmins(ForAdmins),
    #[command(hide = true)]
    Completions(completions::Completions),
    #[command(hide = true)]
    Manual(manual::Manual),
    #[command(hide = true)]
    SshKeys(ssh_keys::SshKeys),
}

impl Command {
    pub fn run(self, context: &Context) -> Result {
        match self {
            Self::ForUsers(command) => command.run(context),
            Self::ForHelpers(command) => command.run(context),
            Self::ForAdmins(command) => command.run(context),
            Self::SshKeys(command) => command.run(context),
            Self::Completions(command) => command.run(Cli::command()),
            Self::Manual(command) => command.run(Cli::command()),
        }
    }
}

impl Cli {
    /// Parses the process's arguments. Only a run that ends in help or an error lays the help out.
    pub fn read() -> clap::error::Result<Self> {
        let with_groups = || Self::command().help_template(grouped_help()).try_get_matches();
        Self::try_parse().map_err(|plain| with_groups().err().unwrap_or(plain))
    }
}

/// clap lists commands under one heading, so each group is laid out as a program of its own.
fn grouped_help() -> String {
    let part = || clap::Command::new("").max_term_width(WIDTH).help_template("{all-args}");
    let group = |heading| part().disable_help_flag(true).subcommand_help_heading(heading);
    let parts = [
        ForUsers::augment_subcommands(group("Commands for users")),
        ForHelpers::augment_subcommands(group("Commands for helpers"))
            .disable_help_subcommand(true),
        ForAdmins::augment_subcommands(group("Commands for admins")).disable_help_subcommand(true),
        Context::augment_args(part().version(env!("CARGO_PKG_VERSION"))),
    ];
    let parts = parts.map(|mut part| part.render_help().ansi().to_string()).join("\n");
    format!("{{about}}\n\n{{usage-heading}} {{usage}}\n\n{}{{after-help}}", parts.trim_end())
}
