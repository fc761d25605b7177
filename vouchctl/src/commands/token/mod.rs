//! Tokens: one's own, and root's commands for everyone's.

mod export;
mod import;
mod owners;

use std::path::PathBuf;

use vouch_proto::reply::{self, NewToken, Serials, Token};
use vouch_proto::{Admin, Request};
use vouch_types::{Hash, Serial, TokenSpec, text};

use crate::dispatch::commands;
use crate::table::or_dash;
use crate::values::{day, one_of, token_notes, word};
use crate::{Context, Error, Result, agent, input_files, output};

commands! {
    /// Add a token or report one lost; for root, manage everyone's
    #[command(after_help = "Examples:\n  vouchctl token new\n  vouchctl token add alice")]
    pub enum Tokens {
        New(New),
        Lost(Lost),
        Add(Add),
        Import(import::Import),
        Export(export::Export),
        BackupCodes(BackupCodes),
        List(List),
        Test(Test),
        Assign(Assign),
        Remove(Remove),
        Resync(Resync),
        Resume(Resume),
    }
}

/// Add a token of your own, as for a new phone or a security key
#[derive(clap::Args)]
#[command(after_help = "\
Reads: PIN, tokencode, the new token's code. A security key is touched instead.

Examples:
  vouchctl token new
  vouchctl token new --ssh-key id_ed25519_sk.pub")]
pub struct New {
    /// The public key of a security key that your ssh agent holds
    #[arg(long, value_name = "FILE")]
    ssh_key: Option<PathBuf>,
}

impl New {
    pub fn run(self, context: &Context) -> Result {
        let mut request = Request::NewToken;
        if let Some(path) = &self.ssh_key {
            let key = input_files::read_security_key(path)?;
            // Before a tokencode is spent.
            agent::find(&[key.fingerprint()])
                .map_err(|why| Error::failed(format!("That key cannot sign: {why}.")))?;
            request = Request::NewKey { key: key.line() };
        }
        let token: Token = context.request(request)?.reply()?;
        let message = format!(
            "Added token {}. If you no longer have the old one, run: vouchctl token lost SERIAL",
            token.serial
        );
        context.done(&token, message)
    }
}

/// Suspend a missing token, so that a finder cannot use it
#[derive(clap::Args)]
#[command(after_help = "\
Reads: PIN, then your temporary password or a tokencode.

Examples:
  vouchctl token lost
  vouchctl token lost 987654321")]
pub struct Lost {
    /// The token, as `vouchctl status` names it [default: all of yours]
    serial: Option<Serial>,
}

impl Lost {
    pub fn run(self, context: &Context) -> Result {
        let lost: Serials = context.request(Request::TokenLost { serial: self.serial })?.reply()?;
        let message = match &lost.serials[..] {
            [] => "There was no token left to suspend.".to_owned(),
            serials => format!(
                "Suspended {}. An admin can resume a token that turns up.",
                text::list(serials)
            ),
        };
        context.done(&lost, message)
    }
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    Totp,
    Hotp,
}

/// Make a token for a user and show its QR code, or enrol a security key (root)
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  vouchctl token add alice
  vouchctl token add alice --type hotp --digits 8
  vouchctl token add alice --ssh-key id_ed25519_sk.pub")]
pub struct Add {
    /// Who will hold it
    user: String,
    /// Whether its codes follow the clock or a counter
    #[arg(long = "type", value_name = "TYPE", default_value = "totp")]
    kind: Kind,
    /// Many authenticator apps know only sha1
    #[arg(long, default_value = "sha1", value_parser = one_of::<Hash>(Hash::WORDS))]
    hash: Hash,
    /// The length of a tokencode, from 6 to 8
    #[arg(long, default_value_t = 6, value_parser = clap::value_parser!(u8).range(6..=8))]
    digits: u8,
    /// How long a totp code lasts [default: 30]
    #[arg(long, value_name = "SECONDS")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(TokenSpec::MAX_PERIOD)))]
    period: Option<u32>,
    /// Enrol the public key of a security key
    #[arg(long, value_name = "FILE", conflicts_with_all = ["kind", "hash", "digits", "period"])]
    ssh_key: Option<PathBuf>,
}

impl Add {
    pub fn run(self, context: &Context) -> Result {
        let Self { user, kind, hash, digits, period, ssh_key } = self;
        if let Some(path) = ssh_key {
            let key = input_files::read_security_key(&path)?.line();
            return change(context, Admin::TokenAddKey { user, key }, "is enrolled");
        }
        if kind == Kind::Hotp && period.is_some() {
            return Err(Error::usage("An hotp token follows no clock, so it takes no --period."));
        }
        let period = (kind == Kind::Totp).then(|| period.unwrap_or(30));
        let mut token: NewToken =
            context.admin(Admin::TokenAdd { user, hash, digits, period })?.reply()?;
        let qr = std::mem::take(&mut token.qr);
        if !context.json {
            let NewToken { serial, user, .. } = &token;
            output::say(format!("Made token {serial} for {user}. It is shown only now.\n{qr}"));
        }
        context.show(&token, &token.uri)
    }
}

/// Make one-time codes to keep on paper, replacing any earlier ones (root)
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vouchctl token backup-codes root")]
pub struct BackupCodes {
    /// Who will hold them
    user: String,
    /// How many to make
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u8).range(1..))]
    count: u8,
}

impl BackupCodes {
    pub fn run(self, context: &Context) -> Result {
        let command = Admin::TokenBackupCodes { user: self.user, count: self.count };
        let reply: reply::BackupCodes = context.admin(command)?.reply()?;
        if !context.json {
            output::say(format!(
                "Each code works once, as {}'s passcode beside the PIN. They are shown only now.",
                reply.user
            ));
        }
        context.show(&reply, reply.codes.join("\n"))
    }
}

/// List tokens (root)
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  vouchctl token list\n  vouchctl token list --user alice")]
pub struct List {
    /// Only this user's
    #[arg(long)]
    user: Option<String>,
}

impl List {
    pub fn run(self, context: &Context) -> Result {
        let tokens: Vec<Token> = context.admin(Admin::TokenList { user: self.user })?.rows()?;
        let headings = ["serial", "user", "type", "state", "last used", "notes"];
        context.list(&tokens, "There are no tokens.", headings, |token| {
            [
                token.serial.to_string(),
                or_dash(token.user.as_ref()),
                token.kind.clone(),
                word(token.state),
                or_dash(token.last_used.map(day)),
                token_notes(token).join(", "),
            ]
        })
    }
}

#[derive(clap::Args)]
struct Which {
    /// The token, as `vouchctl token list` names it
    serial: Serial,
}

/// Runs a command whose reply is the token, and says that the token `is_now` so.
fn change(context: &Context, command: Admin, is_now: &str) -> Result {
    let token: Token = context.admin(command)?.reply()?;
    let whose = token.user.as_ref().map_or(String::new(), |user| format!(" ({user})"));
    context.done(&token, format!("Token {}{whose} {is_now}.", token.serial))
}

/// Check and spend a code of any token, even an unassigned or expired one (root)
#[derive(clap::Args)]
#[command(after_help = "Reads: tokencode.\n\nExample:\n  vouchctl token test 987654321")]
pub struct Test {
    #[command(flatten)]
    which: Which,
}

impl Test {
    pub fn run(self, context: &Context) -> Result {
        change(context, Admin::TokenTest { serial: self.which.serial }, "gave the right code")
    }
}

/// Give a token to a user (root)
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vouchctl token assign 987654321 alice")]
pub struct Assign {
    #[command(flatten)]
    which: Which,
    /// Who will hold it
    user: String,
}

impl Assign {
    pub fn run(self, context: &Context) -> Result {
        let command = Admin::TokenAssign { serial: self.which.serial, user: self.user };
        change(context, command, "is assigned")
    }
}

/// Delete a token and its seed (root)
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vouchctl token remove 987654321")]
pub struct Remove {
    #[command(flatten)]
    which: Which,
}

impl Remove {
    pub fn run(self, context: &Context) -> Result {
        change(context, Admin::TokenRemove { serial: self.which.serial }, "is removed")
    }
}

/// Catch up with a token whose clock or counter has run away (root)
#[derive(clap::Args)]
#[command(after_help = "\
Reads: a tokencode, the one after it.

Example:
  vouchctl token resync 987654321")]
pub struct Resync {
    #[command(flatten)]
    which: Which,
}

impl Resync {
    pub fn run(self, context: &Context) -> Result {
        change(context, Admin::TokenResync { serial: self.which.serial }, "is in step again")
    }
}

/// Put a suspended token back in use (root)
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vouchctl token resume 987654321")]
pub struct Resume {
    #[command(flatten)]
    which: Which,
}

impl Resume {
    pub fn run(self, context: &Context) -> Result {
        change(context, Admin::TokenResume { serial: self.which.serial }, "is no longer suspended")
    }
}
