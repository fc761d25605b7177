//! Showing a vouchcode so that nothing of it stays behind.
//!
//! It is drawn on the alternate screen, which has no scrollback. Some terminals lack that screen,
//! and some save whatever is cleared in one go, so nothing ever scrolls and rows are erased singly.

use std::time::Duration;

use vouch_proto::reply::Vouchcode;

use super::layout;
use crate::terminal::{self, NoEcho};
use crate::{Result, output};

/// To the alternate screen, with no cursor and no wrapping; and back.
const ENTER: &str = "\x1b[?1049h\x1b[?25l\x1b[?7l";
const LEAVE: &str = "\x1b[H\x1b[?7h\x1b[?25h\x1b[?1049l";

/// Wipes itself when dropped.
pub struct Screen {
    keyboard: NoEcho,
    /// Without cursor movement there is only the current line to write over.
    one_line: bool,
    size: (usize, usize),
    rows: Vec<String>,
}

impl Screen {
    pub fn open() -> Result<Self> {
        let (keyboard, one_line) = (NoEcho::start()?, !terminal::can_draw());
        if !one_line {
            output::draw(ENTER);
        }
        Ok(Self { keyboard, one_line, size: (0, 0), rows: Vec::new() })
    }

    pub fn show(&mut self, code: &Vouchcode, notes: &[String], left: Duration) {
        let (columns, rows) = terminal::size();
        self.paint(match self.one_line {
            true => vec![layout::one_line(code, left)],
            false => layout::page(code, notes, left, columns, rows),
        });
    }

    /// Writes only the rows that changed, which spares slow lines and screen readers.
    fn paint(&mut self, mut rows: Vec<String>) {
        let size @ (columns, height) = terminal::size();
        if std::mem::replace(&mut self.size, size) != size {
            self.rows.clear();
        }
        rows.resize(if self.one_line { 1 } else { height }, String::new());
        let width = columns.saturating_sub(1);
        let changed = rows.iter().enumerate().filter(|(at, row)| self.rows.get(*at) != Some(row));
        let strokes = changed.map(|(at, row)| match self.one_line {
            true => format!("\r{row:width$.width$}\r"),
            false => format!("\x1b[{};1H\x1b[2K{row}", at + 1),
        });
        output::draw(&strokes.collect::<String>());
        self.rows = rows;
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        self.rows.clear();
        self.paint(Vec::new());
        if !self.one_line {
            output::draw(LEAVE);
        }
        self.keyboard.discard_typing();
    }
}
