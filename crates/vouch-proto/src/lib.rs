//! The protocol between `vouchd` and its front ends.
//!
//! A connection carries one request. The client opens with a [`Hello`]; from then on the daemon
//! leads with [`Step`]s, the client relays them and sends [`Input`] only when asked, and
//! [`Step::Done`] ends it.
//!
//! Both sides ignore JSON fields that they do not know, so fields can be added without a new
//! [`VERSION`]: a module still loaded in a screen locker keeps working after an upgrade.
#![forbid(unsafe_code)]

mod client;
pub mod fleet;
pub mod frame;
pub mod reply;
mod request;
mod step;
#[cfg(feature = "tokio")]
pub mod stream;

pub use client::{Client, ClientError};
pub use request::*;
pub use step::{Failure, Input, Outcome, PlainStep, Problem, Prompt, Show, Step};

pub const VERSION: u32 = 1;
/// The words that a client can read. One that names no revision gets only those of revision 0,
/// because an unknown word is an error where an unknown field is not.
pub const REVISION: u32 = 1;
pub const DEFAULT_SOCKET: &str = "/run/vouch/vouchd.sock";

/// What the daemon keeps in its state folder, which `vouchctl doctor` also looks at.
pub mod state_files {
    pub const STORE: &str = "vouch.db";
    pub const MASTER_KEY: &str = "master.key";
    /// With SQLite's two side files, in an order in which they can be removed.
    pub const ALL: [&str; 4] = ["vouch.db-wal", "vouch.db-shm", STORE, MASTER_KEY];
}
