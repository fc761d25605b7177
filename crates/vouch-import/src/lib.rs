//! Reads the token files and staff lists that people already have, and writes PSKC.
//!
//! It runs in `vouchctl`, so that the daemon never parses a vendor's file. A file is read whole
//! before any of it is used: damage is an [`Error`] and yields nothing, while a record that
//! Vouch cannot use is [`Skipped`]. No message quotes a cell that could be a secret.
#![forbid(unsafe_code)]

mod dates;
mod decode;
mod error;
mod field;
mod format;
mod google;
pub mod limits;
mod options;
mod otpauth;
mod pskc;
mod reading;
mod securid;
mod table;
mod transfer;
mod users_oath;
mod workbook;
mod xml;

pub use decode::{Charset, key_from_file, passphrase_from_file};
pub use error::Error;
pub use format::Format;
pub use options::{ColumnChoice, Options, SeedEncoding, TokenType};
pub use pskc::Exporter;
pub use reading::{Reading, Record, Skipped};
use vouch_proto::{ImportedPerson, ImportedToken};

/// Tells the format from the content, and reads every token. `progress` hears how many bytes have
/// been read, and of how many.
pub fn read_tokens(
    file: &[u8],
    options: &Options,
    progress: &mut dyn FnMut(u64, u64),
) -> Result<Reading<ImportedToken>, Error> {
    if workbook::is_one(file) {
        return workbook::read(file, options, table::read_tokens)?.unless_empty("tokens");
    }
    let decoded = decode::text(file, options.charset)?;
    let text = &decoded.text;
    let mut reading = match Format::of(text)? {
        Format::Pskc => pskc::read(text, options, progress),
        Format::Sdtid => securid::read_sdtid(text, options, progress),
        Format::SecuridStrings => securid::read_strings(text, options),
        Format::GoogleAuthenticator => google::read(text),
        Format::UsersOath => users_oath::read(text, options.now),
        Format::Otpauth => otpauth::read(text),
        Format::Csv => table::read_tokens(text, options),
    }?;
    reading.notes.extend(decoded.note);
    reading.unless_empty("tokens")
}

/// Reads a staff list. Of the options, only `now`, `charset`, `sheet` and `columns` apply.
pub fn read_people(file: &[u8], options: &Options) -> Result<Reading<ImportedPerson>, Error> {
    if file.len() > limits::GROWING_BYTES {
        return Err(Error::grows_too_large("a staff list"));
    }
    if workbook::is_one(file) {
        return workbook::read(file, options, table::read_people)?.unless_empty("people");
    }
    let decoded = decode::text(file, options.charset)?;
    let mut reading = table::read_people(&decoded.text, options)?;
    reading.notes.extend(decoded.note);
    reading.unless_empty("people")
}
