//! What a vouching grants, and the wait that may stand before it.

use serde::{Deserialize, Serialize};
use vouch_types::{Purpose, Span, Time};

use super::{Token, Verifier};

/// What the asker chose.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Prize {
    Password(Verifier),
    Pin(Verifier),
    /// One whose code she has shown.
    Token(Box<Token>),
}

impl Prize {
    pub fn purpose(&self) -> Purpose {
        match self {
            Self::Password(_) => Purpose::Token,
            Self::Pin(_) => Purpose::Pin,
            Self::Token(_) => Purpose::Replacement,
        }
    }
}

/// A hold has no hour at which it ends, since a clock can leap there. Its time is counted off in
/// small steps, and no step counts for much, whatever the clock says.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hold {
    pub prize: Prize,
    /// How many people vouched.
    pub helpers: u8,
    /// Shared by the vouchings that were used together. Each has a copy of the hold.
    pub recovery: u64,
    pub since: Time,
    pub left: Span,
    pub counted_at: Time,
}

impl Hold {
    const STEP: Span = Span::seconds(30);
    /// The most by which one change of the clock can shorten a hold.
    pub const LONGEST_STEP: Span = Span::minutes(1);

    /// When the next step is to be counted.
    pub fn due(&self) -> Time {
        self.counted_at + self.left.min(Self::STEP)
    }

    /// When it ends, if the clock and the daemon keep running.
    pub fn until(&self) -> Time {
        self.counted_at + self.left
    }

    /// Says whether it is over.
    pub fn count(&mut self, now: Time) -> bool {
        let step = now.since(self.counted_at).min(Self::LONGEST_STEP);
        self.left = Span::from_millis(self.left.millis().saturating_sub(step.millis()));
        self.counted_at = now;
        self.left.millis() == 0
    }
}
