//! Connections that have yet to show a certificate.
//!
//! Any user of a host can open these from its address. Turning newcomers away when there are too
//! many would let that user cut the host off, so the oldest makes room instead.

use std::collections::{HashMap, VecDeque};

use tokio::sync::oneshot;

/// Resolves when the connection must go. Dropping it gives the place back.
pub type Eviction = oneshot::Receiver<()>;

pub struct Handshakes {
    each: usize,
    all: usize,
    by_source: HashMap<String, VecDeque<oneshot::Sender<()>>>,
}

impl Handshakes {
    pub fn new(each: usize, all: usize) -> Self {
        Self { each, all, by_source: HashMap::new() }
    }

    pub fn enter(&mut self, source: String) -> Eviction {
        self.by_source.retain(|_, waiting| {
            waiting.retain(|place| !place.is_closed());
            !waiting.is_empty()
        });
        let (place, eviction) = oneshot::channel();
        self.by_source.entry(source).or_default().push_back(place);
        let total: usize = self.by_source.values().map(VecDeque::len).sum();
        if let Some(greediest) = self.by_source.values_mut().max_by_key(|waiting| waiting.len())
            && (greediest.len() > self.each || total > self.all)
        {
            greediest.pop_front();
        }
        eviction
    }
}

#[cfg(test)]
mod tests {
    use tokio::sync::oneshot::error::TryRecvError;

    use super::*;

    fn stayers(sources: &str) -> String {
        let mut handshakes = Handshakes::new(2, 4);
        let places: Vec<_> =
            sources.chars().map(|source| handshakes.enter(source.into())).collect();
        let stays = |(source, mut place): (char, Eviction)| {
            if place.try_recv() == Err(TryRecvError::Empty) { source } else { '-' }
        };
        sources.chars().zip(places).map(stays).collect()
    }

    #[test]
    fn the_oldest_of_the_greediest_source_makes_room() {
        assert_eq!(stayers("baaa"), "b-aa");
        assert_eq!(stayers("baacd"), "b-acd");
    }
}
