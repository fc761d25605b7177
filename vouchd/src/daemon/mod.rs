//! What every request shares, and the one way to the store.

pub mod relations;
mod reload;
pub mod restrictions;
mod together;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use tokio::sync::Semaphore;
use vouch_core::{Error, Result};
use vouch_store::{Ahead, Committed, Store, Tx};
use vouch_types::{Cause, Login, Origin};

use crate::config::Config;
use crate::config::rulebook::Rulebook;
use crate::parts::fairness::CallerQueues;
use crate::parts::hashing::Pool;
use crate::parts::metrics::Counters;
use crate::parts::store::{Rules, state_dir};
use crate::parts::{journal, mail};
use crate::runtime::{Thread, blocking, lock};

/// What a transaction does.
pub trait Work<T>: FnOnce(&mut Rules<'_, '_>) -> Result<T> + Send + 'static {}

impl<T, F: FnOnce(&mut Rules<'_, '_>) -> Result<T> + Send + 'static> Work<T> for F {}

const READERS: usize = 8;
/// Past this many accounts in one batch, unchecked refusals are counted with the unknown ones.
const MAX_UNCHECKED: usize = 256;

/// How many refusals there were for each account and cause, and where the first came from.
type Unchecked = HashMap<(Option<Login>, Cause), (u64, Origin)>;

pub struct Daemon {
    pub config: Config,
    pub store: Store,
    pub machine_id: String,
    pub hashing: Pool,
    /// In front of `writer` and the account check, for callers that could hog them.
    pub caller_queues: CallerQueues,
    pub post: mail::Post,
    pub counters: Counters,
    rulebook: Mutex<Arc<Rulebook>>,
    pub policy_error: Mutex<Option<String>>,
    /// From the last write, if it failed.
    pub store_error: Mutex<Option<String>>,
    /// Refusals that cost no hash. A commit each would let a flood of them hog the disk.
    unchecked: Mutex<Unchecked>,
    /// Transactions wait their turn here, in order and without a thread each.
    writer: Semaphore,
    waiting: together::Waiting,
    readers: Semaphore,
}

impl Daemon {
    pub fn new(config: Config, rulebook: Rulebook, store: Store) -> Result<Self> {
        Ok(Self {
            machine_id: state_dir::machine_id(&config)?,
            config,
            store,
            hashing: Pool::new(std::thread::available_parallelism().map_or(1, usize::from)),
            caller_queues: CallerQueues::default(),
            post: mail::Post::default(),
            counters: Counters::default(),
            rulebook: Mutex::new(Arc::new(rulebook)),
            policy_error: Mutex::default(),
            store_error: Mutex::default(),
            unchecked: Mutex::default(),
            writer: Semaphore::new(1),
            waiting: together::Waiting::default(),
            readers: Semaphore::new(READERS),
        })
    }

    fn with_rules<T>(
        &self,
        tx: &mut Tx<'_>,
        work: impl FnOnce(&mut Rules<'_, '_>) -> Result<T>,
    ) -> Result<T> {
        let (now, origin, rulebook) = (tx.now(), tx.origin(), self.rulebook());
        let (policy, machine) = (&rulebook.policy, &*self.machine_id);
        let securid = vouch_securid::tokencode;
        work(&mut Rules { records: tx, policy, now, origin, machine, securid })
    }

    pub fn rulebook(&self) -> Arc<Rulebook> {
        lock(&self.rulebook).clone()
    }

    /// For what the daemon does of its own accord.
    pub fn origin(&self) -> Origin {
        Origin { host: self.config.host_name().to_owned(), ..Origin::default() }
    }

    pub async fn read<T: Send + 'static>(
        self: &Arc<Self>,
        origin: &Origin,
        work: impl Work<T>,
    ) -> Result<T> {
        self.read_on(Thread::Another, origin, work).await
    }

    pub async fn read_on<T: Send + 'static>(
        self: &Arc<Self>,
        thread: Thread,
        origin: &Origin,
        work: impl Work<T>,
    ) -> Result<T> {
        let (daemon, origin) = (self.clone(), origin.clone());
        let _turn = self.readers.acquire().await;
        thread.run(move || daemon.store.read(&origin, |tx| daemon.with_rules(tx, work))).await
    }

    /// See [`Store::glance`].
    pub async fn glance<T: Send + 'static>(
        self: &Arc<Self>,
        origin: &Origin,
        ahead: Ahead,
        work: impl Work<T>,
    ) -> Result<T> {
        let (daemon, origin) = (self.clone(), origin.clone());
        let _turn = self.readers.acquire().await;
        Thread::This
            .run(move || daemon.store.glance(&origin, &ahead, |tx| daemon.with_rules(tx, work)))
            .await
    }

    /// Returns only once the change, its log entries and its mail are durable.
    pub async fn write<T: Send + 'static>(
        self: &Arc<Self>,
        origin: &Origin,
        work: impl Work<T>,
    ) -> Result<T> {
        let (daemon, origin) = (self.clone(), origin.clone());
        let _turn = self.writer.acquire().await;
        blocking(move || {
            daemon.announce(daemon.store.write(&origin, |tx| daemon.with_mail(tx, work)))
        })
        .await
    }

    fn with_mail<T>(&self, tx: &mut Tx<'_>, work: impl Work<T>) -> Result<T> {
        self.with_rules(tx, |rules| {
            let value = work(rules)?;
            mail::queue(self.config.mail.as_ref(), rules).map(|()| value)
        })
    }

    fn announce<T>(&self, written: Result<Committed<T>>) -> Result<T> {
        self.watch_store(written.as_ref().err());
        let committed = written?;
        journal::record(&committed.news, committed.head);
        self.counters.count_news(&committed.news);
        self.post.wake(&committed.news);
        Ok(committed.value)
    }

    /// See [`Store::imagine`].
    pub async fn imagine<T: Send + 'static>(
        self: &Arc<Self>,
        origin: &Origin,
        work: impl Work<T>,
    ) -> Result<T> {
        let (daemon, origin) = (self.clone(), origin.clone());
        blocking(move || daemon.store.imagine(&origin, |tx| daemon.with_rules(tx, work))).await
    }

    /// Like [`Self::write`], but a dry run is undone.
    pub async fn write_unless<T: Send + 'static>(
        self: &Arc<Self>,
        dry_run: bool,
        origin: &Origin,
        work: impl Work<T>,
    ) -> Result<T> {
        if !dry_run {
            return self.write(origin, work).await;
        }
        let (daemon, origin) = (self.clone(), origin.clone());
        let _turn = self.writer.acquire().await;
        blocking(move || daemon.store.rehearse(&origin, |tx| daemon.with_rules(tx, work))).await
    }

    /// Says once, not at every attempt, that the store has failed or recovered.
    fn watch_store(&self, error: Option<&Error>) {
        let mut known = lock(&self.store_error);
        match error {
            Some(Error::Unavailable(why)) if known.as_ref() != Some(why) => {
                tracing::error!("refusing logins: {why}");
                *known = Some(why.clone());
            }
            None if known.take().is_some() => tracing::info!("the store takes writes again"),
            _ => {}
        }
    }

    pub async fn keep_reserve(self: &Arc<Self>) {
        let daemon = self.clone();
        if let Err(error) = blocking(move || daemon.store.keep_reserve()).await {
            tracing::warn!("cannot set space aside for a full disk: {error}");
        }
    }

    /// Counts a refusal for [`Self::log_unchecked`].
    pub fn count_unchecked(&self, user: Option<&Login>, cause: Cause, origin: &Origin) {
        let mut unchecked = lock(&self.unchecked);
        let user = user.filter(|_| unchecked.len() < MAX_UNCHECKED).cloned();
        unchecked.entry((user, cause)).or_insert_with(|| (0, origin.clone())).0 += 1;
    }

    /// Logs the refusals counted so far in one transaction, under their origin if they share one.
    pub async fn log_unchecked(self: &Arc<Self>) {
        let unchecked = std::mem::take(&mut *lock(&self.unchecked));
        let mut origins = unchecked.values().map(|(_, origin)| origin);
        let Some(first) = origins.next() else { return };
        let origin =
            if origins.all(|origin| origin == first) { first.clone() } else { self.origin() };
        let note_all = move |rules: &mut Rules<'_, '_>| {
            unchecked.iter().try_for_each(|((user, cause), (count, _))| {
                rules.note_unchecked(user.as_ref(), *cause, *count)
            })
        };
        drop(self.write(&origin, note_all).await);
    }
}
