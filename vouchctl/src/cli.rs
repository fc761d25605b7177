//! The command tree. Each command keeps its help, options and work in its own module.

use clap::{Parser, Subcommand};

use crate::commands::{
    audit, completions, enroll, explain, graph, helper, log, metrics, policy, revoke, status,
    token, user, vouch,
};
use crate::system::{doctor, manual, setup};
use crate::{Context, Result, imports, upkeep};

/// Two-factor login in which a colleague gets you back in when your token is lost
#[derive(Parser)]
#[command(
    name = "vouchctl",
    version,
    max_term_width = 100,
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

#[derive(Subcommand)]
pub enum Command {
    Enroll(enroll::Enroll),
    Pin(enroll::Pin),
    Accept(helper::Accept),
    Decline(helper::Decline),
    Vouch(vouch::Vouch),
    Status(status::Status),
    Log(log::Log),
    Dispute(log::Dispute),
    #[command(subcommand)]
    Token(Token),
    #[command(subcommand)]
    Helper(helper::Helper),
    #[command(subcommand)]
    User(user::User),
    #[command(subcommand)]
    People(imports::People),
    Invite(enroll::Invite),
    #[command(subcommand)]
    Rollout(enroll::Rollout),
    Revoke(revoke::Revoke),
    Explain(explain::Explain),
    Graph(graph::Graph),
    #[command(subcommand)]
    Policy(policy::Policy),
    #[command(subcommand)]
    Audit(audit::Audit),
    Metrics(metrics::Metrics),
    Backup(upkeep::Backup),
    Restore(upkeep::Restore),
    #[command(subcommand)]
    Key(upkeep::Key),
    #[command(subcommand)]
    Host(crate::fleet::Host),
    #[command(subcommand)]
    Store(crate::fleet::Store),
    Setup(setup::Setup),
    Doctor(doctor::Doctor),
    #[command(hide = true)]
    Completions(completions::Completions),
    #[command(hide = true)]
    Manual(manual::Manual),
}

impl Command {
    pub fn run(self, context: &Context) -> Result {
        match self {
            Self::Enroll(command) => command.run(context),
            Self::Pin(command) => command.run(context),
            Self::Accept(command) => command.run(context),
            Self::Decline(command) => command.run(context),
            Self::Vouch(command) => command.run(context),
            Self::Status(command) => command.run(context),
            Self::Log(command) => command.run(context),
            Self::Dispute(command) => command.run(context),
            Self::Token(command) => command.run(context),
            Self::Helper(command) => command.run(context),
            Self::User(command) => command.run(context),
            Self::People(command) => command.run(context),
            Self::Invite(command) => command.run(context),
            Self::Rollout(command) => command.run(context),
            Self::Revoke(command) => command.run(context),
            Self::Explain(command) => command.run(context),
            Self::Graph(command) => command.run(context),
            Self::Policy(command) => command.run(context),
            Self::Audit(command) => command.run(context),
            Self::Metrics(command) => command.run(context),
            Self::Backup(command) => command.run(context),
            Self::Restore(command) => command.run(context),
            Self::Key(command) => command.run(context),
            Self::Host(command) => command.run(context),
            Self::Store(command) => command.run(context),
            Self::Setup(command) => command.run(context),
            Self::Doctor(command) => command.run(context),
            Self::Completions(command) => command.run(),
            Self::Manual(command) => command.run(),
        }
    }
}

/// Add a token or report one lost; for root, manage everyone's
#[derive(Subcommand)]
#[command(after_help = "Examples:\n  vouchctl token new\n  vouchctl token add alice")]
pub enum Token {
    New(token::New),
    Lost(token::Lost),
    Add(token::Add),
    Import(imports::TokenImport),
    Export(imports::TokenExport),
    BackupCodes(token::BackupCodes),
    List(token::List),
    Test(token::Test),
    Assign(token::Assign),
    Remove(token::Remove),
    Resync(token::Resync),
    Resume(token::Resume),
}

impl Token {
    fn run(self, context: &Context) -> Result {
        match self {
            Self::New(command) => command.run(context),
            Self::Lost(command) => command.run(context),
            Self::Add(command) => command.run(context),
            Self::Import(command) => command.run(context),
            Self::Export(command) => command.run(context),
            Self::BackupCodes(command) => command.run(context),
            Self::List(command) => command.run(context),
            Self::Test(command) => command.run(context),
            Self::Assign(command) => command.run(context),
            Self::Remove(command) => command.run(context),
            Self::Resync(command) => command.run(context),
            Self::Resume(command) => command.run(context),
        }
    }
}
