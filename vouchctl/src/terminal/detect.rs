//! What the standard streams lead to.

use std::io::{self, IsTerminal};

/// Whether a person is typing. If not, secrets come one a line and choices come from flags.
pub fn interactive() -> bool {
    io::stdin().is_terminal()
}

/// Whether standard error is a terminal that can move its cursor.
pub fn can_draw() -> bool {
    io::stderr().is_terminal() && std::env::var_os("TERM").is_some_and(|name| name != "dumb")
}

/// Columns and rows. A serial line does not know its size, and gets the traditional one.
pub fn size() -> (usize, usize) {
    let size = terminal_size::terminal_size_of(io::stderr());
    size.map_or((80, 24), |(columns, rows)| (columns.0.into(), rows.0.into()))
}
