//! The log of Yubico's personalisation tool, in its two formats. Neither has a header.

use std::collections::HashMap;

use vouch_proto::ImportedToken;
use vouch_types::{Algorithm, Hash, Serial};

use super::cells;
use super::header::CUT_OFF;
use super::rows::{DELIMITERS, Row, rows};
use super::settings::Note;
use crate::field::{self, DEFAULT_DIGITS};
use crate::reading::{Usable, owned};
use crate::{Error, Format, Options, Reading, limits};

/// In the traditional format, the first cell of a row.
const EVENTS: [&str; 6] =
    ["LOGGING START", "OATH-HOTP", "Yubico OTP", "Static Password", "Challenge-", "Configuration "];
const NOT_HOTP: &str = "this slot is not in OATH-HOTP mode, the only one that Vouch takes";

/// The columns of a format.
struct Columns {
    identifier: usize,
    seed: usize,
    counter: usize,
    /// The last that Vouch needs, or that shows the others to be whole.
    last: usize,
}

/// Serial, public identifier, counter, seed, access code, time.
const YUBICO: Columns = Columns { identifier: 1, counter: 2, seed: 3, last: 4 };
/// Event, time, slot, identifiers, seed, access codes, flags, digits, counter, flags.
const TRADITIONAL: Columns = Columns { identifier: 3, seed: 5, counter: 12, last: 13 };
const TRADITIONAL_DIGITS: usize = 11;

fn is_traditional(row: &Row) -> bool {
    EVENTS.iter().any(|event| row.cell(0).starts_with(event)) && row.cell(1).contains(':')
}

fn is_yubico(row: &Row) -> bool {
    row.cell(0).starts_with(|c: char| c.is_ascii_digit())
        && field::hex(row.cell(YUBICO.seed)).is_ok_and(|seed| [16, 20].contains(&seed.len()))
        && row.cell(5).starts_with(|c: char| c.is_ascii_digit())
}

/// `None` if the text is no such log.
pub fn delimiter(text: &str) -> Option<u8> {
    DELIMITERS.into_iter().find(|delimiter| {
        let mut head = rows(text, *delimiter).take(limits::TITLE_ROWS).map_while(Result::ok);
        head.any(|row| is_traditional(&row) || is_yubico(&row))
    })
}

pub fn read(text: &str, delimiter: u8, options: &Options) -> Result<Reading<ImportedToken>, Error> {
    let entries = || {
        let is_entry = |row: &Row| !row.is_comment() && row.cell(0) != EVENTS[0];
        let is_title = |row: &Row| row.filled() < 3 && !is_traditional(row);
        let rows = rows(text, delimiter).skip_while(move |row| row.as_ref().is_ok_and(is_title));
        rows.filter(move |row| row.as_ref().map_or(true, is_entry))
    };
    let hotp =
        entries().take(limits::RECORDS).flatten().filter(|row| is_yubico(row) && is_hotp(row));
    let latest: HashMap<Serial, usize> =
        hotp.filter_map(|row| Some((serial(&row).ok()?, row.line))).collect();

    let mut reading = Reading::new(Format::Csv);
    for row in entries() {
        let row = row?;
        let serial = serial(&row).ok().filter(|_| !is_traditional(&row));
        let token = match serial.as_ref().and_then(|serial| latest.get(serial)) {
            Some(later) if *later > row.line && is_hotp(&row) => Err(format!(
                "line {later} programs this key again; if that is its other slot, change one serial"
            )),
            _ => token(&row, options, &mut |note| reading.note(note)),
        };
        reading.add(row.line, serial.as_ref().map_or("", Serial::as_str), token)?;
    }
    Ok(reading)
}

fn serial(row: &Row) -> Usable<Serial> {
    field::serial(&cells::unformatted(row.cell(0)))
}

/// The other modes have an AES key, which is shorter.
fn is_hotp(row: &Row) -> bool {
    match is_traditional(row) {
        true => row.cell(0) == EVENTS[1],
        false => !field::hex(row.cell(YUBICO.seed)).is_ok_and(|seed| seed.len() == 16),
    }
}

fn token(row: &Row, options: &Options, note: Note) -> Usable<ImportedToken> {
    let columns = if is_traditional(row) { TRADITIONAL } else { YUBICO };
    if row.unended && row.cells.len() <= columns.last {
        return Err(CUT_OFF.into());
    }
    if !is_hotp(row) {
        return Err(NOT_HOTP.into());
    }
    if !row.cell(columns.identifier).is_empty() {
        return Err("the key types an identifier before each code; program it without one".into());
    }
    let seed = field::hex(row.cell(columns.seed))?;
    let counter = field::number("counter", row.cell(columns.counter))?;
    let digits = match (is_traditional(row), options.digits) {
        (true, _) => cells::digits(row.cell(TRADITIONAL_DIGITS))?,
        (false, Some(digits)) => digits,
        (false, None) => {
            note("this log gives no length, so 6 digits were assumed; --digits says otherwise");
            DEFAULT_DIGITS
        }
    };
    let algorithm = Algorithm::Hotp { hash: Hash::Sha1, digits, counter };
    let serial = if is_traditional(row) {
        note("this log gives no serials, so each was made from its seed");
        field::derived_serial(&algorithm, &seed, "")
    } else {
        note(
            "in this log a slot for challenge-response looks like HOTP; try each key with `vouchctl token test`",
        );
        serial(row)?
    };
    owned(field::token(serial, algorithm, seed, &["YubiKey"]), "")
}
