//! `vouchctl doctor`: a list of checks, each of which names its problems and their fixes.

mod account_check;
mod clock;
mod daemon;
mod directory;
mod facts;
mod findings;
mod fleet;
mod logins;
mod people;
mod storage;
mod ways_in;

use clap::builder::PossibleValuesParser;
use serde_json::json;
use vouch_types::text;

use self::facts::Facts;
use self::findings::{Finding, Findings};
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
    ("fleet", fleet::check),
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

impl Doctor {
    pub fn run(self, context: &Context) -> Result {
        context.need_root("doctor")?;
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
