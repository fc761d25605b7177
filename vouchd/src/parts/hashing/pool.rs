//! Who hashes next. The source that has asked least lately goes first, and under overload the
//! one that has asked most is turned away, before anything that it typed is looked at.

use std::cmp::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::oneshot;
use vouch_core::Result;

use super::Hasher;
use crate::parts::fairness::Demand;
use crate::runtime::{Thread, lock};

const MAX_WAITING: usize = 128;
const MAX_WAIT: Duration = Duration::from_secs(5);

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
    callers: Option<[String; 2]>,
    wake: oneshot::Sender<Turn>,
}

impl Waiter {
    /// Orders by the demand of the host, and then of the source.
    fn order(&self, other: &Self, demand: &Demand) -> Ordering {
        let rank = |waiter: &Self| {
            waiter
                .callers
                .as_ref()
                .map(|callers| callers.each_ref().map(|caller| demand.score(caller)))
        };
        rank(self).partial_cmp(&rank(other)).unwrap_or(Ordering::Equal)
    }
}

/// The use of one hasher, until it is dropped.
pub struct Turn {
    hasher: Hasher,
    pool: Option<Pool>,
}

fn callers(host: &str, source: &str) -> [String; 2] {
    [format!("host {host}"), source.to_owned()]
}

impl Pool {
    pub fn new(size: usize) -> Self {
        let idle = std::iter::repeat_with(Hasher::default).take(size).collect();
        let demand = Demand::default();
        Self(Arc::new(Mutex::new(State { idle, waiting: Vec::new(), demand })))
    }

    /// `None` means that the request is shed.
    pub async fn turn(&self, host: &str, source: &str) -> Option<Turn> {
        let woken = lock(&self.0).enqueue(self, Some(callers(host, source)));
        tokio::time::timeout(MAX_WAIT, woken).await.ok()?.ok()
    }

    /// The source's last turn was for a login that succeeded.
    pub fn note_success(&self, host: &str, source: &str) {
        let demand = &mut lock(&self.0).demand;
        callers(host, source).iter().for_each(|caller| demand.refund(caller));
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
            .min_by(|(_, a), (_, b)| a.order(b, &state.demand))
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
    fn enqueue(&mut self, pool: &Pool, callers: Option<[String; 2]>) -> oneshot::Receiver<Turn> {
        callers.iter().flatten().for_each(|caller| self.demand.add(caller));
        let (wake, woken) = oneshot::channel();
        if let Some(hasher) = self.idle.pop() {
            drop(wake.send(Turn { hasher, pool: Some(pool.clone()) }));
            return woken;
        }
        self.waiting.retain(|waiter| !waiter.wake.is_closed());
        self.waiting.push(Waiter { callers, wake });
        if self.waiting.len() > MAX_WAITING
            && let Some((last, _)) =
                self.waiting.iter().enumerate().max_by(|(_, a), (_, b)| a.order(b, &self.demand))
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
