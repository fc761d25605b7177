//! Where Vouch keeps its state: records, each sealed under the master key and bound to its row,
//! and a log that forms a keyed hash chain.
//!
//! Everything above [`engine`] is written once for all engines. Writes are serial, across
//! daemons too, since the log is one chain; so a rule never meets another's half-done work.
#![forbid(unsafe_code)]

mod audit;
pub mod engine;
pub mod files;
pub mod inputs;
mod key;
mod known;
mod log;
pub mod moving;
mod schema;
mod store;
mod transfer;
mod tx;
mod unsent;

pub use audit::{Audit, Flaw};
pub use key::{MasterKey, random};
pub use known::Ahead;
pub use log::{Link, Page};
pub use schema::VERSION;
pub use store::{Committed, Store};
pub use tx::{Mark, Tx};

fn damaged(what: impl std::fmt::Display) -> vouch_core::Error {
    vouch_core::Error::Unavailable(format!("the store is damaged: {what}"))
}
