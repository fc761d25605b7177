//! The daemon that owns every secret.
//!
//! A door learns who is calling, and nothing more. It hands the [`call::Call`] to the service,
//! which leads the conversation, hashes what was typed, and has `vouch-core` decide in one
//! transaction of the store.

mod account_check;
mod binding;
mod call;
pub mod config;
mod conversation;
mod daemon;
mod directory;
mod doors;
mod fleet;
mod hashing;
mod host;
mod housekeeping;
pub mod journal;
mod key_file;
mod lanes;
mod lifecycle;
mod mail;
mod metrics;
mod relations;
mod restrictions;
mod rulebook;
mod service;
mod shares;
mod state_dir;
mod threads;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use lifecycle::run;
use threads::blocking;

/// No mutex here guards anything that a panic could leave half-changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn now() -> vouch_types::Time {
    std::time::SystemTime::now().into()
}
