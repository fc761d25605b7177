//! What a right PIN and passcode are worth afterwards.
//!
//! A conversation can hold a proof for minutes, while its user picks a PIN or scans a token. So
//! each rule that takes one asks whether the factors behind it are still the user's.

use vouch_types::{Login, Serial, Span};

use super::{Matched, Rules};
use crate::state::{Period, Standing, Token};
use crate::{Error, Records, Result};

/// Both factors were right. Only [`Rules::prove`] and an enrolment make one, so a rule that takes
/// a `Proof` cannot run without such a check.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Proof {
    pub(super) login: Login,
    pub(super) pin: Matched,
    pub(super) passcode: Passcode,
    pub(super) period: Period,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Passcode {
    Token(Serial),
    BackupCode(Serial),
    TemporaryPassword(Matched),
}

impl Proof {
    pub(super) const LIFETIME: Span = Span::minutes(15);
    pub(super) const STALE: &str =
        "That took too long, or your PIN or token changed meanwhile. Start again.";

    pub fn login(&self) -> &Login {
        &self.login
    }

    /// `None` for a temporary password.
    pub fn token(&self) -> Option<&Serial> {
        match &self.passcode {
            Passcode::Token(serial) | Passcode::BackupCode(serial) => Some(serial),
            Passcode::TemporaryPassword(_) => None,
        }
    }

    pub fn is_backup_code(&self) -> bool {
        matches!(self.passcode, Passcode::BackupCode(_))
    }
}

impl<R: Records> Rules<'_, R> {
    /// Whether the proof is recent, and the same two factors would still be taken.
    pub(super) fn still_proves(&mut self, proof: &Proof) -> Result<bool> {
        let account = self.settled_account(&proof.login)?;
        let passcode_stands = match &proof.passcode {
            Passcode::Token(serial) | Passcode::BackupCode(serial) => {
                self.records.get::<Token>(serial.as_str())?.is_some_and(|token| {
                    token.owner.as_ref() == Some(&proof.login)
                        && token.standing(self.now) == Standing::Active
                })
            }
            Passcode::TemporaryPassword(matched) => {
                matched.is(account.temporary_password.as_ref().map(|password| &password.verifier))
            }
        };
        let account_stands = proof.pin.is(account.pin.as_ref()) && account.suspension.is_none();
        Ok(passcode_stands && account_stands && proof.period.holds(self.now))
    }

    pub(super) fn require_passcode<'p>(&mut self, proof: &'p Proof) -> Result<&'p Login> {
        if !self.still_proves(proof)? {
            return Err(Error::Denied(Proof::STALE.to_owned()));
        }
        Ok(&proof.login)
    }

    /// A temporary password must yield nothing that outlasts it.
    pub(super) fn require_token<'p>(&mut self, proof: &'p Proof) -> Result<&'p Login> {
        if proof.token().is_none() {
            return Err(Error::Denied(
                "This needs your token; a temporary password will not do.".to_owned(),
            ));
        }
        self.require_passcode(proof)
    }
}
