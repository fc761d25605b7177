//! Limits on open connections, so that no one caller can take them all.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use crate::runtime::lock;

pub struct Quota {
    each: usize,
    all: usize,
    taken: Arc<Mutex<Taken>>,
}

#[derive(Default)]
struct Taken {
    by_holder: HashMap<String, usize>,
    total: usize,
}

/// Given back when dropped.
pub struct Slot {
    holder: String,
    taken: Arc<Mutex<Taken>>,
}

impl Quota {
    /// Once `all` are taken, only a holder that has none gets one.
    pub fn new(each: usize, all: usize) -> Self {
        Self { each, all, taken: Arc::default() }
    }

    pub fn take(&self, holder: &str) -> Option<Slot> {
        let mut taken = lock(&self.taken);
        let limit = if taken.total < self.all { self.each } else { 1 };
        let held = taken.by_holder.entry(holder.to_owned()).or_default();
        if *held >= limit {
            return None;
        }
        *held += 1;
        taken.total += 1;
        Some(Slot { holder: holder.to_owned(), taken: self.taken.clone() })
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let mut taken = lock(&self.taken);
        taken.total -= 1;
        if let Some(held @ 2..) = taken.by_holder.remove(&self.holder) {
            taken.by_holder.insert(std::mem::take(&mut self.holder), held - 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn greedy_holders_leave_room_for_a_newcomer() {
        let quota = Quota::new(3, 5);
        let grab = |holder| std::iter::from_fn(|| quota.take(holder)).collect::<Vec<_>>();
        let held = ["a", "b", "c"].map(grab);
        assert_eq!(held.each_ref().map(Vec::len), [3, 2, 1]);
        drop(held);
        assert_eq!(grab("c").len(), 3);
    }
}
