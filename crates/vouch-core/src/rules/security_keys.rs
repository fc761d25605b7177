//! Security keys as tokens, and the logins that take nothing less.

use vouch_types::{Cause, Login};

use super::{Approach, Attempt, Identity, Refusal, Rules, Verdict};
use crate::state::{Account, Lock, Standing, Token};
use crate::{Records, Result};

impl<R: Records> Rules<'_, R> {
    /// Those that are in use.
    pub fn security_keys(&mut self, login: &Login) -> Result<Vec<Token>> {
        let mut keys = self.records.of_user::<Token>(login)?;
        keys.retain(|it| it.public_key().is_some() && it.standing(self.now) == Standing::Active);
        Ok(keys)
    }

    pub(super) fn security_key_among(
        &mut self,
        login: &Login,
        fingerprints: &[String],
    ) -> Result<Option<Token>> {
        let is_among = |key: &Token| key.fingerprint().is_some_and(|it| fingerprints.contains(&it));
        Ok(self.security_keys(login)?.into_iter().find(is_among))
    }

    /// Whether sshd is to take this key as if `authorized_keys` listed it. Not for someone whom a
    /// roll-out passes over, since no PIN would follow.
    pub fn authorises_key(&mut self, who: &Identity, fingerprint: String) -> Result<bool> {
        Ok(self.bar(who)?.is_none()
            && !self.may_pass_over(who)?
            && self.security_key_among(&who.login, &[fingerprint])?.is_some())
    }

    /// Checks the PIN of someone who holds `key`.
    pub(super) fn check_key(
        &mut self,
        attempt: &Attempt,
        account: &Account,
        mut key: Token,
        on_hosts_word: bool,
    ) -> Result<Verdict<()>> {
        let verdict =
            self.check_lone_pin(attempt, account, on_hosts_word, |lock| *lock = Lock::default())?;
        if verdict.is_ok() {
            key.last_used = Some(self.now);
            self.records.put(&key)?;
        } else if verdict == Err(Refusal(Cause::Locked)) && !on_hosts_word {
            self.object_despite_lock(&account.login, attempt.pin.is(account.pin.as_ref()))?;
        }
        Ok(verdict)
    }

    /// Whether a login that rests on a typed code will do. A vouching always will.
    pub fn takes_tokencode(&mut self, login: &Login, approach: &Approach) -> Result<bool> {
        if approach.needs_key && approach.keys.is_empty() {
            return Ok(false);
        }
        let person = approach.person.as_ref().map(|it| self.with_teams(it)).transpose()?;
        let wants_key = approach.is_over_ssh(self.origin)
            && (self.policy.wants_security_key_on(&self.origin.host)
                || self.policy.wants_security_key_of(person.as_ref()));
        Ok(!wants_key || self.security_key_among(login, &approach.keys)?.is_some())
    }
}
