//! What a file yields.

use vouch_proto::ImportedToken;
use vouch_types::{TokenSpec, text};

use crate::{Error, Format, field, limits};

pub struct Reading<T> {
    pub format: Format,
    pub records: Vec<Record<T>>,
    pub skipped: Vec<Skipped>,
    /// How many of the skipped are nobody who should stay: a leaver, say, or a comment.
    pub set_aside: usize,
    /// The users that skipped rows name. An account may be theirs, and not a namesake's.
    pub skipped_users: Vec<String>,
    /// What was assumed or left behind, for the person importing.
    pub notes: Vec<String>,
}

pub struct Record<T> {
    /// Where it starts, from 1.
    pub line: usize,
    pub value: T,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Skipped {
    pub line: usize,
    /// The serial or login, where the record has one.
    pub name: Option<String>,
    pub reason: String,
}

/// A record, or the reason to skip it.
pub(crate) type Usable<T> = Result<T, String>;

impl<T> Reading<T> {
    pub(crate) fn new(format: Format) -> Self {
        Self {
            format,
            records: Vec::new(),
            skipped: Vec::new(),
            set_aside: 0,
            skipped_users: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub(crate) fn add(&mut self, line: usize, name: &str, record: Usable<T>) -> Result<(), Error> {
        if self.records.len() + self.skipped.len() >= limits::RECORDS {
            let over = format!("the file is over the limit of {} records", limits::RECORDS);
            return Err(Error::unreadable(over + "; split it"));
        }
        match record {
            Ok(value) => self.records.push(Record { line, value }),
            Err(reason) => {
                // With its columns mixed up, a record's name may be its seed.
                let safe = !name.is_empty() && !field::looks_like_seed(name);
                let name = safe.then(|| text::clean(name, 64));
                self.skipped.push(Skipped { line, name, reason });
            }
        }
        Ok(())
    }

    /// Adds a note, once however many records call for it.
    pub(crate) fn note(&mut self, note: &str) {
        if !self.notes.iter().rev().any(|earlier| earlier == note) {
            self.notes.push(note.to_owned());
        }
    }

    pub(crate) fn unless_empty(self, what: &str) -> Result<Self, Error> {
        if self.records.is_empty() && self.skipped.is_empty() {
            return Err(Error::unreadable(format!("the file holds no {what}")));
        }
        Ok(self)
    }
}

/// The last step for a token of any format: Vouch must be able to use it. `owner` may be empty.
pub(crate) fn owned(token: TokenSpec, owner: &str) -> Usable<ImportedToken> {
    token.check()?;
    if token.not_before.zip(token.not_after).is_some_and(|(start, end)| end < start) {
        return Err("it expires before it starts".into());
    }
    if field::label(owner) != owner {
        return Err("its user is not a login".into());
    }
    let user = (!owner.is_empty()).then(|| owner.to_owned());
    Ok(ImportedToken { token, user, user_alias: None })
}
