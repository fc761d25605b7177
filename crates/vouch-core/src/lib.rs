//! Every rule of Vouch, with no I/O, no clock, no randomness and no async.
//!
//! [`Rules`] takes the stored state (through [`Records`]), the policy, the time and an attempt,
//! and makes the decision, its changes and its events. One call is one transaction. The daemon
//! runs it on a database; tests and the model checker run the same code on [`Memory`].
#![forbid(unsafe_code)]

pub mod caller;
pub mod code;
pub mod graph;
pub mod hosts;
mod memory;
pub mod otp;
pub mod policy;
mod records;
pub mod restore;
pub mod rules;
pub mod settings;
pub mod ssh;
pub mod state;
pub mod strength;
pub mod typed;

pub use memory::Memory;
pub use records::{Error, Record, Records, Result};
pub use rules::Rules;
