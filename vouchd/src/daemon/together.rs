//! Short writes share a commit. Whoever gets the turn to write takes along every job that is
//! waiting just then, so a lone one waits for nothing, and a crowd pays for one lock and one sync.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use tokio::sync::oneshot;
use vouch_core::Result;
use vouch_store::{Ahead, Tx};
use vouch_types::Origin;

use super::{Daemon, Work};
use crate::parts::store::Rules;
use crate::runtime::{Thread, internal_error, lock, without_panic};

/// PostgreSQL slows down past 64 savepoints in a transaction, and a job may need one.
const MAX_JOBS: usize = 60;

type Value = Box<dyn Any + Send>;

struct Job {
    origin: Origin,
    ahead: Ahead,
    work: Box<dyn Work<Value>>,
    done: oneshot::Sender<Result<Value>>,
}

#[derive(Default)]
pub(super) struct Waiting(Mutex<VecDeque<Job>>);

impl Daemon {
    /// [`Self::write`], for work that takes a millisecond or so. It may run on another's thread.
    pub async fn write_soon<T: Send + 'static>(
        self: &Arc<Self>,
        origin: &Origin,
        ahead: Ahead,
        work: impl Work<T>,
    ) -> Result<T> {
        let (done, mut result) = oneshot::channel();
        let work = Box::new(|rules: &mut Rules<'_, '_>| Ok(Box::new(work(rules)?) as Value));
        lock(&self.waiting.0).push_back(Job { origin: origin.clone(), ahead, work, done });
        let result = loop {
            tokio::select! {
                biased;
                result = &mut result => break result,
                _turn = self.writer.acquire() => {
                    let daemon = self.clone();
                    Thread::This.run(move || daemon.write_waiting()).await?;
                }
            }
        };
        Ok(*result.map_err(|_| internal_error())??.downcast().map_err(|_| internal_error())?)
    }

    fn write_waiting(&self) -> Result<()> {
        let (mut all, mut origins, mut works, mut senders) =
            <(Ahead, Vec<_>, Vec<_>, Vec<_>)>::default();
        let jobs = std::iter::from_fn(|| lock(&self.waiting.0).pop_front());
        for job in jobs.filter(|job| !job.done.is_closed()).take(MAX_JOBS) {
            all.add(job.ahead);
            origins.push(job.origin);
            works.push(|tx: &mut Tx<'_>| without_panic(|| self.with_mail(tx, job.work)));
            senders.push(job.done);
        }
        if senders.is_empty() {
            return Ok(());
        }
        match self.store.write_together(all, origins.iter().zip(works).collect()) {
            Ok(results) => senders.into_iter().zip(results).for_each(|(done, written)| {
                drop(done.send(self.announce(written)));
            }),
            Err(error) => senders.into_iter().for_each(|done| {
                drop(done.send(self.announce(Err(error.clone()))));
            }),
        }
        Ok(())
    }
}
