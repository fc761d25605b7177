//! The outbox, as records. Nothing here does I/O or reads a clock.

use serde::{Deserialize, Serialize};
use vouch_core::state::Period;
use vouch_core::{Record, Records, Result};
use vouch_store::Tx;
use vouch_types::{Span, Time};

use super::item::Item;

/// How long a daemon has a letter to itself. It is well over the time allowed for sending one.
const LEASE: Span = Span::minutes(2);
const FIRST_RETRY: Span = Span::seconds(1);
const LONGEST_RETRY: Span = Span::hours(1);
/// About two days' worth. Tries are counted, not time, so a leaping clock loses no mail.
const MAX_FAILURES: u32 = 60;
/// An address gets this many messages at once, and then one in each `INTERVAL`.
const BURST: u64 = 20;
const INTERVAL: Span = Span::minutes(15);
pub const PAGE: u32 = 200;

/// All that waits for one address.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Letter {
    pub to: String,
    pub items: Vec<Item>,
    /// Items for which there was no room.
    pub unlisted: u64,
    pub queued_at: Time,
    failures: u32,
    /// For its turn, for a retry, or for the daemon that is sending it.
    wait: Period,
    /// Names the claim of the daemon that is sending it.
    lease: Option<u64>,
}

impl Record for Letter {
    const KIND: &'static str = "letter";

    fn key(&self) -> String {
        self.to.clone()
    }

    fn due(&self) -> Option<Time> {
        Some(self.wait.until)
    }
}

/// How much mail an address has had lately: each message adds an `INTERVAL`, which time pays off.
#[derive(Serialize, Deserialize)]
struct Pace {
    to: String,
    paid_off: Time,
}

impl Record for Pace {
    const KIND: &'static str = "mail-pace";

    fn key(&self) -> String {
        self.to.clone()
    }

    fn due(&self) -> Option<Time> {
        Some(self.paid_off)
    }
}

/// Capped, so that a clock that has been set back costs one `INTERVAL` at most.
fn debt(records: &mut impl Records, now: Time, to: &str) -> Result<Span> {
    let owed = records.get::<Pace>(to)?.map(|pace| pace.paid_off.since(now));
    Ok(owed.unwrap_or_default().min(INTERVAL.times(BURST)))
}

/// When a letter of these items may go.
fn turn(records: &mut impl Records, now: Time, to: &str, items: &[Item]) -> Result<Time> {
    let in_credit = now + debt(records, now, to)? - INTERVAL.times(BURST - 1);
    let patience = items.iter().map(|item| item.weight.patience()).min().unwrap_or(INTERVAL);
    Ok(in_credit.clamp(now, now + patience))
}

pub fn add(
    records: &mut impl Records,
    now: Time,
    to: &str,
    items: Vec<Item>,
    not_before: Time,
) -> Result<()> {
    let wait = Period { from: now, until: turn(records, now, to, &items)?.max(not_before) };
    let mut letter = records.get::<Letter>(to)?.unwrap_or_else(|| Letter {
        to: to.to_owned(),
        items: Vec::new(),
        unlisted: 0,
        queued_at: now,
        failures: 0,
        wait,
        lease: None,
    });
    // Fresh news gets fresh tries, and does not sit out the back-off of the old.
    letter.failures = 0;
    if letter.lease.is_none() && wait.until < letter.wait.until {
        letter.wait = wait;
    }
    for item in items {
        if letter.items.len() < item.weight.room() {
            letter.items.push(item);
        } else {
            letter.unlisted += 1;
        }
    }
    records.put(&letter)
}

pub fn has_due(records: &mut impl Records, now: Time) -> Result<bool> {
    Ok(!records.due::<Letter>(now, 1)?.is_empty())
}

/// Takes the letter that has been due the longest, under a `lease` that no other claim shares.
/// If the daemon dies, the letter falls due again.
pub fn claim(records: &mut impl Records, now: Time, lease: u64) -> Result<Option<Letter>> {
    let Some(letter) = records.due::<Letter>(now, 1)?.pop() else { return Ok(None) };
    let letter = Letter { wait: Period::starting(now, LEASE), lease: Some(lease), ..letter };
    records.put(&letter)?;
    Ok(Some(letter))
}

/// The letter as it is now, released, unless the claim ran out and another daemon took it.
fn release(records: &mut impl Records, claimed: &Letter) -> Result<Option<Letter>> {
    let letter = records.get::<Letter>(&claimed.to)?.filter(|it| it.lease == claimed.lease);
    Ok(letter.map(|letter| Letter { lease: None, ..letter }))
}

/// Drops what was sent, and keeps what came in meanwhile.
pub fn sent(records: &mut impl Records, now: Time, claimed: &Letter) -> Result<()> {
    let Some(mut letter) = release(records, claimed)? else { return Ok(()) };
    for pace in records.due::<Pace>(now, 10)? {
        records.delete(&pace)?;
    }
    let paid_off = now + debt(records, now, &letter.to)? + INTERVAL;
    records.put(&Pace { to: letter.to.clone(), paid_off })?;
    letter.items.drain(..claimed.items.len().min(letter.items.len()));
    letter.unlisted = letter.unlisted.saturating_sub(claimed.unlisted);
    if letter.items.is_empty() && letter.unlisted == 0 {
        return records.delete(&letter);
    }
    let wait = Period { from: now, until: turn(records, now, &letter.to, &letter.items)? };
    records.put(&Letter { queued_at: now, failures: 0, wait, ..letter })
}

/// Puts the letter off, for twice as long each time. True if it has been given up instead.
pub fn failed(records: &mut impl Records, now: Time, claimed: &Letter) -> Result<bool> {
    let Some(mut letter) = release(records, claimed)? else { return Ok(false) };
    let pause = FIRST_RETRY.times(2u64.saturating_pow(letter.failures)).min(LONGEST_RETRY);
    (letter.failures, letter.wait) = (letter.failures + 1, Period::starting(now, pause));
    let give_up = letter.failures >= MAX_FAILURES;
    if give_up { records.delete(&letter) } else { records.put(&letter) }.map(|()| give_up)
}

impl Letter {
    /// Whether its wait was set on a clock that has since gone back.
    pub fn is_stranded(&self, now: Time) -> bool {
        now < self.wait.until && !self.wait.holds(now)
    }
}

/// Makes the letter to this address due, if it is stranded.
pub fn rescue(records: &mut impl Records, now: Time, to: &str) -> Result<()> {
    let Some(letter) = records.get::<Letter>(to)?.filter(|it| it.is_stranded(now)) else {
        return Ok(());
    };
    let wait = Period { from: now, until: now };
    records.put(&Letter { queued_at: now, wait, lease: None, ..letter })
}

#[derive(Default)]
pub struct Backlog {
    pub letters: u64,
    /// Since when mail has been waiting, among the letters next in line. One that is only being
    /// paced does not count.
    pub oldest: Option<Time>,
}

pub fn backlog(tx: &mut Tx<'_>) -> Result<Backlog> {
    let now = tx.now();
    let next = tx.due::<Letter>(now + LONGEST_RETRY, PAGE)?;
    let waiting_since = |letter: &Letter| match letter {
        Letter { failures: 0, lease: None, wait, .. } => (wait.until <= now).then_some(wait.until),
        _ => Some(letter.queued_at),
    };
    let oldest = next.iter().filter_map(waiting_since).min().map(Time::whole_seconds);
    Ok(Backlog { letters: tx.count::<Letter>()?, oldest })
}

#[cfg(test)]
mod tests {
    use vouch_core::Memory;

    use super::super::item::Weight;
    use super::*;

    const TO: &str = "alice@example.org";

    fn start() -> (Memory, Time) {
        (Memory::default(), Time::from_seconds(1_800_000_000))
    }

    fn post(store: &mut Memory, now: Time, weight: Weight, news: &str) {
        let item = Item { weight, subject: String::new(), news: news.into(), advice: Vec::new() };
        add(store, now, TO, vec![item], now).unwrap();
    }

    fn deliver(store: &mut Memory, now: Time) -> Option<Letter> {
        claim(store, now, 1).unwrap().inspect(|letter| sent(store, now, letter).unwrap())
    }

    #[test]
    fn a_claimed_letter_is_no_other_daemons_until_its_lease_ends() {
        let (mut store, now) = start();
        post(&mut store, now, Weight::Routine, "first");
        let slow = claim(&mut store, now, 1).unwrap().unwrap();
        post(&mut store, now, Weight::Admission, "second");
        assert_eq!(claim(&mut store, now + Span::minutes(1), 2).unwrap(), None);
        let taken_over = claim(&mut store, now + LEASE, 2).unwrap().unwrap();
        sent(&mut store, now + LEASE, &slow).unwrap();
        assert_eq!(store.get::<Letter>(TO).unwrap(), Some(taken_over));
    }

    #[test]
    fn news_that_comes_during_a_send_goes_in_the_next_letter() {
        let (mut store, now) = start();
        post(&mut store, now, Weight::Routine, "first");
        let first = claim(&mut store, now, 1).unwrap().unwrap();
        post(&mut store, now, Weight::Routine, "second");
        sent(&mut store, now, &first).unwrap();
        let news: Vec<_> =
            deliver(&mut store, now).unwrap().items.into_iter().map(|item| item.news).collect();
        assert_eq!(news, ["second"]);
        assert_eq!(store.get::<Letter>(TO).unwrap(), None);
    }

    #[test]
    fn a_flood_is_paced_and_neither_hides_nor_delays_an_admission() {
        let (mut store, now) = start();
        let mut messages = 0;
        for _ in 0..500 {
            post(&mut store, now, Weight::Warning, "noise");
            messages += u64::from(deliver(&mut store, now).is_some());
        }
        assert_eq!(messages, BURST);
        assert!(has_due(&mut store, now + INTERVAL).unwrap());
        post(&mut store, now, Weight::Admission, "in");
        let letter = deliver(&mut store, now).unwrap();
        assert_eq!((letter.items.len(), letter.unlisted), (101, 380));
        assert_eq!(letter.items[100].news, "in");
    }

    #[test]
    fn a_refused_letter_backs_off_and_is_given_up_after_about_two_days() {
        let (mut store, began) = start();
        post(&mut store, began, Weight::Routine, "news");
        let (mut now, mut pauses) = (began, Vec::new());
        loop {
            let letter = claim(&mut store, now, 1).unwrap().unwrap();
            if failed(&mut store, now, &letter).unwrap() {
                break;
            }
            let due = store.get::<Letter>(TO).unwrap().unwrap().wait.until;
            pauses.push(due.since(now).millis() / 1000);
            now = due;
        }
        assert_eq!((&pauses[..4], pauses.last()), (&[1, 2, 4, 8][..], Some(&3600)));
        assert!((Span::hours(46)..Span::hours(50)).contains(&now.since(began)));
        assert_eq!(store.get::<Letter>(TO).unwrap(), None);
    }

    #[test]
    fn mail_from_a_clock_that_was_fast_is_rescued_and_a_live_lease_is_not() {
        let (mut store, now) = start();
        post(&mut store, now + Span::days(365), Weight::Routine, "news");
        assert!(!has_due(&mut store, now).unwrap());
        rescue(&mut store, now, TO).unwrap();
        assert!(claim(&mut store, now, 1).unwrap().is_some());
        rescue(&mut store, now, TO).unwrap();
        assert!(!has_due(&mut store, now).unwrap());
    }
}
