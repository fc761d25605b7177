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
        let (is_new, has_password) = self.change_account(&subject, |account| {
            let has_room = won.is_some() || account.disputes.len() < MAX_DISPUTES;
            (has_room && account.disputes.insert(number), account.temporary_password.is_some())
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
        let drawn = self.records.of_helper::<Vouching>(by)?;
        self.withdraw_all(drawn, "the helper disputed an entry")?;

        // An intruder who won a PIN or a token this way would otherwise keep it. One who holds a
        // temporary password must not get at her backup codes by disputing an old new PIN.
        if let Some(purpose @ (Purpose::Pin | Purpose::Replacement)) = won.filter(|_| is_new) {
            let mut tainted = self.records.of_user::<Token>(&subject)?;
            tainted.retain(|token| !token.is_backup() || purpose == Purpose::Pin && !has_password);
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
                let cleared = self.account(&vouching.asker)?.cleared;
                let is_cleared = cleared.range(vouching.entries()).next().is_some();
                return Ok((vouching.asker == *by || !is_cleared).then_some(vouching));
            }
        }
        Ok(None)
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
        let mut name_then =
            |login: &Login| Ok(self.account(login)?.name_at(*seq).unwrap_or_else(|| login.clone()));
        let (asker, helper) = (name_then(&vouching.asker)?, name_then(&vouching.helper)?);
        Ok(event.subject() == Some(&asker) && event.helper.as_ref().is_none_or(|it| *it == helper))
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
