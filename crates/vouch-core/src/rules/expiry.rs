//! Things running out. Whatever is seen to have expired is written down as such, so that
//! setting the clock back does not revive it.

use std::collections::BTreeSet;

use vouch_types::{Cause, Event, Kind, Login};

use super::Rules;
use crate::state::{Account, Ending, Failures, Stage, Tally, Vouching};
use crate::{Records, Result};

/// The most records of a kind that one sweep takes, so that logins get in between sweeps.
const BATCH: u32 = 200;

impl<R: Records> Rules<'_, R> {
    /// The account with nothing in it that has run out.
    pub fn settled_account(&mut self, login: &Login) -> Result<Account> {
        let stored = self.account(login)?;
        let (mut account, now) = (stored.clone(), self.now);
        if account.temporary_password.as_ref().is_some_and(|password| !password.period.holds(now)) {
            self.end_password(&mut account, "it expired")?;
        }
        account.ended_password.take_if(|ended| !ended.period.holds(now));
        account.invitation.take_if(|invitation| !invitation.period.holds(now));
        account.token_lock.period.take_if(|period| !period.holds(now));
        account.password_lock.period.take_if(|period| !period.holds(now));
        for lock in account.host_locks.values_mut() {
            lock.period.take_if(|period| !period.holds(now));
        }
        account.graces.retain(|grace| grace.period.holds(now));
        account.visits.retain(|visit| visit.period.holds(now));
        if account != stored {
            self.records.put(&account)?;
        }
        Ok(account)
    }

    /// Those of `vouchings` that are still under way. Any that have run out are ended.
    pub(super) fn still_live(&mut self, vouchings: Vec<Vouching>) -> Result<Vec<Vouching>> {
        let mut live = Vec::new();
        for vouching in vouchings {
            match vouching.stage {
                Stage::Ended { .. } => {}
                Stage::Held(_) => live.push(vouching),
                Stage::Open { period, .. } | Stage::Used { period } if period.holds(self.now) => {
                    live.push(vouching)
                }
                Stage::Open { .. } => {
                    let expired = vouching.event(Kind::VouchcodeExpired);
                    self.end_vouching(vouching, Ending::Expired, expired)?;
                }
                Stage::Used { .. } => {
                    self.fail_vouching(vouching, Ending::Failed, Cause::Abandoned)?
                }
            }
        }
        Ok(live)
    }

    /// Every vouching ends here, and both parties hear of it at their next login.
    pub(super) fn end_vouching(
        &mut self,
        mut vouching: Vouching,
        ending: Ending,
        event: Event,
    ) -> Result<u64> {
        let entry = self.records.log(event)?;
        vouching.stage = Stage::Ended { ending, at: self.now, entry };
        self.records.put(&vouching)?;
        self.add_notice(&vouching.asker, entry, ending)?;
        self.add_notice(&vouching.helper, entry, ending)?;
        Ok(entry)
    }

    pub(super) fn fail_vouching(
        &mut self,
        vouching: Vouching,
        ending: Ending,
        cause: Cause,
    ) -> Result<()> {
        let failed =
            Event { cause: Some(cause), ..self.use_event(&vouching, Kind::VouchingFailed) };
        self.end_vouching(vouching, ending, failed).map(drop)
    }

    /// Whether [`Self::sweep`] has work. It writes nothing.
    pub fn needs_sweep(&mut self) -> Result<bool> {
        let (records, now) = (&mut *self.records, self.now);
        Ok(!records.due::<Vouching>(now, 1)?.is_empty()
            || !records.due::<Account>(now, 1)?.is_empty()
            || !records.due::<Tally>(now, 1)?.is_empty()
            || !records.due::<Failures>(now, 1)?.is_empty())
    }

    /// Ends or forgets a batch of what has run out. Only a hold waits for this: every other
    /// rule checks the time itself.
    pub fn sweep(&mut self) -> Result<()> {
        let due = self.records.due::<Vouching>(self.now, BATCH)?;
        for forgotten in due.iter().filter(|vouching| vouching.ending().is_some()) {
            self.records.delete(forgotten)?;
        }
        let held = self.still_live(due)?.into_iter().filter(|each| each.hold().is_some());
        for asker in BTreeSet::from_iter(held.map(|each| each.asker)) {
            self.count_hold(&asker)?;
        }
        for account in self.records.due::<Account>(self.now, BATCH)? {
            self.settled_account(&account.login)?;
        }
        for tally in self.records.due::<Tally>(self.now, BATCH)? {
            self.close_tally(tally)?;
        }
        for failures in self.records.due::<Failures>(self.now, BATCH)? {
            self.records.delete(&failures)?;
        }
        Ok(())
    }
}
