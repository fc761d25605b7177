//! Why a stage did not succeed.

use vouch_proto::{Failure, Problem};

/// The texts are for syslog.
pub enum Setback {
    /// vouchd said no, in words for the person.
    Told(Failure),
    /// The attempt fails, with nothing to tell the person.
    Refused(String),
    /// vouchd is down, hung or talking nonsense.
    Unavailable(String),
}

impl Setback {
    pub fn refused(why: &str) -> Self {
        Self::Refused(why.to_owned())
    }

    pub fn nonsense(what: &str) -> Self {
        Self::Unavailable(format!("vouchd sent {what}"))
    }

    pub fn is_unavailable(&self) -> bool {
        matches!(
            self,
            Self::Unavailable(_)
                | Self::Told(Failure { problem: Problem::Unavailable | Problem::Restarting, .. })
        )
    }

    pub fn why(&self) -> &str {
        match self {
            Self::Told(Failure { cause: Some(cause), .. }) => cause.sentence(),
            Self::Told(Failure { message: why, .. }) | Self::Refused(why) => why,
            Self::Unavailable(why) => why,
        }
    }
}
