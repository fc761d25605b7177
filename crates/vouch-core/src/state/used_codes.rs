//! Tokencodes that once worked. Programs resend their last login for hours, and that is no guess.

use serde::{Deserialize, Serialize};
use vouch_types::{Secret, Span, Time};

use super::is_within;

/// How long a passcode is recognised after it was last seen.
pub const RESENDING: Span = Span::days(2);
const MOST: usize = 256;

/// Its digits behind a 1, when it was last seen in seconds, and whether it has been resent.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Used(u32, i64, bool);

/// Oldest first. Every login reads and writes them all, so they are stored as eight bytes each:
/// 28 bits of digits, the flag, and 35 bits of seconds.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Secret", into = "Secret")]
pub struct UsedCodes(Vec<Used>);

const SECONDS: u64 = 1 << 35;

impl From<UsedCodes> for Secret {
    fn from(UsedCodes(all): UsedCodes) -> Self {
        let pack = |Used(digits, seen, resent)| {
            (u64::from(digits) * 2 + u64::from(resent)) * SECONDS + seen.unsigned_abs() % SECONDS
        };
        Self::new(Vec::from_iter(all.into_iter().map(|used| pack(used).to_be_bytes())).concat())
    }
}

impl From<Secret> for UsedCodes {
    fn from(packed: Secret) -> Self {
        let unpack = |bytes: &[u8; 8]| {
            let (rest, seen) =
                (u64::from_be_bytes(*bytes) / SECONDS, u64::from_be_bytes(*bytes) % SECONDS);
            Used((rest / 2) as u32, seen as i64, rest % 2 == 1)
        };
        Self(packed.expose().as_chunks().0.iter().map(unpack).collect())
    }
}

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
