//! What an admin does to an account.

use vouch_types::{Event, Kind, Login, MayHelp};

use super::Rules;
use crate::state::{Failures, Lock, Phone, Vouching};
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

/// A helper reads it and dials it, so any usual way of writing it will do.
pub fn check_phone(number: &str) -> Result<()> {
    let plain = number.to_lowercase().replace("ext", "x");
    let is_plain = plain.chars().all(|c| c.is_ascii_digit() || " +-./()x".contains(c));
    if !is_plain || number.len() > 40 || number.chars().filter(char::is_ascii_digit).count() < 3 {
        let why =
            "That is not a telephone number of up to 40 characters, such as +44 20 7946 0123.";
        return Err(Error::Invalid(why.to_owned()));
    }
    Ok(())
}

impl<R: Records> Rules<'_, R> {
    /// `None` removes the number. Says whether it changed.
    pub fn set_phone(&mut self, login: &Login, number: Option<&str>) -> Result<bool> {
        number.map(check_phone).transpose()?;
        let old = self.account(login)?.phone.map(|phone| phone.number);
        if old.as_deref() == number {
            return Ok(false);
        }
        let phone = number.map(|number| Phone { number: number.to_owned(), set_at: self.now });
        self.change_account(login, |account| (account.phone, account.removed) = (phone, false))?;
        let detail =
            format!("from {} to {}", old.as_deref().unwrap_or("none"), number.unwrap_or("none"));
        self.record(Event::about(Kind::PhoneChanged, login).with_detail(detail)).map(|()| true)
    }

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
        // An open code is judged again when it is used, but a hold is not.
        if may_help == MayHelp::Nobody {
            let mut held = self.records.of_helper::<Vouching>(login)?;
            held.retain(|each| each.hold().is_some());
            self.withdraw_all(held, "the helper may help nobody")?;
        }
        self.record(
            Event::about(Kind::UserChanged, login).with_detail(format!("may help {may_help}")),
        )
    }

    /// Lifts every lock, and every source's limit.
    pub fn unlock(&mut self, login: &Login) -> Result<()> {
        self.change_account(login, |account| {
            (account.token_lock, account.password_lock) = <(Lock, Lock)>::default();
            account.host_locks.clear();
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
    /// all that rests on her recent logins.
    pub(super) fn end_vouched_access(&mut self, login: &Login, why: &str) -> Result<Revoked> {
        let vouchings = self.withdraw_involving(login, why)?;
        let mut account = self.settled_account(login)?;
        let temporary_password = self.end_password(&mut account, why)?;
        account.forget_logins();
        self.records.put(&account)?;
        Ok(Revoked { vouchings, temporary_password })
    }

    pub(super) fn withdraw_involving(&mut self, login: &Login, why: &str) -> Result<usize> {
        let under_way = [self.records.of_user::<Vouching>(login)?, self.records.of_helper(login)?];
        self.withdraw_all(under_way.concat(), why)
    }
}
