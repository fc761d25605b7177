//! What a failed attempt leaves behind: a count against its source, and a line in the log
//! unless there is a flood of them.

use vouch_types::{Cause, Event, Kind, Login, Span, Time};

use super::{Identity, Rules};
use crate::state::{Failures, Period, Tally};
use crate::{Records, Result};

const SOURCE_PERIOD: Span = Span::minutes(10);
const TALLY_PERIOD: Span = Span::hours(1);
/// Refusals for one account that get a line of their own in each `TALLY_PERIOD`.
const LISTED_PER_PERIOD: u64 = 30;

/// Whose account an attempt is for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    Known(Identity),
    /// The name is often a mistyped password, so only a short keyed digest of it is kept. That
    /// is enough for `source_limit` to treat it as it would a real account.
    Unknown(u16),
}

impl Subject {
    pub fn identity(&self) -> Option<&Identity> {
        match self {
            Self::Known(who) => Some(who),
            Self::Unknown(_) => None,
        }
    }

    pub fn login(&self) -> Option<&Login> {
        self.identity().map(|who| &who.login)
    }

    pub fn failures_key(&self, source: &str) -> String {
        match self {
            Self::Known(who) => format!("{}:{source}", who.login),
            Self::Unknown(digest) => format!(":{digest:04x}:{source}"),
        }
    }
}

/// A refusal, whose traces have been written and must be committed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refusal(pub Cause);

pub type Verdict<T> = Result<T, Refusal>;

impl<R: Records> Rules<'_, R> {
    fn failures(&mut self, subject: &Subject, source: &str) -> Result<Option<Failures>> {
        let stored = self.records.get::<Failures>(&subject.failures_key(source))?;
        Ok(stored.filter(|failures| failures.period.holds(self.now)))
    }

    /// Whether attempts from this source are to be refused unchecked.
    pub fn is_source_limited(&mut self, subject: &Subject, source: &str) -> Result<bool> {
        let limit = self.policy.login.source_limit;
        Ok(self.failures(subject, source)?.is_some_and(|failures| failures.count >= limit))
    }

    /// The sources that are refused for this account, each with its end, the latest first.
    pub fn limited_sources(&mut self, login: &Login) -> Result<Vec<(String, Time)>> {
        let (limit, prefix) = (self.policy.login.source_limit, format!("{login}:"));
        let all = self.records.of_user::<Failures>(login)?;
        let mut limited: Vec<_> = all
            .iter()
            .filter(|each| each.count >= limit && each.period.holds(self.now))
            .filter_map(|each| {
                Some((each.key.strip_prefix(&prefix)?.to_owned(), each.period.until))
            })
            .collect();
        limited.sort_by_key(|(_, until)| std::cmp::Reverse(*until));
        Ok(limited)
    }

    /// Every failure counts against its source, whichever factor was wrong. If some did not,
    /// the moment at which the limit took hold would show that one factor had been right.
    pub(super) fn refuse<T>(
        &mut self,
        subject: &Subject,
        source: &str,
        cause: Cause,
        locked_until: Option<Time>,
    ) -> Result<Verdict<T>> {
        let fresh = Period::starting(self.now, SOURCE_PERIOD);
        let (count, period) =
            self.failures(subject, source)?.map_or((1, fresh), |old| (old.count + 1, old.period));
        let period = if count < self.policy.login.source_limit { period } else { fresh };
        let user = subject.login().cloned();
        self.records.put(&Failures {
            key: subject.failures_key(source),
            user: user.clone(),
            count,
            period,
        })?;
        if locked_until.is_some() {
            let locked =
                Event { user: user.clone(), until: locked_until, ..Event::new(Kind::Locked) };
            self.records.alert(Event { cause: Some(cause), ..locked });
        }
        let event = Event { user, cause: Some(cause), locked_until, ..Event::new(Kind::Refused) };
        self.list_refusals(event, 1)?;
        Ok(Err(Refusal(cause)))
    }

    /// A refusal made without looking at either factor.
    pub(super) fn refuse_unchecked<T>(
        &mut self,
        subject: &Subject,
        cause: Cause,
    ) -> Result<Verdict<T>> {
        self.note_unchecked(subject.login(), cause, 1)?;
        Ok(Err(Refusal(cause)))
    }

    /// Logs `count` refusals that the daemon made without a transaction each.
    pub fn note_unchecked(&mut self, user: Option<&Login>, cause: Cause, count: u64) -> Result<()> {
        let event = Event { user: user.cloned(), cause: Some(cause), ..Event::new(Kind::Refused) };
        self.list_refusals(event, count)
    }

    /// At most one of the `count` gets a line. Whether it does depends on the numbers alone,
    /// never on the cause.
    fn list_refusals(&mut self, event: Event, count: u64) -> Result<()> {
        let mut all = self.tally(None)?;
        if all.listed_for_all >= self.policy.log.refusals_per_hour {
            return self.leave_unlisted(all, event, count);
        }
        let own = event.user.as_ref().map(|user| self.tally(Some(user))).transpose()?;
        all.listed_for_all += u32::from(own.as_ref().unwrap_or(&all).listed < LISTED_PER_PERIOD);
        self.records.put(&all)?;
        let mut tally = own.unwrap_or(all);
        if tally.listed >= LISTED_PER_PERIOD {
            return self.leave_unlisted(tally, event, count);
        }
        tally.listed += 1;
        self.record(event)?;
        if count > 1 { self.add_unlisted(tally, count - 1) } else { self.records.put(&tally) }
    }

    /// The journal still hears of one right factor, so that a flood cannot hide a stolen one.
    fn leave_unlisted(&mut self, tally: Tally, event: Event, count: u64) -> Result<()> {
        if matches!(event.cause, Some(Cause::WrongPin | Cause::WrongPasscode)) {
            self.records.alert(event);
        }
        self.add_unlisted(tally, count)
    }

    /// Anyone with a token can be denied a code for anyone, so these have a limit too.
    pub(super) fn list_denial(&mut self, helper: &Login, event: Event) -> Result<()> {
        let mut tally = self.tally(Some(helper))?;
        if tally.denials >= LISTED_PER_PERIOD {
            return self.add_unlisted(tally, 1);
        }
        tally.denials += 1;
        self.records.put(&tally)?;
        self.record(event)
    }

    /// A summary is logged for the first unlisted refusal, whenever their number has grown
    /// tenfold, and at the end of the period.
    fn add_unlisted(&mut self, mut tally: Tally, count: u64) -> Result<()> {
        tally.unlisted += count;
        if tally.unlisted >= tally.summarised * 10 {
            self.summarise(&mut tally)?;
        }
        self.records.put(&tally)
    }

    fn tally(&mut self, user: Option<&Login>) -> Result<Tally> {
        match self.records.get::<Tally>(&Tally::key_of(user))? {
            Some(tally) if tally.period.holds(self.now) => return Ok(tally),
            Some(old) => self.close_tally(old)?,
            None => {}
        }
        let period = Period::starting(self.now, TALLY_PERIOD);
        Ok(Tally {
            user: user.cloned(),
            listed: 0,
            denials: 0,
            listed_for_all: 0,
            unlisted: 0,
            summarised: 0,
            period,
        })
    }

    pub(super) fn close_tally(&mut self, mut tally: Tally) -> Result<()> {
        if tally.unlisted > tally.summarised {
            self.summarise(&mut tally)?;
        }
        self.records.delete(&tally)
    }

    fn summarise(&mut self, tally: &mut Tally) -> Result<()> {
        tally.summarised = tally.unlisted;
        let summary = Event::new(Kind::RefusalsSummarised);
        self.record(Event { user: tally.user.clone(), count: Some(tally.unlisted), ..summary })
    }
}
