//! `people import`.

use std::path::PathBuf;

use serde_json::json;
use vouch_import::{NO_LOGIN, Reading, Skipped};
use vouch_proto::Admin;
use vouch_proto::reply::{Change, PeopleChange};

use crate::table::Table;
use crate::values::word;
use crate::{Context, Result, import_report, input_files, output};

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

/// Read a staff list in CSV, and apply what has changed
#[derive(clap::Args)]
#[command(after_help = "\
The fields for --column: login, name, first-name, last-name, email, team, manager, id.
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
    /// Make each manager a helper for those who report to them, once the manager accepts
    #[arg(long)]
    managers_help: bool,
    #[command(flatten)]
    common: input_files::Common,
}

impl Import {
    fn run(self, context: &Context) -> Result {
        context.refuse_as()?;
        let Self { file: path, prune, managers_help, common } = self;
        let reading =
            vouch_import::read_people(input_files::read(&path)?.bytes.expose(), &common.options());
        let Reading { records, mut skipped, notes, .. } =
            reading.map_err(|why| input_files::refused(&path, why))?;
        // To the daemon, someone whose row was not sent has left.
        if prune && (records.is_empty() || skipped.iter().any(|row| row.reason != NO_LOGIN)) {
            import_report::say_skipped_and_notes(&skipped, &[]);
            let why = "--prune would remove the people whose rows are skipped; mend those rows";
            return Err(input_files::refused(&path, why));
        }

        let dry_run = common.dry_run;
        let conversation = context.admin(Admin::PeopleImport { dry_run, prune, managers_help })?;
        let people = records.iter().map(|record| &record.value);
        let mut changes: Vec<PeopleChange> =
            conversation.labelled("Importing").send_records(people)?.rows()?;
        for row in changes.extract_if(.., |row| row.change == Change::Skipped) {
            let record = row.index.and_then(|index| records.get(index));
            let line = record.ok_or_else(import_report::unknown_record)?.line;
            skipped.push(Skipped { line, name: Some(row.login), reason: row.detail });
        }
        skipped.sort_by_key(|row| row.line);

        if context.json {
            let object = |PeopleChange { index, login, change, detail }: &PeopleChange| {
                let line = index.and_then(|index| records.get(index)).map(|record| record.line);
                json!({ "login": login, "change": change, "detail": detail, "line": line })
            };
            return output::json(&json!({
                "dry_run": dry_run,
                "changes": changes.iter().map(object).collect::<Vec<_>>(),
                "skipped": import_report::skipped_as_json(&skipped, "login"),
                "notes": notes,
            }));
        }
        show(&changes, &skipped, &notes, dry_run)
    }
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
        output::say("Those missing from the file are kept. To remove them, add --prune.");
    }
    Ok(())
}
