//! The one kind of map in which anything is kept between requests. It is bounded, and whoever
//! fills it pushes out only their own entries.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use data_encoding::BASE64URL_NOPAD;
use vouch_types::Secret;

use crate::source::Source;

/// 256 unguessable bits: a cookie's value, and the name of an entry.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Key(Secret);

impl Key {
    pub fn random() -> Self {
        Self::from(crate::process::random())
    }

    pub fn parse(text: &[u8]) -> Option<Self> {
        <[u8; 32]>::try_from(BASE64URL_NOPAD.decode(text).ok()?).ok().map(Self::from)
    }

    pub fn bytes(&self) -> &[u8] {
        self.0.expose()
    }

    pub fn text(&self) -> String {
        BASE64URL_NOPAD.encode(self.bytes())
    }
}

impl From<[u8; 32]> for Key {
    fn from(bytes: [u8; 32]) -> Self {
        Self(Secret::new(bytes))
    }
}

#[derive(Clone, Copy)]
pub struct Limits {
    pub total: usize,
    pub per_source: usize,
}

struct Entry<T> {
    source: Source,
    added: Instant,
    life: Duration,
    value: T,
}

impl<T> Entry<T> {
    fn alive(&self) -> bool {
        self.added.elapsed() < self.life
    }
}

pub struct BoundedMap<T> {
    limits: Limits,
    entries: Mutex<HashMap<Key, Entry<T>>>,
}

impl<T> BoundedMap<T> {
    pub fn new(limits: Limits) -> Self {
        Self { limits, entries: Mutex::default() }
    }

    pub fn add(&self, source: Source, life: Duration, value: T) -> Key {
        let key = Key::random();
        self.insert(key.clone(), source, life, value);
        key
    }

    /// A source at its limit loses its own oldest entry. In a full map, so does the source
    /// that holds the most.
    pub fn insert(&self, key: Key, source: Source, life: Duration, value: T) {
        self.sweep();
        let at_limit = self.at_limit(source);
        let mut entries = self.lock();
        if at_limit || entries.len() >= self.limits.total {
            let mut held = HashMap::from([(source, 1)]);
            for entry in entries.values() {
                *held.entry(entry.source).or_default() += 1;
            }
            let greediest_oldest =
                entries.iter().min_by_key(|(_, entry)| (Reverse(held[&entry.source]), entry.added));
            if let Some(key) = greediest_oldest.map(|(key, _)| key.clone()) {
                entries.remove(&key);
            }
        }
        entries.insert(key, Entry { source, added: Instant::now(), life, value });
    }

    pub fn at_limit(&self, source: Source) -> bool {
        let held = self.lock().values().filter(|entry| entry.source == source).count();
        held >= self.limits.per_source
    }

    pub fn look<R>(&self, key: &Key, at: impl FnOnce(&T) -> R) -> Option<R> {
        self.lock().get(key).filter(|entry| entry.alive()).map(|entry| at(&entry.value))
    }

    pub fn take(&self, key: &Key) -> Option<T> {
        self.lock().remove(key).filter(Entry::alive).map(|entry| entry.value)
    }

    pub fn sweep(&self) {
        self.lock().retain(|_, entry| entry.alive());
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<Key, Entry<T>>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    const HOUR: Duration = Duration::from_secs(3600);

    pub fn source(number: u8) -> Source {
        Source::from(std::net::IpAddr::from([192, 0, 2, number]))
    }

    fn kept(map: &BoundedMap<()>, keys: &[Key]) -> Vec<bool> {
        keys.iter().map(|key| map.look(key, |_| ()).is_some()).collect()
    }

    #[test]
    fn a_source_at_its_limit_loses_its_own_oldest() {
        let map = BoundedMap::new(Limits { total: 9, per_source: 2 });
        let keys = [1, 1, 2, 2, 2].map(|from| map.add(source(from), HOUR, ()));
        assert_eq!(kept(&map, &keys), [true, true, false, true, true]);
    }

    #[test]
    fn sources_that_fill_the_map_neither_push_out_nor_shut_out_another() {
        let map = BoundedMap::new(Limits { total: 8, per_source: 4 });
        let early = map.add(source(1), HOUR, ());
        for turn in 0..100 {
            map.add(source(10 + turn % 5), HOUR, ());
        }
        let late = map.add(source(2), HOUR, ());
        assert_eq!(kept(&map, &[early, late]), [true, true]);
        assert_eq!(map.lock().len(), 8);
    }

    #[test]
    fn an_entry_is_gone_once_taken_or_expired() {
        let map = BoundedMap::new(Limits { total: 9, per_source: 9 });
        let keys = [HOUR, Duration::ZERO].map(|life| map.add(source(1), life, ()));
        assert_eq!(kept(&map, &keys), [true, false]);
        assert_eq!(keys.each_ref().map(|key| map.take(key)), [Some(()), None]);
        assert_eq!(map.take(&keys[0]), None);
    }
}
