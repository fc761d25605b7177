//! Vouch's command line.
//!
//! A command is a `clap::Args` struct with an example in its `after_help` and a
//! `run(self, &Context) -> Result`. It has a module in `commands`, and a line in one of the
//! groups in [`cli`], which puts it in the help. A command talks to the daemon through [`Context`],
//! and writes through [`output`], which keeps text from outside as text.

mod account_names;
mod agent;
pub mod cli;
mod commands;
mod context;
mod conversation;
mod dispatch;
mod error;
mod guard;
mod import_report;
mod input_files;
pub mod output;
mod start;
pub mod table;
pub mod terminal;
mod values;

pub use context::Context;
pub use conversation::Conversation;
pub use error::{Error, Result};
pub use start::main;
