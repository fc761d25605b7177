//! One run of the ceremony, from the helper's request to its end.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use vouch_types::{Contact, Event, Kind, Login, Purpose, Span, Time};

use super::{Hold, Period};
use crate::Record;
use crate::code::Code;

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Vouching {
    /// The sequence number of the log entry that issued it.
    pub id: u64,
    pub helper: Login,
    pub asker: Login,
    pub purpose: Purpose,
    pub contact: Contact,
    pub helper_remote_host: Option<String>,
    pub issued_at: Time,
    pub stage: Stage,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stage {
    /// The code is waiting for its one try, and has met so many `wrong` guesses.
    Open {
        code: Code,
        period: Period,
        #[serde(default)]
        wrong: u64,
    },
    /// The code is spent, and the asker is choosing her password, PIN or token.
    Used { period: Period },
    /// She has chosen, and what she chose does not work yet.
    Held(Box<Hold>),
    /// `entry` is the log entry that says so.
    Ended { ending: Ending, at: Time, entry: u64 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ending {
    /// Vouchings that were used together share a `recovery`, and count once for the asker.
    Completed {
        recovery: u64,
    },
    /// The right code in a refused attempt: perhaps the helper himself, guessing the PIN. It is
    /// the same whether or not the guess was right, or his count of these would tell him.
    WrongPin,
    Failed,
    Withdrawn,
    Expired,
    Practised,
}

impl Vouching {
    /// Longer than any `window` or `cool_off` can be, even on a clock that is a year fast.
    const HISTORY: Span = Span::days(733);

    pub fn key_of(id: u64) -> String {
        format!("{id:020}")
    }

    /// The time in which it must move on, unless it is held or has ended.
    pub fn period(&self) -> Option<Period> {
        match self.stage {
            Stage::Open { period, .. } | Stage::Used { period } => Some(period),
            Stage::Held(_) | Stage::Ended { .. } => None,
        }
    }

    pub fn ending(&self) -> Option<(Ending, Time)> {
        match self.stage {
            Stage::Ended { ending, at, .. } => Some((ending, at)),
            _ => None,
        }
    }

    pub fn hold(&self) -> Option<&Hold> {
        match &self.stage {
            Stage::Held(hold) => Some(hold),
            _ => None,
        }
    }

    /// Its recovery and its time, if it was completed. One that is held counts as that toward
    /// every limit, or many could be held at once and all come good.
    pub fn completion(&self) -> Option<(u64, Time)> {
        let held = self.hold().map(|hold| (hold.recovery, hold.since));
        held.or_else(|| Some((self.recovery()?, self.ending()?.1)))
    }

    /// What it shares with those that were completed along with it.
    pub fn recovery(&self) -> Option<u64> {
        match self.ending()? {
            (Ending::Completed { recovery }, _) => Some(recovery),
            _ => None,
        }
    }

    /// The stretch of the log that it spans.
    pub fn entries(&self) -> RangeInclusive<u64> {
        match self.stage {
            Stage::Ended { entry, .. } => self.id..=entry,
            _ => self.id..=u64::MAX,
        }
    }

    pub fn event(&self, kind: Kind) -> Event {
        let between = Event::between(kind, &self.helper, &self.asker);
        Event { contact: Some(self.contact), purpose: Some(self.purpose), ..between }
    }
}

impl Record for Vouching {
    const KIND: &'static str = "vouching";

    fn key(&self) -> String {
        Self::key_of(self.id)
    }

    fn user(&self) -> Option<&Login> {
        Some(&self.asker)
    }

    fn helper(&self) -> Option<&Login> {
        Some(&self.helper)
    }

    /// When it expires or, having ended, can be forgotten.
    fn due(&self) -> Option<Time> {
        Some(match &self.stage {
            Stage::Open { period, .. } | Stage::Used { period } => period.until,
            Stage::Held(hold) => hold.due(),
            Stage::Ended { at, .. } => *at + Self::HISTORY,
        })
    }
}
