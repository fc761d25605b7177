//! What a daemon with a store does of its own accord.

pub mod binding;
pub mod housekeeping;
mod reminders;
pub mod sender;
