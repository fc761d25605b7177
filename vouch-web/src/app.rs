//! What all requests share, and the limits on it.

use std::time::Duration;

use crate::bounded_map::{BoundedMap, Limits};
use crate::daemon::Daemon;
use crate::kept::{Answer, Briefed, Session, Stage, Vouching};
use crate::options::Options;
use crate::source::Proxies;
use crate::work_limit::WorkLimit;

pub struct App {
    pub daemon: Daemon,
    pub proxies: Proxies,
    pub requests: WorkLimit,
    pub answers: BoundedMap<Answer>,
    // Only someone whose secrets the daemon has accepted gets an entry in the next four.
    pub sessions: BoundedMap<Session>,
    pub ceremonies: BoundedMap<Stage>,
    pub briefings: BoundedMap<Briefed>,
    pub vouchings: BoundedMap<Vouching>,
}

impl App {
    pub fn new(options: Options) -> Self {
        Self {
            daemon: Daemon::new(options.socket),
            proxies: Proxies::new(&options.trusted_proxy),
            requests: WorkLimit::new(Limits { total: 128, per_source: 16 }),
            answers: BoundedMap::new(Limits { total: 256, per_source: 32 }),
            sessions: BoundedMap::new(Limits { total: 1024, per_source: 128 }),
            ceremonies: BoundedMap::new(Limits { total: 64, per_source: 16 }),
            briefings: BoundedMap::new(Limits { total: 64, per_source: 16 }),
            vouchings: BoundedMap::new(Limits { total: 64, per_source: 16 }),
        }
    }

    /// Wipes expired secrets and hangs up abandoned conversations, even when nobody visits.
    pub async fn keep_sweeping(&self) {
        loop {
            tokio::time::sleep(Duration::from_secs(10)).await;
            self.answers.sweep();
            self.sessions.sweep();
            self.ceremonies.sweep();
            self.briefings.sweep();
            self.vouchings.sweep();
        }
    }
}
