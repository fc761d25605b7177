//! The counts behind `vouchctl metrics`.

use std::collections::BTreeMap;
use std::sync::Mutex;

use vouch_types::{Cause, Entry, Kind, Method, Time};

use crate::runtime::lock;

/// What this daemon has done since it started.
pub struct Counters {
    pub started: Time,
    pub events: Tally,
    pub logins: Tally,
    pub refusals: Tally,
}

/// Every label is there from the start, or the first event would not show as an increase.
pub struct Tally(pub Mutex<BTreeMap<&'static str, u64>>);

impl Tally {
    fn of(labels: impl IntoIterator<Item = &'static str>) -> Self {
        Self(Mutex::new(labels.into_iter().map(|label| (label, 0)).collect()))
    }

    fn add(&self, label: &str) {
        lock(&self.0).get_mut(label).into_iter().for_each(|count| *count += 1);
    }
}

fn reason(cause: Cause) -> &'static str {
    match cause {
        Cause::SourceLimit | Cause::Overload | Cause::Caller => cause.word(),
        _ => "credentials",
    }
}

impl Default for Counters {
    fn default() -> Self {
        let logged = Kind::ALL.iter().filter(|kind| **kind != Kind::Locked);
        Self {
            started: crate::runtime::now(),
            events: Tally::of(logged.map(|kind| kind.word())),
            logins: Tally::of(Method::WORDS.iter().copied()),
            refusals: Tally::of(Cause::ALL.iter().copied().map(reason)),
        }
    }
}

impl Counters {
    pub fn count_news(&self, news: &[Entry]) {
        for Entry { seq, event, .. } in news {
            // Like a lock, an alert about a refusal would show that one factor was right.
            if *seq == 0 {
                continue;
            }
            self.events.add(event.kind.word());
            if let (Kind::Login, Some(method)) = (event.kind, event.method) {
                self.logins.add(method.word());
            }
        }
    }

    /// Unlike the log, this counts each refusal of a flood. Hanging up is not one.
    pub fn count_refusal(&self, cause: Cause) {
        if cause != Cause::Abandoned {
            self.refusals.add(reason(cause));
        }
    }
}
