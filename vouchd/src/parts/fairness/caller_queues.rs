//! One queue for each caller in front of a shared one, so that a caller with many requests
//! waiting gets its turn and no more.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::runtime::lock;

type Queue = Semaphore;

#[derive(Default)]
pub struct CallerQueues(Mutex<HashMap<String, Weak<Queue>>>);

impl CallerQueues {
    /// Waits until all but `at_once` of the caller's requests have dropped what this returns.
    pub async fn head_of(&self, caller: String, at_once: usize) -> Option<OwnedSemaphorePermit> {
        self.queue(caller, at_once).acquire_owned().await.ok()
    }

    fn queue(&self, caller: String, at_once: usize) -> Arc<Queue> {
        let mut queues = lock(&self.0);
        if let Some(queue) = queues.get(&caller).and_then(Weak::upgrade) {
            return queue;
        }
        queues.retain(|_, queue| queue.strong_count() > 0);
        let queue = Arc::new(Queue::new(at_once));
        queues.insert(caller, Arc::downgrade(&queue));
        queue
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn a_caller_waits_only_for_itself_and_leaves_nothing_behind() {
        let queues = CallerQueues::default();
        let enter = |caller: &str| queues.head_of(caller.to_owned(), 1).now_or_never();
        let first = enter("a").unwrap();
        assert!(enter("a").is_none() && enter("b").is_some());
        drop(first);
        assert!(enter("a").is_some());
        assert_eq!(lock(&queues.0).len(), 1);
    }
}
