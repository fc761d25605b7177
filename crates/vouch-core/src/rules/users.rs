//! What an admin does to an account.

use vouch_types::{Event, Kind, Login, MayHelp};

use super::Rules;
use crate::state::{Failures, Lock, Vouching};
use crate::{Error, Records, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Revoked {
    pub vouchings: usize,
    pub temporary_password: bool,
}

/// Enough to keep an address from being anything else in a header; the mail server has the
/// last word on the rest.
pub(super) fn check_email(address: &str) -> Result<()> {
    let plain = |part: &str| {
        !part.split('.').any(str::is_empty)
            && part.chars().all(|c| c.is_alphanumeric() || ".!#$%&'*+-/=?^_`{|}~".contains(c))
    };
    match address.split_once('@') {
        Some((local, domain)) if address.len() <= 254 && plain(local) && plain(domain) => Ok(()),
        _ => Err(Error::Invalid(
            "That is not an e-mail address such as alice@example.org.".to_owned(),
        )),
    }
}

impl<R: Records> Rules<'_, R> {
    /// `None` removes the address. The old one is told too, or changing it would be a way to
    /// silence the user's mail.
    pub fn set_email(&mut self, login: &Login, email: Option<&str>) -> Result<()> {
        email.map(check_email).transpose()?;
        let old = self.change_account(login, |account| {
            account.removed = false;
            std::mem::replace(&mut account.email, email.map(str::to_owned))
        })?;
        if old.as_deref() == email {
            return Ok(());
        }
        let detail =
            format!("from {} to {}", old.as_deref().unwrap_or("none"), email.unwrap_or("none"));
        self.record(Event {
            old_email: old,
            ..Event::about(Kind::EmailChanged, login).with_detail(detail)
        })
    }

    pub fn set_may_help(&mut self, login: &Login, may_help: MayHelp) -> Result<()> {
        let old = self
            .change_account(login, |account| std::mem::replace(&mut account.may_help, may_help))?;
        if old == may_help {
            return Ok(());
        }
        self.record(
            Event::about(Kind::UserChanged, login).with_detail(format!("may help {may_help}")),
        )
    }

    /// Lifts both locks, and every source's limit.
    pub fn unlock(&mut self, login: &Login) -> Result<()> {
        self.change_account(login, |account| {
            (account.token_lock, account.password_lock) = <(Lock, Lock)>::default()
        })?;
        self.forget_failures(login)?;
        self.record(Event::about(Kind::Unlocked, login))
    }

    pub(super) fn forget_failures(&mut self, login: &Login) -> Result<()> {
        let failures = self.records.of_user::<Failures>(login)?;
        failures.iter().try_for_each(|each| self.records.delete(each))
    }

    pub fn revoke(&mut self, login: &Login) -> Result<Revoked> {
        self.record(Event::about(Kind::Revoked, login))?;
        self.end_vouched_access(login, "it was revoked")
    }

    /// Ends the vouchings in which the user is asker or helper, her temporary password and
    /// her visits.
    pub(super) fn end_vouched_access(&mut self, login: &Login, why: &str) -> Result<Revoked> {
        let vouchings = self.withdraw_involving(login, why)?;
        let mut account = self.settled_account(login)?;
        let temporary_password = self.end_password(&mut account, why)?;
        account.visits.clear();
        self.records.put(&account)?;
        Ok(Revoked { vouchings, temporary_password })
    }

    pub(super) fn withdraw_involving(&mut self, login: &Login, why: &str) -> Result<usize> {
        let under_way = [self.records.of_user::<Vouching>(login)?, self.records.of_helper(login)?];
        self.withdraw_all(under_way.concat(), why)
    }
}
