//! Aligned columns.

use std::fmt::{self, Display};

use unicode_width::UnicodeWidthStr;
use vouch_types::text;

/// Rows of `N` cells. Each cell is kept to one line, whatever it holds.
#[derive(Default)]
pub struct Table<const N: usize> {
    rows: Vec<[String; N]>,
}

impl<const N: usize> Table<N> {
    pub fn with_headings(headings: [&str; N]) -> Self {
        Self { rows: vec![headings.map(str::to_uppercase)] }
    }

    pub fn row(&mut self, cells: [impl AsRef<str>; N]) {
        self.rows.push(cells.map(|cell| text::clean(cell.as_ref(), usize::MAX)));
    }
}

impl<const N: usize> Display for Table<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let widths: [usize; N] = std::array::from_fn(|column| {
            self.rows.iter().map(|row| row[column].width()).max().unwrap_or(0)
        });
        for row in &self.rows {
            let padded = row.iter().zip(widths).filter(|(_, width)| *width > 0);
            let line: String = padded
                .map(|(cell, width)| cell.clone() + &" ".repeat(width - cell.width() + 2))
                .collect();
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

/// A cell that may have nothing in it. The dash keeps the columns countable for `awk`.
pub fn or_dash(value: Option<impl Display>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| value.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_around_wide_letters_and_line_breaks() {
        let mut table = Table::with_headings(["user", "note"]);
        table.row(["山田太郎", "a\nb"]);
        table.row(["zoë", ""]);
        assert_eq!(table.to_string(), "USER      NOTE\n山田太郎  a\\nb\nzoë\n");
    }
}
