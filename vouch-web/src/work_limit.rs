//! Bounds work in progress, as [`Table`] bounds what is kept.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;

use crate::source::Source;
use crate::table::{Key, Limits, Table};

pub struct Seats(Arc<Table<oneshot::Sender<()>>>);

pub struct Seat {
    table: Arc<Table<oneshot::Sender<()>>>,
    key: Key,
    lost: oneshot::Receiver<()>,
}

impl Seats {
    pub fn new(limits: Limits) -> Self {
        Self(Arc::new(Table::new(limits)))
    }

    /// `None` if this source has its share. When all are taken, the greediest source loses one.
    pub fn take(&self, source: Source) -> Option<Seat> {
        if self.0.at_limit(source) {
            return None;
        }
        let (held, lost) = oneshot::channel();
        Some(Seat { table: self.0.clone(), key: self.0.add(source, Duration::MAX, held), lost })
    }
}

impl Seat {
    /// Does `work`, or drops it and gives `None` if the seat is lost first.
    pub async fn hold<T>(mut self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            biased;
            _ = &mut self.lost => None,
            done = work => Some(done),
        }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.table.take(&self.key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::tests::source;

    #[tokio::test]
    async fn a_newcomer_gets_a_seat_from_the_greediest_source() {
        let seats = Seats::new(Limits { total: 3, per_source: 2 });
        let [modest, older, newer] = [1, 2, 2].map(|from| seats.take(source(from)).unwrap());
        assert!(seats.take(source(2)).is_none());
        let newcomer = seats.take(source(3)).unwrap();
        assert_eq!(older.hold(async {}).await, None);
        for seat in [modest, newer, newcomer] {
            assert_eq!(seat.hold(async {}).await, Some(()));
        }
        assert!([(); 2].map(|()| seats.take(source(2))).iter().all(Option::is_some));
    }
}
