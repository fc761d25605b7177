//! Who hashes next. The source that has asked least lately goes first, and under overload the
//! one that has asked most is turned away, before anything that it typed is looked at.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;
use vouch_core::Result;

use super::Hasher;
use crate::lock;
use crate::threads::Thread;

const MAX_WAITING: usize = 128;
const MAX_WAIT: Duration = Duration::from_secs(5);
/// A request counts for 1/e as much after this long.
const MEMORY: Duration = Duration::from_secs(30);
/// What a success counts for, so that a busy office is not taken for the flood. It is not
/// nothing, or one account could be used to make one.
const SUCCESS_WEIGHT: f64 = 0.02;
const MAX_REMEMBERED: usize = 8192;

#[derive(Clone)]
pub struct Pool(Arc<Mutex<State>>);

struct State {
    /// Used as a stack, so that a quiet daemon only ever fills one hasher's memory.
    idle: Vec<Hasher>,
    waiting: Vec<Waiter>,
    demand: Demand,
}

struct Waiter {
    /// Its host and its source, or nothing for one that goes first.
    askers: Option<[String; 2]>,
    wake: oneshot::Sender<Turn>,
}

/// Each asker's requests, older ones counting for less. What is stored is the logarithm of the
/// sum of e^(time of request), so that scores compare without being aged.
struct Demand {
    epoch: Instant,
    scores: HashMap<String, f64>,
}

impl Demand {
    fn add(&mut self, asker: &str) {
        if self.scores.len() >= MAX_REMEMBERED {
            let mut scores: Vec<f64> = self.scores.values().copied().collect();
            let median = *scores.select_nth_unstable_by(MAX_REMEMBERED / 2, f64::total_cmp).1;
            self.scores.retain(|_, score| *score > median);
        }
        let now = self.epoch.elapsed().div_duration_f64(MEMORY);
        let score = self.scores.entry(asker.to_owned()).or_insert(f64::NEG_INFINITY);
        *score = now + (*score - now).exp().ln_1p();
    }

    /// Takes most of a recent request back.
    fn refund(&mut self, asker: &str) {
        let now = self.epoch.elapsed().div_duration_f64(MEMORY);
        if let Some(score) = self.scores.get_mut(asker) {
            let rest = ((*score - now).exp() - 1.0).max(0.0);
            *score = now + (rest + SUCCESS_WEIGHT).ln();
        }
    }

    /// Orders by the demand of the host, and then of the source.
    fn order(&self, one: &Waiter, other: &Waiter) -> Ordering {
        let rank = |waiter: &Waiter| {
            waiter
                .askers
                .as_ref()
                .map(|askers| askers.each_ref().map(|asker| self.scores.get(asker)))
        };
        rank(one).partial_cmp(&rank(other)).unwrap_or(Ordering::Equal)
    }
}

/// The use of one hasher, until it is dropped.
pub struct Turn {
    hasher: Hasher,
    pool: Option<Pool>,
}

fn askers(host: &str, source: &str) -> [String; 2] {
    [format!("host {host}"), source.to_owned()]
}

impl Pool {
    pub fn new(size: usize) -> Self {
        let idle = std::iter::repeat_with(Hasher::default).take(size).collect();
        let demand = Demand { epoch: Instant::now(), scores: HashMap::new() };
        Self(Arc::new(Mutex::new(State { idle, waiting: Vec::new(), demand })))
    }

    /// `None` means that the request is shed.
    pub async fn turn(&self, host: &str, source: &str) -> Option<Turn> {
        let woken = lock(&self.0).enqueue(self, Some(askers(host, source)));
        tokio::time::timeout(MAX_WAIT, woken).await.ok()?.ok()
    }

    /// The source's last turn was for a login that succeeded.
    pub fn note_success(&self, host: &str, source: &str) {
        let demand = &mut lock(&self.0).demand;
        askers(host, source).iter().for_each(|asker| demand.refund(asker));
    }

    /// For someone who has proved themselves, and would lose a vouching by being shed.
    pub async fn first_turn(&self) -> Option<Turn> {
        let woken = lock(&self.0).enqueue(self, None);
        woken.await.ok()
    }

    fn give_back(&self, hasher: Hasher) {
        let mut state = lock(&self.0);
        state.waiting.retain(|waiter| !waiter.wake.is_closed());
        let first = state
            .waiting
            .iter()
            .enumerate()
            .min_by(|(_, a), (_, b)| state.demand.order(a, b))
            .map(|(place, _)| place);
        match first.map(|place| state.waiting.remove(place)) {
            // The next hash overwrites the memory. If the waiter has just left, the turn that
            // comes back is dropped and so comes here again.
            Some(waiter) => {
                drop(state);
                drop(waiter.wake.send(Turn { hasher, pool: Some(self.clone()) }));
            }
            None if hasher.dirty => {
                drop(state);
                let mut turn = Turn { hasher, pool: Some(self.clone()) };
                // If the runtime is stopping this never runs, and must not be tried again.
                turn.hasher.dirty = false;
                tokio::task::spawn_blocking(move || turn.wipe());
            }
            None => state.idle.push(hasher),
        }
    }
}

impl State {
    fn enqueue(&mut self, pool: &Pool, askers: Option<[String; 2]>) -> oneshot::Receiver<Turn> {
        askers.iter().flatten().for_each(|asker| self.demand.add(asker));
        let (wake, woken) = oneshot::channel();
        if let Some(hasher) = self.idle.pop() {
            drop(wake.send(Turn { hasher, pool: Some(pool.clone()) }));
            return woken;
        }
        self.waiting.retain(|waiter| !waiter.wake.is_closed());
        self.waiting.push(Waiter { askers, wake });
        if self.waiting.len() > MAX_WAITING
            && let Some((last, _)) =
                self.waiting.iter().enumerate().max_by(|(_, a), (_, b)| self.demand.order(a, b))
        {
            self.waiting.remove(last);
        }
        woken
    }
}

impl Turn {
    pub async fn run<T: Send + 'static>(
        mut self,
        work: impl FnOnce(&mut Hasher) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        Thread::This.run(move || work(self.hasher())).await
    }

    fn hasher(&mut self) -> &mut Hasher {
        &mut self.hasher
    }

    fn wipe(mut self) {
        self.hasher.wipe();
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        if let Some(pool) = self.pool.take() {
            pool.give_back(std::mem::take(&mut self.hasher));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::task::{Context, Poll, Waker};

    use super::*;

    fn poll<F: Future + Unpin>(future: &mut F) -> Poll<F::Output> {
        std::pin::Pin::new(future).poll(&mut Context::from_waker(Waker::noop()))
    }

    async fn quiet_goes_first(flooder: impl Fn(usize) -> (String, String)) {
        let pool = Pool::new(1);
        for _ in 0..20 {
            drop(pool.turn("a", "quiet").await);
            pool.note_success("a", "quiet");
        }
        let busy = pool.first_turn().await;
        let names: Vec<_> = (0..MAX_WAITING).map(flooder).collect();
        let mut flood: Vec<_> =
            names.iter().map(|(host, source)| Box::pin(pool.turn(host, source))).collect();
        assert!(flood.iter_mut().all(|attempt| poll(attempt).is_pending()));
        let mut quiet = Box::pin(pool.turn("a", "quiet"));
        assert!(poll(&mut quiet).is_pending());
        assert_eq!(lock(&pool.0).waiting.len(), MAX_WAITING);
        drop(busy);
        assert!(matches!(poll(&mut quiet), Poll::Ready(Some(_))));
    }

    #[tokio::test]
    async fn a_quiet_source_passes_a_flood_on_its_own_host() {
        quiet_goes_first(|n| ("a".into(), format!("flooder {}", n % 20))).await;
    }

    #[tokio::test]
    async fn a_quiet_host_passes_one_that_invents_sources() {
        quiet_goes_first(|n| ("b".into(), format!("invented {n}"))).await;
    }
}
