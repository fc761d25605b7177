//! Finding a table's header and its delimiter, and which column holds which field.

use std::collections::BTreeSet;

use vouch_types::text;

use super::rows::{DELIMITERS, Row, rows};
use crate::field::{fold, looks_like_seed};
use crate::reading::Usable;
use crate::{ColumnChoice, Error, limits};

/// A field's name for `--column`, and the folded headers that mean it, best first.
pub type Field = (&'static str, &'static [&'static str]);

/// In a header's brackets, these mark an address or a number as not the one for work.
const PRIVATE: [&str; 6] = ["mobile", "home", "private", "personal", "recovery", "secondary"];

pub const CUT_OFF: &str = "the row is shorter than the others and has no line end, so the file \
                           may be cut off; if it is whole, end the line";

pub struct Header {
    delimiter: u8,
    /// It has no cells in a format without a header.
    row: Row,
    columns: Vec<(&'static str, usize)>,
}

impl Header {
    /// The row near the top that names the most fields, the first of `fields` among them.
    pub fn find(
        text: &str,
        fields: &[Field],
        choices: &[ColumnChoice],
    ) -> Result<Option<Self>, Error> {
        let candidates = DELIMITERS.into_iter().flat_map(|delimiter| {
            let head = rows(text, delimiter).take(limits::TITLE_ROWS).map_while(Result::ok);
            head.map(move |row| (delimiter, row))
        });
        Self::best_of(candidates, fields, choices)
    }

    /// The same among rows that each come with their delimiter.
    pub fn best_of(
        candidates: impl Iterator<Item = (u8, Row)>,
        fields: &[Field],
        choices: &[ColumnChoice],
    ) -> Result<Option<Self>, Error> {
        let known = |choice: &ColumnChoice| fields.iter().any(|(name, _)| is_for(choice, name));
        if let Some(unknown) = choices.iter().find(|choice| !known(choice)) {
            let (name, names) =
                (text::clean(&unknown.field, 40), fields.iter().map(|field| field.0));
            let why = format!("--column has no field \"{name}\"; it has {}", text::list(names));
            return Err(Error::unreadable(why));
        }
        let mut best: Option<Self> = None;
        for (delimiter, row) in candidates.filter(|(_, row)| row.filled() <= limits::COLUMNS) {
            let columns = columns(&row, fields, choices);
            let keyed = columns.first().is_some_and(|(name, _)| *name == fields[0].0);
            let header = Self { delimiter, row, columns };
            // A sentence has spaces too.
            let is_sentence = delimiter == b' ' && header.unused_columns().next().is_some();
            let is_better = |best: &Self| header.columns.len() > best.columns.len();
            if keyed && !is_sentence && best.as_ref().is_none_or(is_better) {
                best = Some(header);
            }
        }
        best.map(|header| header.checked(choices)).transpose()
    }

    fn checked(self, choices: &[ColumnChoice]) -> Result<Self, Error> {
        let found =
            |choice: &ColumnChoice| self.columns.iter().any(|(name, _)| is_for(choice, name));
        if let Some(lost) =
            choices.iter().find(|choice| !choice.header.is_empty() && !found(choice))
        {
            let header = text::clean(&lost.header, 60);
            return Err(Error::damaged(self.row.line, format!("no column is headed \"{header}\"")));
        }
        for (name, column) in &self.columns {
            let title = title_of(self.row.cell(*column));
            if self.row.cells.iter().filter(|cell| title_of(cell) == title).count() > 1 {
                let what = format!("two columns have the header that means {name}; rename one");
                return Err(Error::damaged(self.row.line, what));
            }
        }
        Ok(self)
    }

    /// A header for a format that has none, and starts at `first`.
    pub fn fixed(delimiter: u8, first: usize, names: &[&'static str]) -> Self {
        let row = Row::new(first - 1, Vec::new());
        Self { delimiter, row, columns: names.iter().copied().zip(0..).collect() }
    }

    /// Whether this is beyond doubt a header, and not a title or a comment that reads like one.
    pub fn is_certain(&self) -> bool {
        self.columns.len() > 1 && !self.row.is_comment()
    }

    fn column(&self, field: &str) -> Option<usize> {
        self.columns.iter().find(|(name, _)| *name == field).map(|(_, column)| *column)
    }

    pub fn has(&self, field: &str) -> bool {
        self.column(field).is_some()
    }

    /// The folded header of the field's column.
    pub fn title(&self, field: &str) -> String {
        fold(self.get(&self.row, field))
    }

    /// The same as it is written, for a message.
    pub fn quoted_title(&self, field: &str) -> String {
        self.column(field).map_or_else(String::new, |column| self.name_of(column))
    }

    fn name_of(&self, column: usize) -> String {
        match self.row.cell(column) {
            title if title.is_empty() || looks_like_seed(title) => format!("column {}", column + 1),
            title => format!("\"{}\"", text::clean(title, 60)),
        }
    }

    /// Empty if the table has no such column.
    pub fn get<'a>(&self, row: &'a Row, field: &str) -> &'a str {
        self.column(field).map_or("", |column| row.cell(column))
    }

    /// Whether the row ends with this field.
    pub fn is_last(&self, row: &Row, field: &str) -> bool {
        self.column(field).is_some_and(|column| column + 1 == row.cells.len())
    }

    /// The rows below, without the header's repeats. Only a format with no header has comments.
    pub fn body(&self, text: &str) -> impl Iterator<Item = Result<Row, Error>> {
        let is_data = |row: &Row| {
            let repeat = row.cells[..row.filled()] == self.row.cells[..self.row.filled()];
            row.line > self.row.line && !repeat && !(self.row.cells.is_empty() && row.is_comment())
        };
        let mut shortest: Option<usize> = None;
        let mut judge = move |row: Row| {
            let (length, usual) = (row.cells.len(), shortest.unwrap_or(self.row.filled()));
            if length > 1 && !row.is_comment() {
                shortest = Some(shortest.map_or(length, |shortest| shortest.min(length)));
            }
            Row { cut_off: row.unended && length < usual, ..row }
        };
        let rows = rows(text, self.delimiter);
        rows.filter(move |row| row.as_ref().map_or(true, is_data))
            .map(move |row| row.map(&mut judge))
    }

    /// A comment that cannot be a row of the table.
    pub fn is_remark(&self, row: &Row) -> bool {
        row.is_comment() && row.filled() == 1 && self.row.filled() > 1 && row.cell(0).contains(' ')
    }

    /// Why the row's cells cannot be trusted to lie under their headers.
    pub fn fits(&self, row: &Row) -> Usable<()> {
        if row.is_comment() {
            return Err("the row starts with #, as a comment does; if it is none, put another \
                        column first"
                .into());
        }
        if row.cut_off {
            return Err(CUT_OFF.into());
        }
        let (found, expected) = (row.filled(), self.row.cells.len());
        if expected > 0 && found > expected {
            let quote = "a cell that holds the delimiter needs quotes";
            return Err(format!("the row has {found} cells and the header {expected}; {quote}"));
        }
        Ok(())
    }

    fn is_used(&self, column: usize) -> bool {
        self.columns.iter().any(|(_, used)| *used == column)
    }

    /// Those that have a header.
    pub fn unused_columns(&self) -> impl Iterator<Item = usize> {
        self.unused_in(&self.row)
    }

    /// Those in which the row has something.
    pub fn unused_in(&self, row: &Row) -> impl Iterator<Item = usize> {
        let columns = 0..row.cells.len().min(limits::COLUMNS);
        columns.filter(|column| !row.cell(*column).is_empty() && !self.is_used(*column))
    }

    pub fn note_on_unused(&self, columns: &BTreeSet<usize>) -> Option<String> {
        let names = text::list(columns.iter().map(|column| self.name_of(*column)));
        let advice = match self.row.cells.is_empty() {
            true => "a header would say what each holds",
            false => "--column FIELD=HEADER says what one holds",
        };
        (!columns.is_empty()).then(|| format!("these columns were not used: {names}; {advice}"))
    }
}

fn is_for(choice: &ColumnChoice, field: &str) -> bool {
    fold(&choice.field) == fold(field)
}

/// A header as it is compared. `Employee #` is a number, and no employee.
fn title_of(cell: &str) -> String {
    fold(cell) + if cell.len() > 1 && cell.ends_with('#') { "number" } else { "" }
}

/// The same without its brackets, as in `Period (seconds)`.
fn short_title_of(cell: &str) -> String {
    let (lead, brackets) = cell.split_once(['(', '[']).unwrap_or((cell, ""));
    let is_private = PRIVATE.iter().any(|word| fold(brackets).contains(word));
    if is_private { String::new() } else { title_of(lead.trim_end()) }
}

fn columns(row: &Row, fields: &[Field], choices: &[ColumnChoice]) -> Vec<(&'static str, usize)> {
    let cells = &row.cells[..row.filled()];
    let titles: Vec<String> = cells.iter().map(|cell| title_of(cell)).collect();
    let short: Vec<String> = cells.iter().map(|cell| short_title_of(cell)).collect();
    let position = |among: &[String], title: &str| {
        among.iter().position(|each| !title.is_empty() && each == title)
    };
    let place_of = |choice: &ColumnChoice| position(&titles, &title_of(&choice.header));
    // An address can be the login too.
    let may_share = |field: &str| ["login", "email"].contains(&&*fold(field));
    let is_taken = |column: usize, name: &str| {
        let mut rivals = choices.iter().filter(|it| !(may_share(name) && may_share(&it.field)));
        rivals.any(|choice| place_of(choice) == Some(column))
    };
    let column = |(name, usual): &Field| match choices.iter().rfind(|choice| is_for(choice, name)) {
        Some(choice) => place_of(choice),
        None => usual
            .iter()
            .flat_map(|title| [position(&titles, title), position(&short, title)])
            .flatten()
            .find(|column| !is_taken(*column, name)),
    };
    fields.iter().filter_map(|field| Some((field.0, column(field)?))).collect()
}
