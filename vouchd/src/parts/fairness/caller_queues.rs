//! One queue for each caller in front of a shared one, so that a caller with many requests
//! waiting gets its turn and no more.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};

use tokio::sync::OwnedMutexGuard;

use crate::runtime::lock;

type Queue = tokio::sync::Mutex<()>;

#[derive(Default)]
pub struct CallerQueues(Mutex<HashMap<String, Weak<Queue>>>);

impl CallerQueues {
    /// Waits until the caller's earlier requests have dropped what this returns.
    pub async fn head_of(&self, caller: String) -> OwnedMutexGuard<()> {
        self.queue(caller).lock_owned().await
    }

    fn queue(&self, caller: String) -> Arc<Queue> {
        let mut queues = lock(&self.0);
        if let Some(queue) = queues.get(&caller).and_then(Weak::upgrade) {
            return queue;
        }
        queues.retain(|_, queue| queue.strong_count() > 0);
        let queue = Arc::default();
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
        let enter = |caller: &str| queues.head_of(caller.to_owned()).now_or_never();
        let first = enter("a").unwrap();
        assert!(enter("a").is_none() && enter("b").is_some());
        drop(first);
        assert!(enter("a").is_some());
        assert_eq!(lock(&queues.0).len(), 1);
    }
}
