//! What people type into a cell where a program would put a bare value, or nothing.

use crate::field::{self, fold};
use crate::reading::Usable;

/// Empty if the cell only says that it has no value.
pub fn given(cell: &str) -> &str {
    let words = ["-", "--", "–", "—", "n/a", "n.a.", "null", "none", "(none)", "unassigned"];
    if words.iter().any(|word| cell.eq_ignore_ascii_case(word)) { "" } else { cell }
}

/// The same for a date.
pub fn given_date(cell: &str) -> &str {
    let words = ["never", "neverexpires", "doesnotexpire", "noexpiry", "unlimited", "perpetual"];
    if words.contains(&&*fold(cell)) { "" } else { given(cell) }
}

/// A number and its folded unit.
fn measure(cell: &str) -> (&str, String) {
    let (number, unit) = cell.split_at(cell.find(char::is_alphabetic).unwrap_or(cell.len()));
    (number.trim_end_matches([' ', '-']), fold(unit))
}

/// As in `30`, `30 sec` or `1 min`.
pub fn seconds(cell: &str) -> Usable<u32> {
    let (number, unit) = measure(cell);
    let seconds: u32 = match &*unit {
        "" | "s" | "sec" | "secs" | "second" | "seconds" => 1,
        "m" | "min" | "mins" | "minute" | "minutes" => 60,
        _ => return Err("the period is not a number of seconds or minutes".into()),
    };
    Ok(seconds.saturating_mul(field::number("period", number)?))
}

/// As in `6` or `6 digits`.
pub fn digits(cell: &str) -> Usable<u8> {
    let (number, unit) = measure(cell);
    field::number("number of digits", if "digits".starts_with(&unit) { number } else { cell })
}

/// A serial of digits as it was before a spreadsheet made it `1234567.0` or `1,234,567`.
pub fn unformatted(serial: &str) -> String {
    let whole = serial.strip_suffix(".0").unwrap_or(serial);
    let is_mark = |c: char| ",\u{a0}\u{202f}".contains(c);
    let mut groups = whole.split(is_mark);
    let numeric = whole.chars().all(|c| c.is_ascii_digit() || is_mark(c));
    let plain = numeric && groups.next() != Some("") && groups.all(|group| group.len() == 3);
    if plain { whole.replace(is_mark, "") } else { serial.to_owned() }
}
