//! The one check of PIN and passcode, which every front end and every command shares.

use vouch_types::{Cause, Login, Secret};

use super::proof::Passcode;
use super::{Approach, Proof, Rules, Subject, Verdict};
use crate::state::{Account, Lock, Match, Period, Standing, Token, Verifier};
use crate::{Records, Result, otp};

/// The outcome of hashing an answer: the salt of the verifier that it matched, if it did. The
/// rules compare that with the verifier as it is now, in case it changed during the hash.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Matched {
    salt: Option<Secret>,
    is_no_guess: bool,
}

impl Matched {
    pub const NOTHING: Self = Self { salt: None, is_no_guess: false };
    /// An answer that is known to be wrong: it is empty, or an earlier temporary password.
    pub const NO_GUESS: Self = Self { salt: None, is_no_guess: true };

    pub fn verifier(verifier: &Verifier) -> Self {
        Self { salt: Some(verifier.salt.clone()), is_no_guess: false }
    }

    /// What it comes to that `answer` has this `hash` under `verifier`.
    pub fn of(answer: &Secret, hash: &Secret, verifier: &Verifier) -> Self {
        if *hash == verifier.hash {
            Self::verifier(verifier)
        } else if answer.is_empty() || verifier.earlier.contains(hash) {
            Self::NO_GUESS
        } else {
            Self::NOTHING
        }
    }

    pub fn is(&self, verifier: Option<&Verifier>) -> bool {
        verifier.is_some_and(|verifier| self.salt.as_ref() == Some(&verifier.salt))
    }
}

impl std::fmt::Debug for Matched {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Matched").finish_non_exhaustive()
    }
}

#[derive(Clone)]
pub struct Attempt {
    pub subject: Subject,
    pub source: String,
    pub pin: Matched,
    /// As typed.
    pub passcode: Secret,
    /// The passcode, hashed as a temporary password.
    pub password: Matched,
    pub second: Second,
    /// It bears only on a login.
    pub approach: Approach,
}

/// What stands beside the PIN.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Second {
    #[default]
    Passcode,
    /// The key with this fingerprint has signed a fresh challenge, and was touched.
    Signature(String),
    /// Nothing but what the caller says of the approach.
    Approach,
}

/// What will do as the second factor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// A token or a backup code.
    Token,
    /// Those, or a temporary password for which at least this many helpers vouched.
    Passcode { helpers: u8 },
}

/// What a user's tokens make of a passcode.
pub(super) enum Tokencode {
    /// It was good at `place`, and is now spent.
    Right {
        token: Box<Token>,
        place: u64,
    },
    Spent,
    /// Whoever typed it has the token, but cannot get in by this attempt.
    Stray,
    Wrong,
    /// No token in use makes codes of its shape.
    Impossible,
}

impl<R: Records> Rules<'_, R> {
    /// The account whose factors may be looked at.
    pub(super) fn account_to_try(&mut self, attempt: &Attempt) -> Result<Verdict<Account>> {
        let (subject, source) = (&attempt.subject, attempt.source.as_str());
        if self.is_source_limited(subject, source)? {
            return self.refuse_unchecked(subject, Cause::SourceLimit);
        }
        let Some(who) = subject.identity() else {
            return self.refuse(subject, source, Cause::UnknownUser, None);
        };
        if let Some(bar) = self.meet(who)? {
            return self.refuse(subject, source, bar, None);
        }
        let account = self.settled_account(&who.login)?;
        if !account.is_enrolled() {
            let cause = self.enrolled_as(who)?.map_or(Cause::NotEnrolled, |_| Cause::OtherName);
            return self.refuse(subject, source, cause, None);
        }
        Ok(Ok(account))
    }

    /// Checks a PIN whose other factor is known to be right, so that a wrong one is a guess. If
    /// that is known only from a fleet's host, the strike is against that host's own lock.
    pub(super) fn check_lone_pin(
        &mut self,
        attempt: &Attempt,
        stored: &Account,
        on_hosts_word: bool,
        forgive: fn(&mut Lock),
    ) -> Result<Verdict<()>> {
        let mut account = stored.clone();
        let lock = match on_hosts_word {
            true => account.host_locks.entry(self.origin.host.clone()).or_default(),
            false => &mut account.token_lock,
        };
        let refusal = if lock.until(self.now).is_some() {
            Some((Cause::Locked, None))
        } else if attempt.pin.is(stored.pin.as_ref()) {
            forgive(lock);
            None
        } else {
            let strike = || lock.strike_lone_pin(self.policy, self.now);
            Some((Cause::WrongPin, (!attempt.pin.is_no_guess).then(strike).flatten()))
        };
        account.host_locks.retain(|_, lock| *lock != Lock::default());
        if account != *stored {
            self.records.put(&account)?;
        }
        match refusal {
            Some((cause, until)) => self.refuse(&attempt.subject, &attempt.source, cause, until),
            None => Ok(Ok(())),
        }
    }

    pub fn prove(&mut self, attempt: &Attempt, need: Need) -> Result<Verdict<Proof>> {
        let (subject, source) = (&attempt.subject, attempt.source.as_str());
        let mut account = match self.account_to_try(attempt)? {
            Ok(account) => account,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let login = &account.login.clone();
        if let Second::Signature(key) = &attempt.second {
            let Some(key) = self.security_key_among(login, std::slice::from_ref(key))? else {
                return self.refuse(subject, source, Cause::WrongSignature, None);
            };
            let proof = self.proof(attempt, login, Passcode::Token(key.serial().clone()));
            let verdict = self.check_key(attempt, &account, key, false)?;
            // On a fleet's hosts, this is the only way in which the server ever sees her key.
            if verdict.is_ok() {
                self.token_is_back(login)?;
            }
            return Ok(verdict.map(|()| proof));
        }

        // Each factor is checked whatever the other's result.
        let pin_right = attempt.pin.is(account.pin.as_ref());
        let code = otp::tokencode(&attempt.passcode);
        let tokencode = match &code {
            Some(code) => self.check_tokencode(&mut account, code, pin_right)?,
            None => Tokencode::Impossible,
        };
        let password = account.temporary_password.clone().filter(|_| code.is_none());
        let password_right =
            attempt.password.is(password.as_ref().map(|password| &password.verifier));
        let passcode_right =
            password_right || matches!(tokencode, Tokencode::Right { .. } | Tokencode::Stray);

        // A spent code can never succeed, so beside it a PIN is no guess and earns no strike.
        // Otherwise two logins at once, or a replay by a bystander, could lock the account.
        if matches!(tokencode, Tokencode::Spent) {
            return self.refuse(subject, source, Cause::SpentTokencode, None);
        }
        if !pin_right && !passcode_right {
            return self.refuse(subject, source, Cause::WrongBoth, None);
        }
        let lock =
            if password.is_some() { &mut account.password_lock } else { &mut account.token_lock };
        if lock.until(self.now).is_some() {
            if matches!(tokencode, Tokencode::Right { .. }) {
                self.object_despite_lock(login, pin_right)?;
            }
            return self.refuse(subject, source, Cause::Locked, None);
        }
        if pin_right != passcode_right {
            // Programs send a saved PIN alone, or an old password. What cannot be right is no guess.
            let could_be_right = match password {
                Some(_) => !attempt.password.is_no_guess,
                None => !matches!(tokencode, Tokencode::Impossible),
            };
            let is_guess = could_be_right && !attempt.pin.is_no_guess;
            let locked_until = is_guess.then(|| lock.strike(self.policy, self.now)).flatten();
            self.records.put(&account)?;
            let cause = if pin_right { Cause::WrongPasscode } else { Cause::WrongPin };
            return self.refuse(subject, source, cause, locked_until);
        }
        match (password, need) {
            (Some(_), Need::Token) => return self.refuse(subject, source, Cause::NeedsToken, None),
            (Some(password), Need::Passcode { helpers }) if password.helpers < helpers => {
                return self.refuse(subject, source, Cause::NeedsMoreHelpers, None);
            }
            _ => {}
        }

        if std::mem::take(lock) != Lock::default() {
            self.records.put(&account)?;
        }
        let passcode = match tokencode {
            Tokencode::Right { token, place } => {
                let kind = if token.is_backup() { Passcode::BackupCode } else { Passcode::Token };
                let passcode = kind(token.serial().clone());
                self.mark_used(*token, place)?;
                passcode
            }
            _ => Passcode::TemporaryPassword(attempt.password.clone()),
        };
        Ok(Ok(self.proof(attempt, login, passcode)))
    }

    fn proof(&self, attempt: &Attempt, login: &Login, passcode: Passcode) -> Proof {
        let period = Period::starting(self.now, Proof::LIFETIME);
        Proof { login: login.clone(), pin: attempt.pin.clone(), passcode, period }
    }

    /// [`Self::spend_tokencode`], which also knows codes that once worked and tokens that have
    /// strayed.
    fn check_tokencode(
        &mut self,
        account: &mut Account,
        code: &Secret,
        pin_right: bool,
    ) -> Result<Tokencode> {
        let mut found = match account.used_codes.bars(code) {
            true => Tokencode::Spent,
            false => self.spend_tokencode(&account.login, code)?,
        };
        if !matches!(found, Tokencode::Right { .. }) && account.used_codes.recognise(code, self.now)
        {
            return self.records.put(account).map(|()| Tokencode::Spent);
        }
        if matches!(found, Tokencode::Wrong) {
            let is_locked = account.token_lock.until(self.now).is_some();
            found = self.follow_strays(&account.login, code, pin_right, is_locked)?;
        }
        if matches!(found, Tokencode::Right { .. }) {
            account.used_codes.remember(code, self.now);
            self.records.put(account)?;
        }
        Ok(found)
    }

    /// A right code is spent even beside a wrong PIN, so that each code buys one guess. It is
    /// spent on every token that makes it, in case one seed was imported twice.
    pub(super) fn spend_tokencode(&mut self, login: &Login, typed: &Secret) -> Result<Tokencode> {
        let Some(code) = otp::tokencode(typed) else {
            return Ok(Tokencode::Impossible);
        };
        let tokens = self.records.of_user::<Token>(login)?.into_iter();
        let judged: Vec<(Match, Token)> =
            tokens.map(|token| (token.judge(&code, self.now, self.securid), token)).collect();
        if judged.iter().any(|(found, _)| *found == Match::Spent) {
            return Ok(Tokencode::Spent);
        }
        let could_be = judged.iter().any(|(_, token)| token.could_make(&code, self.now));
        let mut result = if could_be { Tokencode::Wrong } else { Tokencode::Impossible };
        for (found, mut token) in judged {
            if let Match::Fresh(place) = found {
                token.spend(place);
                self.records.put(&token)?;
                if token.standing(self.now) == Standing::Active {
                    result = Tokencode::Right { token: Box::new(token), place };
                }
            }
        }
        Ok(result)
    }

    /// Only a success teaches a token's drift, or a thief could walk it away.
    pub(super) fn mark_used(&mut self, mut token: Token, place: u64) -> Result<()> {
        token.follow(place, self.now);
        (token.last_used, token.sighting) = (Some(self.now), None);
        self.records.put(&token)
    }

    /// What the daemon hashes against before it calls [`Self::prove`].
    pub fn verifiers(&mut self, subject: &Subject) -> Result<(Option<Verifier>, Option<Verifier>)> {
        let Some(login) = subject.login() else {
            return Ok((None, None));
        };
        let Account { pin, temporary_password, .. } = self.account(login)?;
        Ok((pin, temporary_password.map(|password| password.verifier)))
    }

    /// The temporary password that a new one follows, and must go on recognising.
    pub fn last_password(&mut self, login: &Login) -> Result<Option<Verifier>> {
        let Account { temporary_password, ended_password, .. } = self.account(login)?;
        Ok(temporary_password.or(ended_password).map(|password| password.verifier))
    }
}
