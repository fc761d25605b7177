//! The daemon that owns every secret.
//!
//! A door learns who is calling, and the machine what only it can know. The service then leads
//! the conversation, hashes what was typed, and has `vouch-core` decide in one transaction of the
//! store. docs/architecture.md has the layers in order; each uses only those below it.

mod call;
mod chores;
pub mod config;
mod daemon;
mod doors;
mod fleet;
mod machine;
mod parts;
mod runtime;
mod service;
mod startup;

pub use parts::journal;
pub use startup::run;
