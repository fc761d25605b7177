//! `vouchctl doctor`: a list of checks, each of which names its problems and their fixes.

mod account_check;
mod clock;
mod daemon;
mod directory;
mod logins;
mod people;
mod storage;
mod ways_in;

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use serde::Serialize;
use serde_json::json;
use vouch_proto::reply::{Health, HealthDetails, Token, User};
use vouch_proto::{Admin, Request};
use vouch_types::text;

use super::{need_root, unless_denied};
use crate::{Context, Error, Result, output};

type Check = fn(&Facts, &mut Findings);

/// Each check with its name, for `--skip` and `--json`.
const CHECKS: &[(&str, Check)] = &[
    ("daemon", daemon::answers),
    ("policy", daemon::policy),
    ("groups", directory::groups),
    ("mail", daemon::mail),
    ("account-check", account_check::answers),
    ("addresses", directory::addresses),
    ("module", logins::module),
    ("pam", logins::stacks),
    ("sshd", logins::sshd),
    ("unguarded", ways_in::unguarded),
    ("privilege", ways_in::privilege),
    ("sssd", ways_in::locked_in_the_directory),
    ("setup", logins::trial),
    ("permissions", storage::permissions),
    ("disk", storage::disk),
    ("clock", clock::synchronised),
    ("fleet", crate::fleet::doctor::check),
    ("users", people::users),
    ("helpers", people::helpers),
    ("tokens", people::tokens),
];

/// Look for what would lock people out or let strangers in (root)
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  vouchctl doctor
  vouchctl doctor --skip clock,helpers --json

Exits with 0 if it finds no problem, 3 if the daemon is unreachable, and otherwise 1.")]
pub struct Doctor {
    /// Leave these checks out
    #[arg(
        long,
        value_name = "CHECK",
        value_delimiter = ',',
        value_parser = PossibleValuesParser::new(CHECKS.iter().map(|(name, _)| *name))
    )]
    skip: Vec<String>,
}

/// What the daemon says, asked once for all checks.
pub struct Facts<'a> {
    pub context: &'a Context,
    pub health: Result<Health>,
    /// `None` while the daemon is down, and on a host that relays to a server.
    pub users: Option<Vec<User>>,
    pub tokens: Option<Vec<Token>>,
    /// Why a daemon that should have given those lists did not.
    pub listing_error: Option<Error>,
}

impl<'a> Facts<'a> {
    fn gather(context: &'a Context) -> Self {
        let health = context.request(Request::Health).and_then(|asked| asked.reply());
        let lists = || -> Result<(Vec<User>, Vec<Token>)> {
            let users = context.admin(Admin::UserList)?.rows()?;
            Ok((users, context.admin(Admin::TokenList { user: None })?.rows()?))
        };
        let (lists, listing_error) = match health.is_ok().then(|| unless_denied(lists())) {
            Some(Ok(lists)) => (lists, None),
            Some(Err(error)) => (None, Some(error)),
            None => (None, None),
        };
        let (users, tokens) = lists.unzip();
        Self { context, health, users, tokens, listing_error }
    }

    pub fn details(&self) -> Option<&HealthDetails> {
        self.health.as_ref().ok()?.details.as_ref()
    }

    pub fn config_dir(&self) -> PathBuf {
        self.details().map_or("/etc/vouch", |details| &details.config_dir).into()
    }

    pub fn state_dir(&self) -> PathBuf {
        self.details().map_or("/var/lib/vouch", |details| &details.state_dir).into()
    }

    pub fn enrolled(&self) -> impl Iterator<Item = &User> {
        self.users.iter().flatten().filter(|user| user.enrolled)
    }
}

#[derive(PartialEq, Serialize)]
struct Finding {
    check: &'static str,
    text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    fix: Option<String>,
}

#[derive(Default)]
pub struct Findings {
    check: &'static str,
    all: Vec<Finding>,
}

impl Findings {
    pub fn problem(&mut self, text: impl Into<String>, fix: impl Into<String>) {
        self.add(text.into(), Some(fix.into()));
    }

    /// Something worth knowing that does not fail the command.
    pub fn note(&mut self, text: impl Into<String>) {
        self.add(text.into(), None);
    }

    /// A fault in an included file is met once for each service, and told once.
    fn add(&mut self, text: String, fix: Option<String>) {
        let finding = Finding { check: self.check, text, fix };
        if !self.all.contains(&finding) {
            self.all.push(finding);
        }
    }
}

impl Doctor {
    pub fn run(self, context: &Context) -> Result {
        need_root(context, "doctor")?;
        let facts = Facts::gather(context);
        let mut findings = Findings::default();
        for (name, check) in CHECKS.iter().filter(|(name, _)| !self.skip.iter().any(|s| s == name))
        {
            findings.check = name;
            check(&facts, &mut findings);
        }
        let (problems, notes): (Vec<_>, Vec<_>) =
            findings.all.iter().partition(|f| f.fix.is_some());

        if context.json {
            output::json(&json!({ "problems": problems, "notes": notes }))?;
        } else {
            for Finding { check, text, fix } in notes.iter().chain(&problems) {
                output::print(match fix {
                    Some(fix) => format!("PROBLEM ({check}): {text}\n    Fix: {fix}"),
                    None => format!("note ({check}): {text}"),
                })?;
            }
            output::print(match problems.len() {
                0 => "No problems found.".to_owned(),
                found => format!("Found {}.", text::count(found, "problem")),
            })?;
        }
        match problems.first() {
            None => Ok(()),
            Some(first) if first.check == "daemon" && facts.health.is_err() => Err(Error::Exit(3)),
            Some(_) => Err(Error::Silent),
        }
    }
}
