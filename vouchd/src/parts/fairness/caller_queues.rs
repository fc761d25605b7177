//! One queue for each caller in front of a shared one, so that a caller with many requests
//! waiting gets its turn and no more.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};

use tokio::sync::OwnedMutexGuard;

use crate::lock;

type Lane = tokio::sync::Mutex<()>;

#[derive(Default)]
pub struct Lanes(Mutex<HashMap<String, Weak<Lane>>>);

impl Lanes {
    /// Waits until the caller's earlier requests have dropped what this returns.
    pub async fn head_of(&self, caller: String) -> OwnedMutexGuard<()> {
        self.lane(caller).lock_owned().await
    }

    fn lane(&self, caller: String) -> Arc<Lane> {
        let mut lanes = lock(&self.0);
        if let Some(lane) = lanes.get(&caller).and_then(Weak::upgrade) {
            return lane;
        }
        lanes.retain(|_, lane| lane.strong_count() > 0);
        let lane = Arc::default();
        lanes.insert(caller, Arc::downgrade(&lane));
        lane
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn a_caller_waits_only_for_itself_and_leaves_nothing_behind() {
        let lanes = Lanes::default();
        let enter = |caller: &str| lanes.head_of(caller.to_owned()).now_or_never();
        let first = enter("a").unwrap();
        assert!(enter("a").is_none() && enter("b").is_some());
        drop(first);
        assert!(enter("a").is_some());
        assert_eq!(lock(&lanes.0).len(), 1);
    }
}
