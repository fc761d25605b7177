//! Vouch's command line.
//!
//! A command is a `clap::Args` struct with an example in its `after_help` and a
//! `run(self, &Context) -> Result`. [`cli`] lists them all. A command talks to the daemon through
//! [`Context`], and writes through [`output`], which keeps text from outside as text.

pub mod cli;
mod commands;
mod context;
mod conversation;
mod error;
mod fleet;
mod imports;
pub mod output;
mod start;
mod system;
pub mod table;
pub mod terminal;
mod upkeep;
mod values;

pub use context::Context;
pub use conversation::Conversation;
pub use error::{Error, Result};
pub use start::main;
