//! One piece of news, worded for one reader.

use serde::{Deserialize, Serialize};
use vouch_types::Span;

/// How much an item matters. Lighter ones can neither crowd it out of a letter nor hold it up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Weight {
    Routine,
    /// Someone may be trying to get in.
    Warning,
    Alarm,
    /// Someone got in without a token, or will. Each takes the PIN and a helper's code.
    Admission,
}

impl Weight {
    /// The length at which a letter stops listing items of this weight.
    pub fn room(self) -> usize {
        match self {
            Self::Routine => 50,
            Self::Warning => 100,
            Self::Alarm => 150,
            Self::Admission => 250,
        }
    }

    /// How long it may be kept for an address that has had a lot of mail.
    pub fn patience(self) -> Span {
        match self {
            Self::Routine | Self::Warning => Span::hours(1),
            Self::Alarm => Span::minutes(1),
            Self::Admission => Span::seconds(0),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Item {
    pub weight: Weight,
    pub subject: String,
    /// What happened, in one line.
    pub news: String,
    /// What to do about it, a paragraph each.
    pub advice: Vec<String>,
}
