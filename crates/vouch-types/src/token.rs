//! A token as it arrives from a vendor's file, or leaves in an export.

use serde::{Deserialize, Serialize};

use crate::words::words;
use crate::{Secret, Time, text};

words! {
    /// The hash inside HOTP and TOTP.
    Hash {
        Sha1 = "sha1",
        Sha256 = "sha256",
        Sha512 = "sha512",
    }
}

/// The name of a token: 1 to 64 printable characters.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Serial(String);

impl Serial {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for Serial {
    type Error = &'static str;

    fn try_from(serial: String) -> Result<Self, Self::Error> {
        let fits = (1..=64).contains(&serial.chars().count());
        if fits && serial.trim() == serial && !serial.contains(text::is_unsafe) {
            Ok(Self(serial))
        } else {
            Err("a serial is 1 to 64 printable characters")
        }
    }
}

impl std::str::FromStr for Serial {
    type Err = &'static str;

    fn from_str(serial: &str) -> Result<Self, Self::Err> {
        serial.to_owned().try_into()
    }
}

impl From<Serial> for String {
    fn from(serial: Serial) -> Self {
        serial.0
    }
}

impl std::fmt::Display for Serial {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(&self.0)
    }
}

/// How a token makes its codes, and how far it has got.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Algorithm {
    /// RFC 4226. `counter` belongs to the next code that may be used.
    Hotp { hash: Hash, digits: u8, counter: u64 },
    /// RFC 6238, with `period` in seconds. The token runs `drift` steps ahead of the true
    /// time, and the codes of all steps up to `used_through` are spent.
    Totp { hash: Hash, digits: u8, period: u32, drift: i64, used_through: Option<u64> },
    /// RSA SecurID. The seed is whatever `vouch-securid` needs to compute a code.
    Securid { digits: u8, period: u32 },
    /// One-time codes on paper. The seed is the codes, `digits` ASCII digits each, end to end.
    Backup { digits: u8 },
    /// A FIDO2 key, which signs and shows no codes. The seed is its public key, as ssh sends it.
    #[serde(rename = "ssh-key")]
    SshKey,
}

impl Algorithm {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Hotp { .. } => "hotp",
            Self::Totp { .. } => "totp",
            Self::Securid { .. } => "securid",
            Self::Backup { .. } => "backup",
            Self::SshKey => "ssh-key",
        }
    }

    pub fn digits(&self) -> u8 {
        match self {
            Self::Hotp { digits, .. }
            | Self::Totp { digits, .. }
            | Self::Securid { digits, .. }
            | Self::Backup { digits } => *digits,
            Self::SshKey => 0,
        }
    }

    /// Seconds per code, for tokens that follow a clock.
    pub fn period(&self) -> Option<u32> {
        match self {
            Self::Totp { period, .. } | Self::Securid { period, .. } => Some(*period),
            Self::Hotp { .. } | Self::Backup { .. } | Self::SshKey => None,
        }
    }

    pub fn hash(&self) -> Option<Hash> {
        match self {
            Self::Hotp { hash, .. } | Self::Totp { hash, .. } => Some(*hash),
            Self::Securid { .. } | Self::Backup { .. } | Self::SshKey => None,
        }
    }
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct TokenSpec {
    pub serial: Serial,
    pub algorithm: Algorithm,
    pub seed: Secret,
    pub not_before: Option<Time>,
    pub not_after: Option<Time>,
    /// Maker and model, or where it came from.
    pub description: Option<String>,
}

impl TokenSpec {
    /// Google Authenticator has issued 80-bit seeds, so RFC 4226's 128 bits cannot be required.
    pub const MIN_SEED_BYTES: usize = 10;
    pub const MAX_SEED_BYTES: usize = 1024;
    pub const MAX_PERIOD: u32 = 86_400;
    /// The furthest, in steps, that a token's clock may be from the true time.
    pub const MAX_DRIFT: i64 = 1000;

    /// Says why Vouch cannot use this token, if it cannot.
    pub fn check(&self) -> Result<(), &'static str> {
        let digits = self.algorithm.digits();
        if !(6..=8).contains(&digits) {
            return Err("tokencodes must have 6 to 8 digits");
        }
        if self.algorithm.period().is_some_and(|period| !(1..=Self::MAX_PERIOD).contains(&period)) {
            return Err("the period must be from 1 second to 1 day");
        }
        if self.seed.len() > Self::MAX_SEED_BYTES {
            return Err("the seed is longer than 1024 bytes");
        }
        match self.algorithm {
            Algorithm::Backup { .. } => {
                let whole = !self.seed.is_empty() && self.seed.len().is_multiple_of(digits.into());
                let numeric = self.seed.expose().iter().all(u8::is_ascii_digit);
                (whole && numeric).then_some(()).ok_or("backup codes must be digits of one length")
            }
            _ if self.seed.len() < Self::MIN_SEED_BYTES => Err("the seed is shorter than 10 bytes"),
            Algorithm::Totp { drift, .. } if drift.unsigned_abs() > Self::MAX_DRIFT as u64 => {
                Err("the clock is more than 1000 steps off")
            }
            _ => Ok(()),
        }
    }
}
