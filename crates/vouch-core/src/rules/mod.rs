//! The rules, by topic. Each public method of [`Rules`] is meant to be one transaction.
//!
//! Hashing is too slow for a transaction, so the daemon does it first and hands in the result
//! as a [`Matched`]. Everything else is read, and checked, here.

mod briefing;
mod ceremony;
mod chain;
mod credentials;
mod dispute;
mod expiry;
mod factors;
mod graces;
mod hold;
mod import;
mod leavers;
mod login;
mod notices;
mod permission;
mod privilege;
mod proof;
mod redemption;
mod refusals;
mod relations;
mod security_keys;
mod standing;
mod strays;
mod tokens;
mod users;

pub use briefing::{Briefing, Reported};
pub use ceremony::{Issued, VouchRequest};
pub use credentials::Authority;
pub use factors::{Attempt, Matched, Need, Second};
pub use hold::Completion;
pub use import::{Prune, StaffChange, StaffMember, TokenImport};
pub use leavers::is_respelling;
pub use login::{Approach, Entrance, Success};
pub use notices::Notices;
pub use permission::{Finding, Party};
pub use proof::Proof;
pub use redemption::{Claim, Redeemed};
pub use refusals::{Refusal, Subject, Verdict};
pub use relations::Basis;
pub use standing::Identity;
pub use users::{Revoked, check_phone};
use vouch_types::{Event, Login, Origin, Time};

use crate::policy::Policy;
pub use crate::state::Prize;
use crate::state::{Account, Securid};
use crate::{Records, Result};

pub struct Rules<'a, R> {
    pub records: &'a mut R,
    pub policy: &'a Policy,
    pub now: Time,
    /// Where the request comes from.
    pub origin: &'a Origin,
    /// Stands for the machine whose uids the rules are given.
    pub machine: &'a str,
    pub securid: Securid,
}

impl<R: Records> Rules<'_, R> {
    /// The account as it is stored, or a blank one. What has run out may still be in it: rules
    /// that act on a password, an invitation or a visit use [`Self::settled_account`].
    pub fn account(&mut self, login: &Login) -> Result<Account> {
        Ok(self.records.get(login.as_str())?.unwrap_or_else(|| Account::new(login.clone())))
    }

    fn change_account<T>(
        &mut self,
        login: &Login,
        change: impl FnOnce(&mut Account) -> T,
    ) -> Result<T> {
        let mut account = self.settled_account(login)?;
        let result = change(&mut account);
        self.records.put(&account)?;
        Ok(result)
    }

    /// Logs an event whose sequence number is of no further use.
    fn record(&mut self, event: Event) -> Result<()> {
        self.records.log(event).map(drop)
    }
}
