//! The store that the rules run on, and the faults that can be planted around them.

use vouch_core::state::{Account, Failures, Relation, Tally, Token, Vouching};
use vouch_core::{Memory, Record, Records, Result};
use vouch_types::{Event, Kind, Login, Time};

/// Each of these must break a rule, or the check is blind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    TokensAreNotSaved,
    AccountsAreNotSaved,
    VouchingsAreSavedOnce,
    RelationsAreNotDeleted,
    IsNotLogged(Kind),
    AnyPinMatches,
    AnswersBeforeCommit,
    KeepsOldPolicy,
    ClockStands,
    UidsAreIgnored,
    SystemIsNotAsked,
    NothingIsHeld,
    HoldsAreHalved,
    WithdrawalsAreNotSaved,
    PracticeIsReal,
    CodesAreShort,
    HostIsBelieved,
}

/// [`Memory`], with only the present transaction's log. Counts of failures would multiply the
/// states, so most scenes drop them.
#[derive(Clone, Default)]
pub struct Store {
    pub memory: Memory,
    pub fault: Option<Fault>,
    pub keeps_failures: bool,
    entries: u64,
}

impl Store {
    /// Whether the present transaction made this entry.
    pub fn is_fresh(&self, seq: u64) -> bool {
        seq + self.memory.log.len() as u64 > self.entries
    }
}

impl Records for Store {
    fn get<R: Record>(&mut self, key: &str) -> Result<Option<R>> {
        self.memory.get(key)
    }

    fn of_user<R: Record>(&mut self, user: &Login) -> Result<Vec<R>> {
        self.memory.of_user(user)
    }

    fn of_helper<R: Record>(&mut self, helper: &Login) -> Result<Vec<R>> {
        self.memory.of_helper(helper)
    }

    fn due<R: Record>(&mut self, now: Time, limit: u32) -> Result<Vec<R>> {
        self.memory.due(now, limit)
    }

    fn put<R: Record>(&mut self, record: &R) -> Result<()> {
        let dropped = match (R::KIND, self.fault) {
            (Failures::KIND, _) => !self.keeps_failures,
            (Vouching::KIND, Some(Fault::WithdrawalsAreNotSaved)) => {
                serde_json::to_string(record).is_ok_and(|json| json.contains("withdrawn"))
            }
            (Tally::KIND, _)
            | (Token::KIND, Some(Fault::TokensAreNotSaved))
            | (Account::KIND, Some(Fault::AccountsAreNotSaved)) => true,
            (Vouching::KIND, Some(Fault::VouchingsAreSavedOnce)) => {
                self.get::<R>(&record.key())?.is_some()
            }
            _ => false,
        };
        if dropped { Ok(()) } else { self.memory.put(record) }
    }

    fn delete<R: Record>(&mut self, record: &R) -> Result<()> {
        let dropped =
            (R::KIND, self.fault) == (Relation::KIND, Some(Fault::RelationsAreNotDeleted));
        if dropped { Ok(()) } else { self.memory.delete(record) }
    }

    fn log(&mut self, event: Event) -> Result<u64> {
        if self.fault != Some(Fault::IsNotLogged(event.kind)) {
            self.memory.log(event)?;
        }
        self.entries += 1;
        Ok(self.entries)
    }

    fn last_entry(&mut self) -> Result<u64> {
        Ok(self.entries)
    }

    fn alert(&mut self, _event: Event) {}
}
