//! Putting a policy in force.

use std::sync::Arc;

use vouch_core::{Error, Records};
use vouch_types::{Event, Kind, text};

use super::{Daemon, restrictions};
use crate::config::rulebook::Rulebook;
use crate::runtime::{blocking, lock};

impl Daemon {
    /// A bad policy leaves the old one in force.
    pub async fn reload(self: &Arc<Self>) {
        let dir = self.config.dir.clone();
        let loaded = blocking(move || Rulebook::load(&dir)).await;
        *lock(&self.policy_error) = loaded.as_ref().err().map(Error::to_string);
        match loaded {
            Ok(rulebook) => {
                *lock(&self.rulebook) = Arc::new(rulebook);
                self.note_policy().await;
            }
            Err(error) => {
                tracing::error!("keeping the old policy: {error}");
                self.note(
                    Event::new(Kind::PolicyRejected)
                        .with_detail(text::clean(&error.to_string(), 1000)),
                )
                .await;
            }
        }
    }

    pub async fn note_policy(self: &Arc<Self>) {
        restrictions::report(self);
        self.note(
            Event::new(Kind::PolicyLoaded)
                .with_detail(format!("SHA-256 {}", self.rulebook().digest)),
        )
        .await;
    }

    async fn note(self: &Arc<Self>, event: Event) {
        // `write` has reported any failure, and there is nobody else to tell.
        drop(self.write(&self.origin(), |rules| rules.records.log(event)).await);
    }
}
