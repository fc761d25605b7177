//! Tokencodes that once worked. Programs resend their last login for hours, and that is no guess.

use serde::{Deserialize, Serialize};
use vouch_types::{Secret, Span, Time};

use super::is_within;

/// How long a passcode is recognised after it was last seen.
pub const RESENDING: Span = Span::days(2);
const MOST: usize = 256;

/// Its digits behind a 1, when it was last seen in seconds, and whether it has been resent.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct Used(u32, i64, bool);

/// Oldest first.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct UsedCodes(Vec<Used>);

/// `code` has 6 to 8 digits.
fn number(code: &Secret) -> u32 {
    code.expose().iter().fold(1, |number, digit| number * 10 + u32::from(digit - b'0'))
}

impl UsedCodes {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Those that a program is known to resend are the last to make way.
    pub fn remember(&mut self, code: &Secret, now: Time) {
        self.0.retain(|Used(_, seen, _)| is_within(Time::from_seconds(*seen), RESENDING, now));
        if self.0.len() >= MOST {
            self.0.remove(self.0.iter().position(|Used(.., resent)| !resent).unwrap_or(0));
        }
        self.0.push(Used(number(code), now.seconds(), false));
    }

    /// Whether the code is one of these. If so, it is [barred](Self::bars) from now on.
    pub fn recognise(&mut self, code: &Secret, now: Time) -> bool {
        let number = number(code);
        let found = self.0.iter_mut().find(|Used(each, ..)| *each == number);
        found.map(|used| *used = Used(number, now.seconds(), true)).is_some()
    }

    /// A code that costs no strike must not work if a token makes its digits again. Otherwise
    /// whoever has the PIN could resend old codes until one did.
    pub fn bars(&self, code: &Secret) -> bool {
        let number = number(code);
        self.0.iter().any(|Used(each, _, resent)| *resent && *each == number)
    }
}
