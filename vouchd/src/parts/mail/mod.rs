//! Mail. It is put in the outbox by the transaction that gives cause for it, and sent later by a
//! task that nothing waits for.
//!
//! The outbox holds one letter for each address, to which news is added until it goes. That
//! bounds the outbox, and turns a flood of events into a few long messages.

mod audience;
mod compose;
mod item;
pub mod outbox;
pub mod smtp;
pub mod wording;

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

pub use compose::queue;
pub use outbox::backlog;
use tokio::sync::Notify;
use vouch_types::{Entry, text};

use crate::runtime::lock;

/// How this daemon's sending goes.
#[derive(Default)]
pub struct Post {
    pub news: Notify,
    error: Mutex<Option<String>>,
    pub sent: AtomicU64,
    pub failed: AtomicU64,
    pub dropped: AtomicU64,
}

impl Post {
    /// Has the sender look at the outbox now, if these committed events may have added to it.
    pub fn wake(&self, news: &[Entry]) {
        if news.iter().any(|entry| audience::of(&entry.event).is_some()) {
            self.news.notify_one();
        }
    }

    /// Why the last try failed, if it did.
    pub fn error(&self) -> Option<String> {
        lock(&self.error).clone()
    }

    /// Says once, not at every try, that sending has failed.
    pub fn note_failure(&self, why: &str) {
        self.failed.fetch_add(1, Ordering::Relaxed);
        let why = text::clean(why, 500);
        if lock(&self.error).replace(why.clone()).as_ref() != Some(&why) {
            tracing::warn!("mail is waiting: {why}");
        }
    }

    pub fn note_success(&self) {
        self.sent.fetch_add(1, Ordering::Relaxed);
        if lock(&self.error).take().is_some() {
            tracing::info!("mail goes out again");
        }
    }
}
