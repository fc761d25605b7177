//! `vouchctl audit`.

use vouch_proto::{Outcome, Step, reply};
use vouch_store::{Audit, Link};
use vouch_types::Time;

use super::metrics;
use crate::call::conversation::{Result, Stop, reply};
use crate::chores::housekeeping;
use crate::service::Service;

impl Service<'_> {
    pub(super) async fn audit_verify(&mut self, head: Option<String>) -> Result<Outcome> {
        let copy = head
            .map(Link::try_from)
            .transpose()
            .map_err(|why| Stop::invalid(format!("That is not a head: {why}.")))?;
        let (mut audit, mut more) = (Audit::against(copy), true);
        while more {
            (more, audit) =
                self.read(move |rules| Ok((audit.advance(rules.records)?, audit))).await?;
            let total = audit.head.seq.saturating_sub(audit.checkpoint);
            self.talk.send(&Step::Progress { done: audit.checked.min(total), total }).await?;
        }
        reply(&reply::Verified {
            intact: audit.flaw.is_none(),
            entries: audit.checked,
            head: audit.head.to_string(),
            checkpoint: audit.checkpoint,
            first_bad: audit.flaw.as_ref().map(|flaw| flaw.seq),
            problem: audit.flaw.map(|flaw| flaw.what),
        })
    }

    pub(super) async fn audit_prune(&mut self, before: Time) -> Result<Outcome> {
        let pruned = self
            .talk
            .during(|| (0, 0), housekeeping::prune(self.daemon, &self.origin, before))
            .await?;
        reply(&reply::Pruned { pruned })
    }

    pub(super) async fn metrics(&mut self) -> Result<Outcome> {
        let text = self.talk.during(|| (0, 0), metrics::report(self.daemon)).await?;
        reply(&reply::Metrics { text })
    }
}
