//! Codes that people read to each other: vouchcodes and invitations.
//!
//! The symbols are Crockford's base 32. Taken as a polynomial over GF(32), a whole code is zero
//! at the field's generator. That catches any one wrong symbol and any swap of neighbours,
//! without the five extra symbols of Crockford's own check, which are hard to say.

use serde::{Deserialize, Serialize};
use vouch_types::Secret;

const SYMBOLS: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const SPOKEN: [&str; 32] = [
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "Alfa",
    "Bravo", "Charlie", "Delta", "Echo", "Foxtrot", "Golf", "Hotel", "Juliett", "Kilo", "Mike",
    "November", "Papa", "Quebec", "Romeo", "Sierra", "Tango", "Victor", "Whiskey", "X-ray",
    "Yankee", "Zulu",
];

/// 95 bits, so that an invitation needs no limit on guesses.
pub const INVITATION_LENGTH: usize = 20;

/// A code whose check symbol is right. It holds the symbols' values, from 0 to 31.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Code(Secret);

/// Multiplies by x, modulo x⁵ + x² + 1.
fn double(value: u8) -> u8 {
    if value < 16 { value << 1 } else { (value << 1) ^ 0b10_0101 }
}

fn remainder(values: &[u8]) -> u8 {
    values.iter().fold(0, |sum, value| double(sum) ^ value)
}

impl Code {
    /// One symbol for each random byte, and the check symbol.
    pub fn from_random(random: &Secret) -> Self {
        let mut values = Vec::with_capacity(random.len() + 1);
        values.extend(random.expose().iter().map(|byte| byte % 32));
        values.push(double(remainder(&values)));
        Self(Secret::new(values))
    }

    /// Reads a code of `length` symbols, ignoring case, spaces and hyphens, with O as 0 and I
    /// and L as 1.
    pub fn parse(typed: &Secret, length: usize) -> Option<Self> {
        let symbols = crate::typed::symbols(typed);
        let values = symbols.expose().iter().map(|symbol| match symbol.to_ascii_uppercase() {
            b'O' => Some(0),
            b'I' | b'L' => Some(1),
            symbol => {
                (0..).zip(SYMBOLS).find_map(|(value, each)| (*each == symbol).then_some(value))
            }
        });
        let values = Secret::new(values.collect::<Option<Vec<u8>>>()?);
        (values.len() == length && remainder(values.expose()) == 0).then_some(Self(values))
    }

    /// How many wrong guesses add up to the paper's odds of one in 2^20.
    pub fn tries(&self) -> u64 {
        let bits = (5 * (self.0.len() as u32 - 1)).saturating_sub(20);
        2u64.saturating_pow(bits)
    }

    /// In groups of four, as `7KQ2-N9XF`.
    pub fn written(&self) -> String {
        let group = |values: &[u8]| -> String {
            values.iter().map(|value| char::from(SYMBOLS[usize::from(*value)])).collect()
        };
        self.0.expose().chunks(4).map(group).collect::<Vec<_>>().join("-")
    }

    /// One word for each symbol.
    pub fn spoken(&self) -> Vec<String> {
        self.0.expose().iter().map(|value| SPOKEN[usize::from(*value)].to_owned()).collect()
    }
}
