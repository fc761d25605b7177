//! Fewer prompts after a token login: `remember_for` and `pin_only_for`. Neither makes a
//! [`Proof`](super::Proof), so neither counts as a token, and neither begins another.

use vouch_types::{Event, Kind, Login, Method, Span};

use super::{Approach, Identity, Rules, Success};
use crate::state::{Account, Bearer, Grace, Period};
use crate::{Records, Result};

/// Of each kind, for one user on all hosts. Past it, the oldest only has to show a token again.
const MAX_GRACES: usize = 64;

impl<R: Records> Rules<'_, R> {
    /// What the policy gives this bearer on `host`, as it is now.
    fn length_of(&self, bearer: &Bearer, host: &str) -> Option<Span> {
        match bearer {
            Bearer::Keys(keys) => (self.policy.login.remember_for)
                .filter(|_| !keys.is_empty() && !self.policy.is_token_only(None, host)),
            Bearer::Login(_) => self.policy.login.pin_only_for,
        }
    }

    /// Hers that hold now. A policy that has changed since can shorten one, and never lengthen it.
    pub fn graces(&self, account: &Account) -> Vec<Grace> {
        let in_force = |grace: &Grace| {
            let allowed = grace.period.from + self.length_of(&grace.bearer, &grace.host)?;
            let period = Period { until: grace.period.until.min(allowed), ..grace.period };
            period.holds(self.now).then(|| Grace { period, ..grace.clone() })
        };
        account.graces.iter().filter_map(in_force).collect()
    }

    fn has_grace(&mut self, login: &Login, bearer: &Bearer) -> Result<bool> {
        let account = self.account(login)?;
        let graces = self.graces(&account);
        Ok(graces.iter().any(|it| it.host == self.origin.host && it.bearer == *bearer))
    }

    /// Says whether the policy allows it. The caller stores the account.
    pub(super) fn begin_grace(&self, account: &mut Account, bearer: Bearer) -> bool {
        let host = self.origin.host.clone();
        let Some(length) = self.length_of(&bearer, &host) else { return false };
        account.graces.retain(|old| old.host != host || old.bearer != bearer);
        let new = Grace { host, bearer, period: Period::starting(self.now, length) };
        let (mut alike, others): (Vec<_>, Vec<_>) =
            account.graces.drain(..).partition(|old| old.is_for_keys() == new.is_for_keys());
        alike.insert(0, new);
        alike.truncate(MAX_GRACES);
        account.graces = [alike, others].concat();
        true
    }

    /// The token login inside which this service may ask for the PIN alone.
    pub(super) fn sparing_login(
        &mut self,
        login: &Login,
        approach: &Approach,
    ) -> Result<Option<u64>> {
        let Some(entry) = approach.within.filter(|_| self.is_token_only_service()) else {
            return Ok(None);
        };
        Ok(self.has_grace(login, &Bearer::Login(entry))?.then_some(entry))
    }

    /// Whether [`Self::log_in_remembered`] is worth trying. It writes nothing.
    pub fn is_remembered(&mut self, login: &Login, approach: &Approach) -> Result<bool> {
        Ok(!self.is_token_only() && self.has_grace(login, &Bearer::Keys(approach.keys.clone()))?)
    }

    /// `None` if she must answer the prompts after all. No secret is tried, so no lock applies.
    pub fn log_in_remembered(
        &mut self,
        who: &Identity,
        approach: &Approach,
    ) -> Result<Option<Success>> {
        let login = &who.login;
        if self.meet(who)?.is_some()
            || !self.is_remembered(login, approach)?
            || !self.takes_tokencode(login, approach)?
        {
            return Ok(None);
        }
        let event = Event { method: Some(Method::Remembered), ..Event::about(Kind::Login, login) };
        self.record(event.with_detail(format!("ssh key {}", approach.keys.join(" and "))))?;
        Ok(Some(Success::new(login.clone(), Method::Remembered)))
    }

    /// Says whether she had any.
    pub(super) fn end_graces(&mut self, login: &Login) -> Result<bool> {
        let had_any = !self.account(login)?.graces.is_empty();
        if had_any {
            self.change_account(login, |account| account.graces.clear())?;
        }
        Ok(had_any)
    }

    /// `vouchctl forget`. It takes no secret, since all that it can cause is a prompt. Returns how
    /// many remembered logins there were.
    pub fn forget(&mut self, login: &Login) -> Result<usize> {
        let account = self.account(login)?;
        let remembered = self.graces(&account).iter().filter(|it| it.is_for_keys()).count();
        if self.end_graces(login)? {
            self.record(Event::about(Kind::Forgotten, login))?;
        }
        Ok(remembered)
    }
}
