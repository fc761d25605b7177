//! Text to rows of trimmed cells.

use unicode_normalization::UnicodeNormalization;

use crate::decode::LineCounter;
use crate::{Error, limits};

/// Spaces come last: most tables have some in their cells.
pub const DELIMITERS: [u8; 5] = *b",;\t| ";

pub struct Row {
    pub line: usize,
    /// Empty ones at the end count too.
    pub cells: Vec<String>,
    /// No line end follows it, so the file may have been cut off in it.
    pub unended: bool,
    /// It is also shorter than the rows before it.
    pub cut_off: bool,
}

impl Row {
    pub fn new(line: usize, cells: Vec<String>) -> Self {
        Self { line, cells, unended: false, cut_off: false }
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// The number of cells up to the last that holds something.
    pub fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn is_comment(&self) -> bool {
        let first = self.cell(0);
        // A spreadsheet's own errors, such as #N/A, start the same way.
        first.starts_with('#') && !is_formula_error(first)
    }
}

pub fn is_formula_error(cell: &str) -> bool {
    let errors = ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#DIV/0!"];
    errors.contains(&cell) || (cell.len() > 3 && cell.bytes().all(|byte| byte == b'#'))
}

/// The rows that hold something.
pub fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Result<Row, Error>> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true);
    let mut reader = builder.from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let mut lines = LineCounter::new(text);
    let next = move || {
        let from = reader.position().byte() as usize;
        let rest = text.get(from..)?.trim_start_matches(['\r', '\n']);
        let start = text.len() - rest.len();
        let line = lines.line_at(start);
        // Before parsing, so that a line of a million delimiters never becomes a million cells.
        if rest.bytes().take_while(|byte| *byte != b'\n').nth(limits::RECORD_BYTES).is_some() {
            return Some(Err(Error::record_too_long(line)));
        }
        match reader.read_record(&mut record) {
            Ok(true) => {}
            Ok(false) => return None,
            Err(_) => return Some(Err(Error::damaged(line, "this row cannot be read"))),
        }
        let source = text.get(start..reader.position().byte() as usize).unwrap_or_default();
        Some(if has_runaway_quote(source, delimiter) {
            Err(Error::damaged(line, "a quote opens here and never closes properly"))
        } else if source.len() > limits::RECORD_BYTES {
            Err(Error::record_too_long(line))
        } else {
            let parts = record.iter().filter(|part| delimiter != b' ' || !part.is_empty());
            let row = Row::new(line, rejoin(parts, delimiter.into()));
            Ok(Row { unended: !source.ends_with(['\r', '\n']), ..row })
        })
    };
    std::iter::from_fn(next).filter(|row| !row.as_ref().is_ok_and(|row| row.filled() == 0))
}

/// The parser forgives a quote that is never closed, and takes later rows into its cell: up to
/// the end of the file, or up to the quote that opens some other cell.
fn has_runaway_quote(row: &str, delimiter: u8) -> bool {
    let mut rest = row.as_bytes();
    loop {
        if let Some(mut quoted) = rest.strip_prefix(b"\"") {
            let mut spans_lines = false;
            rest = loop {
                let Some(end) = quoted.iter().position(|byte| *byte == b'"') else { return true };
                spans_lines |= quoted[..end].contains(&b'\n');
                match &quoted[end + 1..] {
                    [b'"', more @ ..] => quoted = more,
                    after => break after,
                }
            };
            let ends_cell = |byte: &u8| *byte == delimiter || byte.is_ascii_whitespace();
            if spans_lines && !rest.first().is_none_or(ends_cell) {
                return true;
            }
        }
        match rest.iter().position(|byte| *byte == delimiter) {
            Some(end) => rest = &rest[end + 1..],
            None => return false,
        }
    }
}

/// After a stray space the parser takes a quote as text, and splits `a, "b, c"` into three.
fn rejoin<'a>(mut parts: impl Iterator<Item = &'a str>, delimiter: char) -> Vec<String> {
    let mut cells = Vec::new();
    while let Some(part) = parts.next() {
        let mut cell = part.to_owned();
        if part.starts_with(' ') && part.trim_start().starts_with('"') {
            let mut quotes = part.matches('"').count();
            while let Some(more) = (quotes % 2 == 1).then(|| parts.next()).flatten() {
                quotes += more.matches('"').count();
                cell.push(delimiter);
                cell.push_str(more);
            }
            if let Some(inner) = cell.trim().strip_prefix('"').and_then(|c| c.strip_suffix('"')) {
                cell = inner.replace("\"\"", "\"");
            }
        }
        cells.push(composed(bare(&cell)));
    }
    cells
}

/// A Mac may save an accent apart from its letter, and a team must still match the policy.
pub fn composed(cell: &str) -> String {
    if cell.is_ascii() { cell.to_owned() } else { cell.nfc().collect() }
}

/// Without outer spaces, or the `="…"` and `'…` that make a spreadsheet keep digits as text.
fn bare(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}');
    let formula = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    let marked = cell.strip_prefix('\'').filter(|rest| rest.chars().all(|c| c.is_ascii_hexdigit()));
    formula.or(marked).unwrap_or(cell).trim()
}
