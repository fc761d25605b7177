//! `people import`.

use std::path::PathBuf;

use serde::Serialize;
use vouch_import::{Reading, Record, Skipped};
use vouch_proto::reply::{Change, PeopleChange};
use vouch_proto::{Admin, ImportedPerson};
use vouch_types::text;

use crate::account_names::Accounts;
use crate::table::Table;
use crate::values::word;
use crate::{Context, Error, Result, import_report, input_files, output, terminal};

/// Keep names, addresses and teams in step with a staff list (root)
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  vouchctl people import staff.csv --dry-run")]
pub enum People {
    Import(Import),
}

impl People {
    pub fn run(self, context: &Context) -> Result {
        let Self::Import(command) = self;
        command.run(context)
    }
}

/// Read a staff list in CSV, .xlsx or LDIF, and apply what has changed
#[derive(clap::Args)]
#[command(after_help = "\
The fields for --column: login, name, first-name, last-name, email, phone, team, manager, id,
status, enabled, disabled, left-on. `--column FIELD=` leaves one unread.
A team can be named in the policy's [[group]].

Examples:
  vouchctl people import staff.csv --dry-run
  vouchctl people import staff.csv --managers-help --prune
  vouchctl people import staff.csv --column login=Kürzel --column team=Abteilung")]
pub struct Import {
    /// The staff list, with a header
    file: PathBuf,
    /// Remove people whom an earlier list had and this one has not
    #[arg(long)]
    prune: bool,
    /// The same, even for over a tenth of the staff and more than five people
    #[arg(long)]
    prune_many: bool,
    /// At a terminal, do not ask before removing anyone
    #[arg(long, short)]
    yes: bool,
    /// Make each manager a helper for those who report to them, once the manager accepts
    #[arg(long)]
    managers_help: bool,
    #[command(flatten)]
    common: input_files::Common,
}

#[derive(Serialize)]
struct Changed<'a> {
    login: &'a str,
    change: Change,
    detail: &'a str,
    line: Option<usize>,
}

#[derive(Serialize)]
struct Report<'a> {
    dry_run: bool,
    changes: Vec<Changed<'a>>,
    skipped: Vec<import_report::Skip<'a>>,
    notes: &'a [String],
}

impl Import {
    fn run(self, context: &Context) -> Result {
        context.refuse_as()?;
        let (prune, dry_run) = (self.prune || self.prune_many, self.common.dry_run);
        let options = self.common.options();
        let reading =
            vouch_import::read_people(input_files::read(&self.file)?.bytes.expose(), &options);
        let mut reading = reading.map_err(|why| input_files::refused(&self.file, why))?;
        find_accounts(&mut reading, self.managers_help);
        if prune {
            self.check_prune(context, &reading)?;
        }
        let (changes, skipped) = self.send(context, &reading, dry_run, prune)?;
        if !context.json {
            return show(&changes, &skipped, &reading.notes, dry_run);
        }
        let changes = changes.iter().map(|PeopleChange { index, login, change, detail }| {
            let line = index.and_then(|index| reading.records.get(index)).map(|record| record.line);
            Changed { login, change: *change, detail, line }
        });
        let skipped = import_report::skipped_as_json(&skipped, "login");
        output::json(&Report {
            dry_run,
            changes: changes.collect(),
            skipped,
            notes: &reading.notes,
        })
    }

    /// To the daemon, someone whose row was not sent has left.
    fn check_prune(&self, context: &Context, reading: &Reading<ImportedPerson>) -> Result {
        let (changes, skipped) = self.send(context, reading, true, false)?;
        if reading.records.is_empty() || skipped.len() > reading.set_aside {
            import_report::say_skipped_and_notes(&skipped, &[]);
            let why =
                "--prune could remove someone whose row is skipped; mend or delete those rows";
            return Err(input_files::refused(&self.file, why));
        }
        let leavers: Vec<_> = changes.iter().filter(|row| row.change == Change::Missing).collect();
        if leavers.is_empty() || self.common.dry_run || self.yes || !terminal::interactive() {
            return Ok(());
        }
        // Before he is asked, the daemon says whether that is too many.
        self.send(context, reading, true, true)?;
        output::say(format!(
            "Not in the file: {}.",
            text::list(leavers.iter().map(|it| &it.login))
        ));
        match terminal::confirm("Remove them, with their tokens?")? {
            true => Ok(()),
            false => Err(Error::failed("Nothing was imported.")),
        }
    }

    /// The changes, and all that was skipped here or by the daemon.
    fn send(
        &self,
        context: &Context,
        reading: &Reading<ImportedPerson>,
        dry_run: bool,
        prune: bool,
    ) -> Result<(Vec<PeopleChange>, Vec<Skipped>)> {
        let Self { prune_many, managers_help, .. } = *self;
        let command = Admin::PeopleImport { dry_run, prune, prune_many, managers_help };
        let people = reading.records.iter().map(|record| &record.value);
        let mut changes: Vec<PeopleChange> =
            context.admin(command)?.labelled("Importing").send_records(people)?.rows()?;
        let mut skipped = reading.skipped.clone();
        for row in changes.extract_if(.., |row| row.change == Change::Skipped) {
            let record = row.index.and_then(|index| reading.records.get(index));
            let line = record.ok_or_else(import_report::unknown_record)?.line;
            skipped.push(Skipped { line, name: Some(row.login), reason: row.detail });
        }
        skipped.sort_by_key(|row| row.line);
        Ok((changes, skipped))
    }
}

/// Puts accounts in place of the file's names, and skips those who have none.
fn find_accounts(reading: &mut Reading<ImportedPerson>, managers_help: bool) {
    let accounts = Accounts::read();
    let logins = reading.records.iter().map(|record| &record.value.login);
    let mut matches = accounts.find_all(logins.chain(&reading.skipped_users));
    reading.records.retain_mut(|Record { line, value: person }| {
        match &matches[&person.login] {
            Ok(account) => person.login = account.clone(),
            Err(why) => {
                let name = Some(text::clean(&person.login, 64));
                reading.skipped.push(Skipped { line: *line, name, reason: why.reason() });
                return false;
            }
        }
        let Some(manager) = person.manager.take().filter(|_| managers_help) else { return true };
        match matches.entry(manager).or_insert_with_key(|name| accounts.find(name)) {
            Ok(account) => person.manager = Some(account.clone()),
            Err(why) => reading.notes.push(format!(
                "line {line}: {}'s manager is not made a helper: {}",
                person.login,
                why.reason()
            )),
        }
        true
    });
}

fn show(changes: &[PeopleChange], skipped: &[Skipped], notes: &[String], dry_run: bool) -> Result {
    if !changes.is_empty() {
        let mut table = Table::with_headings(["change", "login", "detail"]);
        changes.iter().for_each(|row| table.row([&word(row.change), &row.login, &row.detail]));
        output::print(table)?;
    }
    import_report::say_skipped_and_notes(skipped, notes);
    let count = |change| changes.iter().filter(|row| row.change == change).count();
    let counts = [Change::Added, Change::Changed, Change::Removed]
        .map(|change| format!("{} {}", count(change), word(change)));
    import_report::say_summary(&counts.join(", "), skipped.len(), dry_run);
    if count(Change::Missing) > 0 {
        output::say(
            "Those who are missing or gone are kept, and can still log in and help. `vouchctl user \
             suspend` stops one; --prune removes them.",
        );
    }
    Ok(())
}
