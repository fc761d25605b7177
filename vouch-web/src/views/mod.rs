//! The markup. `maud` escapes every value that is put into it.

pub mod account;
pub mod asker;
pub mod briefing;
pub mod ceremony;
mod fields;
pub mod helper;
pub mod layout;
mod picture;
