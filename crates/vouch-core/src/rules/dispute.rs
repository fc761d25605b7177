//! "This was not me."

use vouch_types::{Entry, Event, Kind, Login, Purpose};

use super::Rules;
use crate::state::{Ending, Stage, Token, Vouching, is_within};
use crate::{Error, Records, Result};

/// Past this many, the admins have been told enough.
const MAX_DISPUTES: usize = 50;
/// No completion logs more than this after its own entry.
const MAX_CONSEQUENCES: u64 = 32;

impl<R: Records> Rules<'_, R> {
    /// Secures the account that the entry is about, and returns its name. An entry that does
    /// not concern `by` gets the same answer as one that does not exist.
    pub fn dispute(&mut self, by: &Login, entry: Option<&Entry>) -> Result<Login> {
        let unknown = || {
            Error::Invalid(
                "Your log has no such entry; `vouchctl log` shows the numbers.".to_owned(),
            )
        };
        let account = self.account(by)?;
        let entry = entry.filter(|entry| account.is_named_in(entry)).ok_or_else(unknown)?;
        let vouching = self.disputed_vouching(by, entry)?;
        let subject = vouching.as_ref().map_or(by, |vouching| &vouching.asker).clone();
        // However many entries a vouching has, it is disputed once.
        let (number, won) = match &vouching {
            Some(Vouching {
                stage: Stage::Ended { ending: Ending::Completed { .. }, entry, .. },
                purpose,
                ..
            }) => (*entry, Some(*purpose)),
            Some(vouching) => (vouching.id, None),
            None => (entry.seq, None),
        };
        // An intruder in her shell must not be able to use up the room that this one needs.
        let is_new = self.change_account(&subject, |account| {
            (won.is_some() || account.disputes.len() < MAX_DISPUTES)
                && account.disputes.insert(number)
        })?;
        if is_new {
            let helper = vouching.map(|vouching| vouching.helper).or(entry.event.helper.clone());
            let parties = match helper.filter(|helper| *helper != subject) {
                Some(helper) => Event::between(Kind::Disputed, &helper, &subject),
                None => Event::about(Kind::Disputed, &subject),
            };
            self.record(parties.with_detail(format!("entry {}", entry.seq)))?;
        }
        self.end_vouched_access(&subject, "it was disputed")?;
        self.end_graces(by)?;
        let drawn = self.records.of_helper::<Vouching>(by)?;
        self.withdraw_all(drawn, "the helper disputed an entry")?;

        // An intruder who won a PIN or a token this way would otherwise keep it. One who won a
        // temporary password later must not get at her backup codes by disputing an old new PIN.
        if let Some(purpose @ (Purpose::Pin | Purpose::Replacement)) = won.filter(|_| is_new) {
            let vouched_since = self.received_by(&subject)?.iter().any(|later| {
                later.id > number && later.purpose == Purpose::Token && later.recovery().is_some()
            });
            let mut tainted = self.records.of_user::<Token>(&subject)?;
            tainted.retain(|token| !token.is_backup() || purpose == Purpose::Pin && !vouched_since);
            self.suspend_tokens(tainted, "a vouching was disputed")?;
        }
        Ok(subject)
    }

    /// The vouching to which the entry belongs. A dispute can shut the asker out, so a helper's
    /// reaches only a recent one that no admin has cleared.
    fn disputed_vouching(&mut self, by: &Login, entry: &Entry) -> Result<Option<Vouching>> {
        let mut own = self.records.of_user::<Vouching>(by)?;
        if is_within(entry.time, self.policy.vouching.window, self.now) {
            own.extend(self.records.of_helper::<Vouching>(by)?);
        }
        for vouching in own {
            if self.belongs_to(entry, &vouching)? {
                let stands = vouching.asker == *by || !self.is_cleared(&vouching)?;
                return Ok(stands.then_some(vouching));
            }
        }
        Ok(None)
    }

    /// Vouchings that were used together are cleared together.
    fn is_cleared(&mut self, vouching: &Vouching) -> Result<bool> {
        let cleared = self.account(&vouching.asker)?.cleared;
        let mut together = self.records.of_user::<Vouching>(&vouching.asker)?;
        let recovery = vouching.recovery();
        together
            .retain(|it| it.id == vouching.id || recovery.is_some() && it.recovery() == recovery);
        Ok(together
            .iter()
            .any(|it| cleared.contains(&it.id) || cleared.contains(it.entries().end())))
    }

    /// Two people have one vouching under way at a time, so their names and the entry's place
    /// in the log tell which it is.
    fn belongs_to(&mut self, entry: &Entry, vouching: &Vouching) -> Result<bool> {
        let Entry { seq, time, event, .. } = entry;
        let in_its_course = match (event.kind, &vouching.stage) {
            (Kind::TokenAdded | Kind::TokenSuspended | Kind::PinChanged, stage) => matches!(
                stage,
                Stage::Ended { ending: Ending::Completed { .. }, at, entry: last }
                    if (*last..last + MAX_CONSEQUENCES).contains(seq)
                        && at.whole_seconds() == time.whole_seconds()
            ),
            (Kind::HoldReleased, Stage::Ended { ending: Ending::Completed { .. }, at, .. }) => {
                vouching.entries().contains(seq) && at.whole_seconds() == time.whole_seconds()
            }
            // Anyone can get into a stranger's log by being denied a code for her.
            (Kind::VouchcodeDenied, _) => false,
            (kind, _) => {
                (event.purpose.is_some() || kind == Kind::ChainAlert)
                    && vouching.entries().contains(seq)
            }
        };
        if !in_its_course {
            return Ok(false);
        }
        // A leaver's vouching is nothing to his namesake, but stays the asker's to dispute.
        let asker = self.account(&vouching.asker)?.name_at(*seq);
        let helper = self.account(&vouching.helper)?.name_at(*seq);
        let helper = helper.unwrap_or_else(|| vouching.helper.clone());
        // Whoever ends a hold is not the helper who vouched.
        let named = event.helper.as_ref().filter(|_| event.kind != Kind::HoldReleased);
        Ok(event.subject() == asker.as_ref() && named.is_none_or(|it| *it == helper))
    }

    pub fn clear_dispute(&mut self, login: &Login) -> Result<()> {
        let was_clear = self.change_account(login, |account| {
            let was_clear = account.disputes.is_empty();
            account.cleared.append(&mut account.disputes);
            was_clear
        })?;
        if was_clear {
            return Err(Error::Invalid(format!("Nothing about {login} is disputed.")));
        }
        self.record(Event::about(Kind::DisputeCleared, login))
    }
}
