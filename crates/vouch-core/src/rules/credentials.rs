//! Enrolling, and changing a PIN.

use vouch_types::{Cause, Event, Kind, Login, Secret, Serial, Time};

use super::factors::Tokencode;
use super::proof::Passcode;
use super::{Identity, Matched, Proof, Rules, Subject, Verdict};
use crate::code::Code;
use crate::state::{
    Account, Invitation, Lock, Period, Standing, Token, Unconfirmed, Verifier, Vouching,
};
use crate::{Error, Records, Result};

/// The uids that distributions give to people. The rest are the system's, or `nobody`.
fn is_a_persons(uid: u32) -> bool {
    matches!(uid, 1000..=60_000 | 65_536..)
}

/// Who says that this user may enrol.
#[derive(Clone)]
pub enum Authority {
    Admin,
    /// The user, from her own shell.
    Rollout,
    Invitation(Code),
}

impl<R: Records> Rules<'_, R> {
    fn unenrolled_account(&mut self, login: &Login) -> Result<Account> {
        let account = self.account(login)?;
        if account.is_enrolled() {
            return Err(Error::Denied(format!(
                "{login} is already enrolled. `vouchctl pin` changes the PIN and `vouchctl token new` adds a token; \
                 to start again, an admin runs `vouchctl user reset {login}`."
            )));
        }
        Ok(account)
    }

    /// Replaces any earlier invitation, and returns when this one expires.
    pub fn invite(&mut self, login: &Login, code: Code) -> Result<Time> {
        let mut account = self.unenrolled_account(login)?;
        let period = Period::starting(self.now, self.policy.invitation.valid_for);
        account.invitation = Some(Invitation { code, period });
        account.removed = false;
        self.records.put(&account)?;
        self.record(Event { until: Some(period.until), ..Event::about(Kind::Invited, login) })?;
        Ok(period.until)
    }

    /// Says whether the user already has a token whose code she must show. It writes nothing.
    pub fn may_enrol(&mut self, who: &Identity, authority: &Authority) -> Result<bool> {
        let login = &who.login;
        self.require_standing(who)?;
        let account = self.unenrolled_account(login)?;
        let why_not = match authority {
            Authority::Invitation(code) if !account.is_invited_by(code, self.now) => {
                "That invitation is wrong, used or expired."
            }
            Authority::Rollout if !self.is_rollout_open()? => {
                "No roll-out is open, so enrolling needs an invitation."
            }
            // Whoever breaks into a service has its shell.
            Authority::Rollout if !is_a_persons(who.uid) => {
                "A system account needs an invitation to enrol."
            }
            Authority::Rollout if self.has_a_past(who)? => {
                "Enrolling this account again needs an invitation."
            }
            _ => {
                let tokens = self.records.of_user::<Token>(login)?;
                return Ok(tokens.iter().any(|token| {
                    !token.is_backup()
                        && token.public_key().is_none()
                        && token.standing(self.now) == Standing::Active
                }));
            }
        };
        Err(Error::Denied(format!("{why_not} An admin can run `vouchctl invite {login}`.")))
    }

    /// Whether the account's shell may be the wrong person's: it was removed, it is enrolled
    /// under another name, or a shell won by a vouching may have outlived a reset.
    fn has_a_past(&mut self, who: &Identity) -> Result<bool> {
        for account in self.records_of(who)? {
            let vouchings = self.records.of_user::<Vouching>(&account.login)?;
            if account.vouched
                || account.removed
                || account.is_enrolled()
                || vouchings.iter().any(|each| self.completed_lately(each).is_some())
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Enrols with a token that was just made, and whose code the user has shown.
    pub fn enrol_with_new_token(
        &mut self,
        who: &Identity,
        authority: &Authority,
        pin: Verifier,
        token: &Token,
    ) -> Result<Proof> {
        let login = self.recognise(who)?;
        if self.may_enrol(who, authority)? {
            return Err(Error::Denied(format!(
                "A token was assigned to {login} meanwhile. Enrol again, with that one."
            )));
        }
        self.store_new_token(&self.collected(token, login))?;
        self.finish_enrolment(login, pin, token, matches!(authority, Authority::Rollout))
    }

    /// Enrols with a token that an admin assigned. Wrong codes count toward its lock, or anyone
    /// in the user's shell could guess their way to it.
    pub fn enrol_with_own_token(
        &mut self,
        who: &Identity,
        source: &str,
        authority: &Authority,
        pin: Verifier,
        tokencode: &Secret,
    ) -> Result<Verdict<Proof>> {
        self.may_enrol(who, authority)?;
        let (login, subject) = (self.recognise(who)?, Subject::Known(who.clone()));
        if self.is_source_limited(&subject, source)? {
            return self.refuse_unchecked(&subject, Cause::SourceLimit);
        }
        let mut account = self.settled_account(login)?;
        if account.token_lock.until(self.now).is_some() {
            return self.refuse(&subject, source, Cause::Locked, None);
        }
        match self.spend_tokencode(login, tokencode)? {
            Tokencode::Right { token, place } if !token.is_backup() => {
                self.mark_used((*token).clone(), place)?;
                // An imported seed may still lie in her home, as google-authenticator leaves it.
                let unconfirmed = matches!(authority, Authority::Rollout) && !token.generated;
                self.finish_enrolment(login, pin, &token, unconfirmed).map(Ok)
            }
            _ => {
                let locked_until = account.token_lock.strike(self.policy, self.now);
                self.records.put(&account)?;
                self.refuse(&subject, source, Cause::WrongTokencode, locked_until)
            }
        }
    }

    /// Sets the PIN of someone for whom an admin has enrolled nothing but security keys. No key has
    /// been shown, so this proves nothing and lets nobody in. `None` if she has no such key.
    pub fn enrol_with_key(
        &mut self,
        who: &Identity,
        authority: &Authority,
        pin: Verifier,
    ) -> Result<Option<Serial>> {
        let has_other_token = self.may_enrol(who, authority)?;
        let Some(key) = self.security_keys(&who.login)?.pop().filter(|_| !has_other_token) else {
            return Ok(None);
        };
        let login = self.recognise(who)?;
        self.finish_enrolment(login, pin, &key, matches!(authority, Authority::Rollout))?;
        Ok(Some(key.serial().clone()))
    }

    /// Whoever has just chosen the PIN and shown the token has proved both.
    fn finish_enrolment(
        &mut self,
        login: &Login,
        pin: Verifier,
        token: &Token,
        unconfirmed: bool,
    ) -> Result<Proof> {
        let proof = Proof {
            login: login.clone(),
            pin: Matched::verifier(&pin),
            passcode: Passcode::Token(token.serial().clone()),
            period: Period::starting(self.now, Proof::LIFETIME),
        };
        let enrolled =
            Event { serial: Some(token.serial().clone()), ..Event::about(Kind::Enrolled, login) };
        let last_success = self.records.log(enrolled)?;
        self.change_account(login, |account| {
            *account = Account {
                pin: Some(pin),
                ever_enrolled: true,
                vouched: false,
                invitation: None,
                unconfirmed: unconfirmed.then(Unconfirmed::default),
                token_lock: Lock::default(),
                last_success,
                ..account.clone()
            };
        })?;
        Ok(proof)
    }

    pub fn change_pin(&mut self, proof: &Proof, pin: Verifier) -> Result<()> {
        let login = self.require_token(proof)?;
        self.set_pin(login, pin)
    }

    pub(super) fn set_pin(&mut self, login: &Login, pin: Verifier) -> Result<()> {
        // Whoever knew the old PIN may be halfway through a vouching.
        let under_way = self.records.of_user::<Vouching>(login)?;
        self.withdraw_all(under_way, "the asker's PIN was changed")?;
        self.change_account(login, |account| {
            account.pin = Some(pin);
            account.pin_exposed_to.clear();
            account.forget_logins();
        })?;
        self.record(Event::about(Kind::PinChanged, login))
    }

    /// Stores the same PIN, normalised and hashed at the policy's present cost, unless it has changed since.
    pub fn rehash_pin(&mut self, login: &Login, rehashed: Verifier) -> Result<()> {
        self.change_account(login, |account| {
            if let Some(pin) = account.pin.as_mut().filter(|pin| pin.salt == rehashed.salt) {
                *pin = rehashed;
            }
        })
    }
}
