//! What both kinds of import say when they are done.

use serde_json::{Value, json};
use vouch_import::Skipped;
use vouch_types::text;

use crate::{Error, output};

/// In the order of the file, each with its place and, under the key `name`, what it is called.
pub fn skipped_as_json(skipped: &[Skipped], name: &str) -> Vec<Value> {
    let object = |record: &Skipped| {
        let Skipped { line, reason, .. } = record;
        json!({ "line": line, "place": format!("line {line}"), name: record.name, "reason": reason })
    };
    skipped.iter().map(object).collect()
}

pub fn say_skipped_and_notes(skipped: &[Skipped], notes: &[String]) {
    let skips = skipped.iter().map(|Skipped { line, name, reason }| {
        let name = name.as_ref().map(|name| format!(" ({name})")).unwrap_or_default();
        format!("Skipped line {line}{name}: {}.", reason.trim_end_matches('.'))
    });
    let notes = notes.iter().map(|note| format!("Note: {note}."));
    skips.chain(notes).for_each(|line| output::say(text::clean(&line, usize::MAX)));
}

/// The last line. `counts` is as in `3 tokens imported`.
pub fn say_summary(counts: &str, skipped: usize, dry_run: bool) {
    let lead = if dry_run { "Dry run, so nothing was changed. It would be: " } else { "" };
    output::say(format!("{lead}{counts}, {skipped} skipped."));
}

pub fn unknown_record() -> Error {
    Error::failed("vouchd answered for a record that was not sent. After an upgrade, restart it.")
}
