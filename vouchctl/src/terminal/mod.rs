//! The keyboard and the screen, or the pipes that stand in for them.

mod detect;
mod input;
mod modes;
mod progress;

pub use detect::{can_draw, interactive, size};
pub use input::{ask, ask_line, confirm};
pub(crate) use modes::{NoEcho, Signals, Woken};
pub use progress::Progress;
