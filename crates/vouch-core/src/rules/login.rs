//! Logging in with PIN and passcode, and what a login lets its user do.

use vouch_types::{Event, Kind, Login, Method, Span};

use super::{Attempt, Identity, Need, Rules, Verdict};
use crate::state::{Account, Period, Place, RESENDING, Rollout, TemporaryPassword, Visit};
use crate::{Records, Result};

const VISIT_LENGTH: Span = Span::minutes(15);
const MAX_VISITS: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Entrance {
    Granted(Success),
    /// PIN and token were right, and this service wants the Unix password as well.
    WithPassword,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Success {
    pub login: Login,
    pub method: Method,
}

impl<R: Records> Rules<'_, R> {
    pub fn is_token_only(&self) -> bool {
        self.policy.is_token_only(self.origin.service.as_deref(), &self.origin.host)
    }

    pub fn log_in(&mut self, attempt: &Attempt) -> Result<Verdict<Entrance>> {
        let helpers = self.policy.helpers_needed_on(&self.origin.host);
        let need = if self.is_token_only() { Need::Token } else { Need::Passcode { helpers } };
        let proof = match self.prove(attempt, need)? {
            Ok(proof) => proof,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let login = proof.login().clone();
        if proof.token().is_some() && self.account(&login)?.may_have_hold {
            self.cancel_hold(&login, "its owner logged in with a token")?;
            self.change_account(&login, |account| account.may_have_hold = false)?;
        }
        if self.wants_password_too(&login)? {
            let event = Event::about(Kind::Authenticated, &login);
            self.record(Event { serial: proof.token().cloned(), ..event })?;
            return Ok(Ok(Entrance::WithPassword));
        }
        let method = if proof.token().is_some() { Method::Token } else { Method::Vouched };
        let event = Event {
            method: Some(method),
            serial: proof.token().cloned(),
            ..Event::about(Kind::Login, &login)
        };
        let mut account = self.account(&login)?;
        account.last_success = self.records.log(event)?;
        if method == Method::Token {
            account.vouched = false;
            // sudo has no address of its own, and says nothing of where she is.
            if !self.policy.is_token_only_service(self.origin.service.as_deref()) {
                account.networks.remember(self.origin, self.now);
            }
            self.end_password(&mut account, "a token login ended it")?;
        }
        self.records.put(&account)?;
        Ok(Ok(Entrance::Granted(Success { login, method })))
    }

    /// Ends the temporary password, if there is one, and any visit that it may have won. The
    /// caller stores the account.
    pub(super) fn end_password(&mut self, account: &mut Account, why: &str) -> Result<bool> {
        let password = account.temporary_password.take();
        let ended = password.is_some();
        if let Some(password) = password {
            let period = Period::starting(self.now, RESENDING);
            account.ended_password = Some(TemporaryPassword { period, ..password });
            account.password_lock = Default::default();
            account.visits.clear();
            self.record(
                Event::about(Kind::TemporaryPasswordEnded, &account.login).with_detail(why),
            )?;
        }
        Ok(ended)
    }

    pub fn is_rollout_open(&mut self) -> Result<bool> {
        Ok(self.records.get::<Rollout>(Rollout::KEY)?.is_some())
    }

    pub fn set_rollout(&mut self, open: bool) -> Result<()> {
        if self.is_rollout_open()? == open {
            return Ok(());
        }
        if open {
            self.records.put(&Rollout {})?;
        } else {
            self.records.delete(&Rollout {})?;
        }
        self.record(Event::new(if open { Kind::RolloutOpened } else { Kind::RolloutClosed }))
    }

    /// Whether `unenrolled=ignore` may pass over this account, under whichever of its names.
    pub fn may_pass_over(&mut self, who: &Identity) -> Result<bool> {
        let is_untouched = |it: &Account| !it.ever_enrolled && it.suspension.is_none();
        Ok(self.is_rollout_open()? && self.records_of(who)?.iter().all(is_untouched))
    }

    /// Remembers that `login` has just succeeded at `place`.
    pub fn record_visit(&mut self, login: &Login, place: Place) -> Result<()> {
        let period = Period::starting(self.now, VISIT_LENGTH);
        self.change_account(login, |account| {
            account.visits.retain(|visit| visit.place != place);
            account.visits.insert(0, Visit { place, period });
            account.visits.truncate(MAX_VISITS);
        })
    }

    pub fn end_visit(&mut self, login: &Login, place: &Place) -> Result<()> {
        if self.account(login)?.has_visited(place, self.now) {
            self.change_account(login, |account| {
                account.visits.retain(|visit| visit.place != *place)
            })?;
        }
        Ok(())
    }
}
