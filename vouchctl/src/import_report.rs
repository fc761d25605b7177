//! What both kinds of import say when they are done.

use serde::Serialize;
use serde::ser::SerializeMap;
use vouch_import::Skipped;
use vouch_types::text;

use crate::{Error, output};

/// A skipped record in JSON, with the key for what it is called.
pub struct Skip<'a>(&'a Skipped, &'static str);

impl Serialize for Skip<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(Skipped { line, name, reason }, key) = self;
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("line", line)?;
        object.serialize_entry("place", &format!("line {line}"))?;
        object.serialize_entry(key, name)?;
        object.serialize_entry("reason", reason)?;
        object.end()
    }
}

pub fn skipped_as_json<'a>(skipped: &'a [Skipped], name: &'static str) -> Vec<Skip<'a>> {
    skipped.iter().map(|record| Skip(record, name)).collect()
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
