//! Locks, which slow down someone who holds one factor and guesses at the other.

use serde::{Deserialize, Serialize};
use vouch_types::{Span, Time};

use super::Period;
use crate::policy::Policy;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lock {
    /// Attempts with one factor right since the last lock or success.
    pub strikes: u32,
    /// Locks since the last success.
    pub times_locked: u32,
    pub period: Option<Period>,
    /// Those of the strikes that were a wrong PIN with no passcode.
    #[serde(default)]
    pub lone_pins: u32,
}

impl Lock {
    const LONGEST: Span = Span::days(1);

    /// When the lock ends, if it holds now.
    pub fn until(&self, now: Time) -> Option<Time> {
        self.period.filter(|period| period.holds(now)).map(|period| period.until)
    }

    /// Counts one attempt, and returns the end of the lock if this one starts it.
    pub fn strike(&mut self, policy: &Policy, now: Time) -> Option<Time> {
        self.strikes += 1;
        if self.strikes < policy.login.lock_after {
            return None;
        }
        let length = policy.login.lock_for.times(2u64.saturating_pow(self.times_locked));
        let period = Some(Period::starting(now, length.min(Self::LONGEST)));
        *self = Self { strikes: 0, times_locked: self.times_locked + 1, period, lone_pins: 0 };
        self.until(now)
    }

    pub fn strike_lone_pin(&mut self, policy: &Policy, now: Time) -> Option<Time> {
        self.lone_pins += 1;
        self.strike(policy, now)
    }

    /// A right PIN with no token must not wipe out guesses at the tokencode.
    pub fn forgive_lone_pins(&mut self) {
        self.strikes -= std::mem::take(&mut self.lone_pins);
    }
}
