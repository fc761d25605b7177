//! A progress bar on standard error.

use std::time::{Duration, Instant};

use super::detect::{can_draw, size};
use crate::output;

const REDRAW_AFTER: Duration = Duration::from_millis(100);
const WIDEST_BAR: usize = 30;

/// It appears only on a terminal, only for a job that takes a while, and leaves no trace.
pub struct Progress {
    label: String,
    enabled: bool,
    visible: bool,
    drawn_at: Instant,
}

impl Progress {
    pub fn new(label: &str) -> Self {
        Self { label: label.into(), enabled: can_draw(), visible: false, drawn_at: Instant::now() }
    }

    /// Cheap enough to call for every item. A `total` of 0 shows nothing.
    pub fn update(&mut self, done: u64, total: u64) {
        if self.enabled && total > 0 && self.drawn_at.elapsed() >= REDRAW_AFTER {
            output::draw(&format!("\r{}\x1b[K", bar(&self.label, done, total, size().0)));
            (self.visible, self.drawn_at) = (true, Instant::now());
        }
    }

    /// Makes room for a message. The next update brings the bar back.
    pub fn clear(&mut self) {
        if std::mem::take(&mut self.visible) {
            output::draw("\r\x1b[K");
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}

fn bar(label: &str, done: u64, total: u64, columns: usize) -> String {
    let share =
        |whole: usize| (u128::from(done.min(total)) * whole as u128 / u128::from(total)) as usize;
    let width = columns.saturating_sub(label.len() + " [] 100% ".len()).min(WIDEST_BAR);
    format!("{label} [{:width$}] {:3}%", "=".repeat(share(width)), share(100))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bar_fits_the_terminal_and_stops_at_the_end() {
        assert_eq!(bar("Go", 1, 2, 21), "Go [=====     ]  50%");
        assert_eq!(bar("Go", u64::MAX, 2, 21), "Go [==========] 100%");
    }
}
