//! Bounds work in progress, as [`BoundedMap`] bounds what is kept.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;

use crate::bounded_map::{BoundedMap, Key, Limits};
use crate::source::Source;

pub struct WorkLimit(Arc<BoundedMap<oneshot::Sender<()>>>);

pub struct Permit {
    permits: Arc<BoundedMap<oneshot::Sender<()>>>,
    key: Key,
    lost: oneshot::Receiver<()>,
}

impl WorkLimit {
    pub fn new(limits: Limits) -> Self {
        Self(Arc::new(BoundedMap::new(limits)))
    }

    /// `None` if this source has its share. When all permits are out, the greediest source loses one.
    pub fn take(&self, source: Source) -> Option<Permit> {
        if self.0.at_limit(source) {
            return None;
        }
        let (held, lost) = oneshot::channel();
        Some(Permit { permits: self.0.clone(), key: self.0.add(source, Duration::MAX, held), lost })
    }
}

impl Permit {
    /// Does `work`, or drops it and gives `None` if the permit is lost first.
    pub async fn hold<T>(mut self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            biased;
            _ = &mut self.lost => None,
            done = work => Some(done),
        }
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.permits.take(&self.key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bounded_map::tests::source;

    #[tokio::test]
    async fn a_newcomer_gets_a_permit_from_the_greediest_source() {
        let limit = WorkLimit::new(Limits { total: 3, per_source: 2 });
        let [modest, older, newer] = [1, 2, 2].map(|from| limit.take(source(from)).unwrap());
        assert!(limit.take(source(2)).is_none());
        let newcomer = limit.take(source(3)).unwrap();
        assert_eq!(older.hold(async {}).await, None);
        for permit in [modest, newer, newcomer] {
            assert_eq!(permit.hold(async {}).await, Some(()));
        }
        assert!([(); 2].map(|()| limit.take(source(2))).iter().all(Option::is_some));
    }
}
