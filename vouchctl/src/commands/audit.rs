//! Verifying, exporting and pruning the whole log.

use std::io;

use serde_json::Value;
use vouch_proto::reply::{Health, LogLine, Nothing, Pruned, Verified};
use vouch_proto::{Admin, Failure, LogQuery, Problem, Request};
use vouch_types::{Time, text};

use crate::output::Out;
use crate::values::moment;
use crate::{Context, Conversation, Error, Result};

/// Verify, export or prune the log (root)
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  vouchctl audit verify")]
pub enum Audit {
    /// Check that no entry was changed, removed or reordered
    ///
    /// Exits 1 and names the first bad entry if one was. Only --head can show that the newest
    /// entries were cut off, or that the database was rolled back.
    #[command(after_help = "\
Examples:
  vouchctl audit verify
  vouchctl audit verify --head \"$(cat saved-head)\"")]
    Verify {
        /// An earlier head of the chain, from the journal or an earlier verification
        #[arg(long, value_name = "SEQ:HEX")]
        head: Option<String>,
    },
    /// Write the log to standard output, oldest entry first
    #[command(after_help = "\
Examples:
  vouchctl audit export > log.jsonl
  vouchctl audit export --format csv --since 2026-01-01 > log.csv")]
    Export {
        /// JSON Lines, or CSV that is safe to open in a spreadsheet
        #[arg(long, default_value = "jsonl")]
        format: Format,
        /// From a duration ago (90d), a date (2026-03-14) or a time (09:30)
        #[arg(long, value_name = "WHEN", value_parser = moment)]
        since: Option<Time>,
    },
    /// Delete old entries, behind a checkpoint from which the rest still verifies
    #[command(after_help = "Example:\n  vouchctl audit prune --before 365d")]
    Prune {
        /// Entries older than a duration (365d) or a date (2026-01-01)
        #[arg(long, value_name = "WHEN", value_parser = moment)]
        before: Time,
    },
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    #[value(alias = "json")]
    Jsonl,
    Csv,
}

impl Audit {
    pub fn run(self, context: &Context) -> Result {
        match self {
            Self::Verify { head } => verify(context, head),
            Self::Export { format: Format::Csv, .. } if context.json => {
                Err(Error::usage("Give either --json or --format csv."))
            }
            Self::Export { format: Format::Csv, since } => write_csv(whole_log(context, since)?),
            Self::Export { format: Format::Jsonl, since } => {
                let mut out = Out::default();
                let log = whole_log(context, since)?;
                let Nothing {} = log.each_row(|line: LogLine| out.json_line(&line))?;
                out.flush()
            }
            Self::Prune { before } => {
                let pruning = context.admin(Admin::AuditPrune { before })?;
                let reply: Pruned = pruning.labelled("Pruning").reply()?;
                let events = text::count(reply.pruned, "event");
                context.done(&reply, format!("Pruned {events} from before {}.", before.local()))
            }
        }
    }
}

fn verify(context: &Context, head: Option<String>) -> Result {
    let verifying = context.admin(Admin::AuditVerify { head })?;
    let verified: Verified = verifying.labelled("Verifying").reply()?;
    if !verified.intact {
        let place = verified.first_bad.map_or(String::new(), |seq| format!(" at entry {seq}"));
        let problem = verified.problem.as_deref().unwrap_or("its chain does not hold");
        context.show(&verified, format!("The log is BROKEN{place}: {problem}"))?;
        return Err(Error::Silent);
    }
    let events = text::count(verified.entries, "event");
    let pruned = match verified.checkpoint {
        0 => String::new(),
        seq => format!(", after a checkpoint at {seq}"),
    };
    context
        .show(&verified, format!("The log is intact: {events}{pruned}.\nHead: {}", verified.head))
}

/// Anyone else would get their own events, and might take those for the whole log.
fn whole_log(context: &Context, since: Option<Time>) -> Result<Conversation> {
    context.refuse_as()?;
    let health: Health = context.request(Request::Health)?.reply()?;
    if health.details.is_none() {
        let message = "Only root may export the log. For your own events, run: vouchctl log --json";
        return Err(Error::Daemon(Failure::new(Problem::Denied, message)));
    }
    context.request(Request::Log(LogQuery { since, ..LogQuery::default() }))
}

/// Every field of a `LogLine`.
const COLUMNS: [&str; 22] = [
    "seq",
    "time",
    "event",
    "actor",
    "user",
    "asker",
    "helper",
    "host",
    "service",
    "remote_host",
    "contact",
    "purpose",
    "method",
    "serial",
    "count",
    "until",
    "same_remote_host",
    "cause",
    "locked_until",
    "old_email",
    "detail",
    "text",
];

fn write_csv(log: Conversation) -> Result {
    let trouble = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => Error::writing(error),
        other => Error::failed(format!("Cannot write CSV: {other:?}.")),
    };
    let mut writer = csv::Writer::from_writer(io::stdout().lock());
    writer.write_record(COLUMNS).map_err(trouble)?;
    let Nothing {} = log.each_row(|line: Value| {
        writer.write_record(COLUMNS.map(|column| cell(&line[column]))).map_err(trouble)
    })?;
    writer.flush().map_err(Error::writing)
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. In much
/// of the world it also starts a new cell at each semicolon.
fn cell(value: &Value) -> String {
    let text = match value {
        Value::Null => return String::new(),
        Value::String(text) => text::clean(text, usize::MAX),
        other => return other.to_string(),
    };
    let guarded = text.split(';').map(|part| {
        let start = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        let formula = start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        if formula { format!("'{part}") } else { part.to_owned() }
    });
    guarded.collect::<Vec<_>>().join(";")
}

#[cfg(test)]
mod tests {
    use serde_json::json;
    use vouch_types::{Cause, Contact, Entry, Event, Kind, Method, Origin, Purpose};

    use super::*;

    #[test]
    fn no_cell_starts_a_formula() {
        for (text, safe) in [
            ("=1+1", "'=1+1"),
            (" @SUM(A1)", "' @SUM(A1)"),
            ("-2", "'-2"),
            ("a;+1", "a;'+1"),
            ("\t=1", "\\t=1"),
            ("web-1; locked", "web-1; locked"),
        ] {
            assert_eq!(cell(&json!(text)), safe);
        }
    }

    #[test]
    fn every_field_of_an_entry_has_a_column() {
        let (login, words, time) = ("a".parse().ok(), Some(String::new()), Time::default());
        let event = Event {
            kind: Kind::Login,
            user: login.clone(),
            asker: login.clone(),
            helper: login.clone(),
            contact: Some(Contact::Phone),
            purpose: Some(Purpose::Pin),
            method: Some(Method::Token),
            serial: "1".parse().ok(),
            count: Some(1),
            until: Some(time),
            detail: words.clone(),
            same_remote_host: true,
            cause: Some(Cause::Locked),
            locked_until: Some(time),
            old_email: words.clone(),
        };
        let origin = Origin {
            actor: login,
            host: String::new(),
            service: words.clone(),
            remote_host: words,
            relayed: false,
            unprivileged: false,
        };
        let line = json!(LogLine { entry: Entry { seq: 1, time, event, origin }, text: "".into() });
        assert_eq!(line.as_object().unwrap().len(), COLUMNS.len());
        assert!(COLUMNS.iter().all(|column| !line[column].is_null()));
    }
}
