//! A token, and which of its codes are good now.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use vouch_types::{Algorithm, Login, Secret, Serial, Time, TokenSpec};

use super::Period;
use super::spent::Spent;
use crate::{Record, otp};

/// Computes a SecurID code from a seed and a time in seconds. The algorithm lives in a C
/// library, so the daemon passes it in.
pub type Securid = fn(&[u8], i64) -> Option<Secret>;

/// How many button presses an HOTP token may be ahead.
const LOOK_AHEAD: u64 = 10;
/// How far a resynchronisation searches, in presses or steps.
const RESYNC_REACH: u64 = TokenSpec::MAX_DRIFT as u64;
/// How far two logins in a row may find a token to have strayed.
const STRAY_PRESSES: u64 = 100;
const STRAY_SECONDS: u32 = 600;
/// How many of a clock's steps before a used one are spent with it.
const TRAIL: u64 = 2;

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Token {
    /// As it arrived. Its progress since is in `next`, `drift` and `spent`.
    spec: TokenSpec,
    pub owner: Option<Login>,
    pub suspended: bool,
    /// Made by Vouch for one user's phone, so of no use to a later owner.
    pub generated: bool,
    /// By its present owner. Until then she has not collected it.
    pub last_used: Option<Time>,
    /// The counter of the next HOTP code, or the place of the first unspent backup code. It is
    /// wide enough to pass the last 64-bit counter.
    next: u128,
    /// Steps by which the token's clock is ahead.
    drift: i64,
    /// Time steps that have been used.
    spent: Spent,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sighting: Option<Sighting>,
}

/// An attempt whose code was this token's, at a `place` too far off to be taken.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sighting {
    pub place: u64,
    pub with_pin: bool,
    pub period: Period,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Active,
    Suspended,
    Expired,
    NotYetValid,
}

/// What a token makes of a typed code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Match {
    /// Good, at this counter, step or place.
    Fresh(u64),
    Spent,
    Wrong,
}

impl Token {
    /// `spec` must have passed its `check`.
    pub fn new(spec: TokenSpec, owner: Option<Login>) -> Self {
        let (mut next, mut spent, mut start_drift) = (0, Spent::default(), 0);
        match spec.algorithm {
            Algorithm::Hotp { counter, .. } => next = counter.into(),
            Algorithm::Totp { drift, used_through, .. } => {
                start_drift = drift;
                used_through.into_iter().for_each(|last| spent.add(0, last));
            }
            Algorithm::Securid { .. } | Algorithm::Backup { .. } | Algorithm::SshKey => {}
        }
        Self {
            spec,
            owner,
            suspended: false,
            generated: false,
            last_used: None,
            next,
            drift: start_drift,
            spent,
            sighting: None,
        }
    }

    pub fn generated(spec: TokenSpec, owner: &Login) -> Self {
        Self { generated: true, ..Self::new(spec, Some(owner.clone())) }
    }

    pub fn serial(&self) -> &Serial {
        &self.spec.serial
    }

    pub fn is_backup(&self) -> bool {
        matches!(self.spec.algorithm, Algorithm::Backup { .. })
    }

    /// `None` unless it is a security key.
    pub fn public_key(&self) -> Option<&[u8]> {
        (self.spec.algorithm == Algorithm::SshKey).then(|| self.spec.seed.expose())
    }

    pub fn fingerprint(&self) -> Option<String> {
        self.public_key().map(crate::ssh::fingerprint)
    }

    /// The token as it stands today, such that a copy made from this takes no spent code.
    pub fn spec(&self) -> TokenSpec {
        let mut spec = self.spec.clone();
        match &mut spec.algorithm {
            Algorithm::Hotp { counter, .. } => *counter = self.counter(),
            Algorithm::Totp { drift, used_through, .. } => {
                (*drift, *used_through) = (self.drift, self.spent.last())
            }
            Algorithm::Backup { .. } => {
                spec.seed = Secret::new(self.backup_codes_left().collect::<Vec<_>>().concat())
            }
            Algorithm::Securid { .. } | Algorithm::SshKey => {}
        }
        spec
    }

    pub fn drift_seconds(&self) -> Option<i64> {
        self.spec.algorithm.period().map(|period| self.drift * i64::from(period))
    }

    pub fn standing(&self, now: Time) -> Standing {
        if self.suspended {
            Standing::Suspended
        } else if self.spec.not_after.is_some_and(|end| now > end) {
            Standing::Expired
        } else if self.spec.not_before.is_some_and(|start| now < start) {
            Standing::NotYetValid
        } else {
            Standing::Active
        }
    }

    fn backup_codes(&self) -> impl Iterator<Item = (u64, &[u8])> {
        (0..).zip(self.spec.seed.expose().chunks(self.spec.algorithm.digits().into()))
    }

    /// A code that is listed twice is spent if either is.
    fn backup_codes_left(&self) -> impl Iterator<Item = &[u8]> {
        let spent = || self.backup_codes().take_while(|(place, _)| self.is_spent(*place));
        let codes = self.backup_codes().map(|(_, code)| code);
        codes.filter(move |code| spent().all(|(_, used)| used != *code))
    }

    fn code_at(&self, place: u64, securid: Securid) -> Option<Secret> {
        let seed = &self.spec.seed;
        match self.spec.algorithm {
            Algorithm::Hotp { hash, digits, .. } | Algorithm::Totp { hash, digits, .. } => {
                Some(otp::hotp(seed, hash, digits, place))
            }
            Algorithm::Securid { period, .. } => {
                securid(seed.expose(), i64::try_from(place.checked_mul(period.into())?).ok()?)
            }
            Algorithm::Backup { .. } => self
                .backup_codes()
                .find(|(each, _)| *each == place)
                .map(|(_, code)| Secret::new(code)),
            Algorithm::SshKey => None,
        }
    }

    fn is_spent(&self, place: u64) -> bool {
        u128::from(place) < self.next || self.spent.contains(place)
    }

    /// The true time step, for a token that follows a clock.
    fn step(&self, now: Time) -> Option<u64> {
        self.spec.algorithm.period().map(|period| now.seconds().unsigned_abs() / u64::from(period))
    }

    fn around(centre: u64, before: u64, after: u64) -> RangeInclusive<u64> {
        centre.saturating_sub(before)..=centre.saturating_add(after)
    }

    fn counter(&self) -> u64 {
        u64::try_from(self.next).unwrap_or(u64::MAX)
    }

    /// Where a typed code is looked for. A clock token gets a step either side of where it was
    /// last seen, and of the true time too, in case its clock has been put right. A counter looks
    /// back over all that one login can skip: after digits that recur ahead, the token goes on to
    /// show those codes, and they must earn no strike.
    fn window(&self, now: Time) -> Vec<u64> {
        match self.step(now) {
            Some(step) => {
                let drifted = step.saturating_add_signed(self.drift);
                Self::around(step, 1, 1).chain(Self::around(drifted, 1, 1)).collect()
            }
            None if self.is_backup() => self.backup_codes().map(|(place, _)| place).collect(),
            None => Self::around(self.counter(), LOOK_AHEAD + 1, LOOK_AHEAD).collect(),
        }
    }

    /// Digits that stand at two places in the window are spent if either place is, and are
    /// otherwise taken as the later.
    pub fn judge(&self, code: &Secret, now: Time, securid: Securid) -> Match {
        let mut places = self.window(now);
        places.retain(|place| self.code_at(*place, securid).as_ref() == Some(code));
        if places.iter().any(|place| self.is_spent(*place)) {
            return Match::Spent;
        }
        places.into_iter().max().map_or(Match::Wrong, Match::Fresh)
    }

    /// Makes the code at `place`, and those just before it, useless for good.
    pub fn spend(&mut self, place: u64) {
        match self.spec.algorithm {
            Algorithm::Hotp { .. } => self.next = u128::from(place) + 1,
            Algorithm::Backup { .. } => self.spend_backup_code(place),
            Algorithm::Totp { .. } | Algorithm::Securid { .. } => {
                self.spent.add(place.saturating_sub(TRAIL), place)
            }
            Algorithm::SshKey => {}
        }
    }

    /// The same for every code of a clock token up to this step.
    pub fn spend_through(&mut self, step: u64) {
        self.spent.add(0, step);
    }

    /// Moves the code to the front of the list, where `next` counts the spent ones.
    fn spend_backup_code(&mut self, place: u64) {
        let digits = usize::from(self.spec.algorithm.digits());
        let mut codes = self.spec.seed.expose().to_vec();
        codes[..(place as usize + 1) * digits].rotate_right(digits);
        self.spec.seed = Secret::new(codes);
        self.next += 1;
    }

    /// Learns the token's drift from the step at which it was just seen.
    pub fn follow(&mut self, place: u64, now: Time) {
        if let Some(drift) = self.step(now).and_then(|step| place.checked_signed_diff(step)) {
            self.drift = drift.clamp(-TokenSpec::MAX_DRIFT, TokenSpec::MAX_DRIFT);
        }
    }

    /// Whether a guess of this shape could be right.
    pub fn could_make(&self, code: &Secret, now: Time) -> bool {
        self.standing(now) == Standing::Active
            && code.len() == usize::from(self.spec.algorithm.digits())
    }

    /// Where a token that has strayed would make this code, if it is unspent there. The place
    /// after a sighting comes first.
    pub fn find_stray(&self, code: &Secret, now: Time, securid: Securid) -> Option<u64> {
        let reach = match self.spec.algorithm.period().zip(self.step(now)) {
            Some((period, step)) => {
                let steps = u64::from(STRAY_SECONDS.div_ceil(period)).min(STRAY_PRESSES);
                Self::around(step, steps, steps)
            }
            None if self.is_backup() => return None,
            None => Self::around(self.counter(), 0, STRAY_PRESSES),
        };
        let next = self.sighting.and_then(|sighting| sighting.place.checked_add(1));
        let mut places = next.into_iter().chain(reach);
        places.find(|place| {
            !self.is_spent(*place) && self.code_at(*place, securid).as_ref() == Some(code)
        })
    }

    /// Finds two consecutive unspent codes far from where they were expected, and goes on from
    /// there.
    pub fn resync(&mut self, first: &Secret, second: &Secret, now: Time, securid: Securid) -> bool {
        let mut reach = match self.step(now) {
            Some(step) => Self::around(step, RESYNC_REACH, RESYNC_REACH),
            None if self.is_backup() => return false,
            None => Self::around(self.counter(), 0, RESYNC_REACH),
        };
        let is = |place: u64, code: &Secret| {
            !self.is_spent(place) && self.code_at(place, securid).as_ref() == Some(code)
        };
        let found = reach.find(|place| {
            place.checked_sub(1).is_some_and(|before| is(before, first)) && is(*place, second)
        });
        if let Some(place) = found {
            self.spend(place);
            self.follow(place, now);
        }
        found.is_some()
    }

    /// Whether both make the same codes. Lists of backup codes need only overlap, since a file
    /// loses codes as they are used.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let shape = |token: &Self| {
            let algorithm = &token.spec.algorithm;
            (algorithm.name(), algorithm.hash(), algorithm.digits(), algorithm.period())
        };
        let overlap = || {
            self.backup_codes().any(|(_, code)| other.backup_codes().any(|(_, each)| each == code))
        };
        shape(self) == shape(other)
            && (self.spec.seed == other.spec.seed || self.is_backup() && overlap())
    }

    /// Spends whatever `other`, another record of the same token, has spent.
    pub fn catch_up(&mut self, other: &Self) {
        if self.is_backup() {
            let gone = |(place, code): &(u64, &[u8])| {
                !self.is_spent(*place) && other.backup_codes_left().all(|left| left != *code)
            };
            let places: Vec<u64> =
                self.backup_codes().filter(gone).map(|(place, _)| place).collect();
            // Spending one moves only the codes before it, so the later places stay true.
            places.into_iter().for_each(|place| self.spend(place));
        } else {
            self.next = self.next.max(other.next);
            other.spent.ranges().for_each(|(first, last)| self.spent.add(first, last));
        }
    }
}

impl Record for Token {
    const KIND: &'static str = "token";

    fn key(&self) -> String {
        self.serial().to_string()
    }

    fn user(&self) -> Option<&Login> {
        self.owner.as_ref()
    }
}

/// A removed token, kept so that importing its file again revives none of its codes.
#[derive(Clone, Serialize, Deserialize)]
pub struct Retired(pub Token);

impl Record for Retired {
    const KIND: &'static str = "retired-token";

    fn key(&self) -> String {
        self.0.key()
    }

    fn user(&self) -> Option<&Login> {
        self.0.user()
    }
}
