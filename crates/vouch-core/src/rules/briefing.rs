//! What a helper should know before he trusts a caller, and how he warns the others.

use vouch_types::{Event, Kind, Login, Purpose, Span, Time};

use super::{Party, Rules};
use crate::state::{Phone, Relation, Token, Vouching, is_within};
use crate::{Error, Records, Result};

const REPORT_STANDS: Span = Span::days(1);
/// Standing reports of one helper, which bounds the mail that he can cause.
const MAX_REPORTS: usize = 5;

/// It is made from her own records, and never from the log.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Briefing {
    pub last_token_use: Option<Time>,
    /// Codes issued for her within the window, practice aside.
    pub asked_lately: usize,
    pub reports: Vec<(Login, Time)>,
    pub phone: Option<Phone>,
    pub phone_is_new: bool,
    pub hold: Option<HoldInBrief>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HoldInBrief {
    pub recovery: u64,
    pub helpers: Vec<Login>,
    pub purpose: Purpose,
    pub until: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reported {
    pub withdrawn: usize,
    /// Whether it stands. It does not if he has made too many.
    pub stands: bool,
    /// Whether anyone hears of it now. They do once a day.
    pub is_news: bool,
}

impl<R: Records> Rules<'_, R> {
    fn standing_report(&self, relation: &Relation) -> Option<Time> {
        relation.latest.report.filter(|at| is_within(*at, REPORT_STANDS, self.now))
    }

    pub(super) fn reports_on(&mut self, asker: &Login) -> Result<Vec<(Login, Time)>> {
        let relations = self.records.of_user::<Relation>(asker)?.into_iter();
        Ok(relations
            .filter_map(|each| Some((each.helper.clone(), self.standing_report(&each)?)))
            .collect())
    }

    /// Only for a helper who has passed every rule.
    pub(super) fn briefing(&mut self, asker: &Login) -> Result<Briefing> {
        let (window, now) = (self.policy.vouching.window, self.now);
        let tokens = self.records.of_user::<Token>(asker)?;
        let (asked, held) = (self.received_by(asker)?, self.held_for(asker)?);
        let is_recent = |each: &&Vouching| {
            each.purpose != Purpose::Practice && is_within(each.issued_at, window, now)
        };
        let phone = self.account(asker)?.phone;
        Ok(Briefing {
            last_token_use: tokens
                .iter()
                .filter(|it| !it.is_backup())
                .filter_map(|it| it.last_used)
                .max(),
            asked_lately: asked.iter().filter(is_recent).count(),
            reports: self.reports_on(asker)?,
            phone_is_new: phone.as_ref().is_some_and(|phone| is_within(phone.set_at, window, now)),
            phone,
            hold: held.first().and_then(Vouching::hold).map(|hold| HoldInBrief {
                recovery: hold.recovery,
                helpers: held.iter().map(|each| each.helper.clone()).collect(),
                purpose: hold.prize.purpose(),
                until: hold.until(),
            }),
        })
    }

    /// A helper may take minutes over his briefing, and must not act past a warning that came since.
    pub fn require_no_news(&mut self, asker: &Login, briefed: &Briefing) -> Result<()> {
        let (now, held) = (self.briefing(asker)?, |it: &Briefing| Some(it.hold.as_ref()?.recovery));
        let news = if now.reports.iter().any(|report| !briefed.reports.contains(report)) {
            "A helper has just reported a doubtful call"
        } else if held(&now).is_some_and(|recovery| Some(recovery) != held(briefed)) {
            "Another vouching is on hold now"
        } else {
            return Ok(());
        };
        Err(Error::Denied(format!("{news}. Start again, and read the briefing.")))
    }

    /// "Someone called as this person, and I doubt it." It takes no secret, so it can only make
    /// things harder for a caller, and takes back nothing but the helper's own word.
    pub fn report(&mut self, helper: &Party, asker: &Party) -> Result<Reported> {
        let (h, a) = (&helper.login, &asker.login);
        let relation = self.records.get::<Relation>(&Relation::key_of(h, a))?;
        let has_ground = self.basis(helper, asker, relation.as_ref())?.holds();
        let mut relation =
            relation.filter(|it| it.is_accepted() && has_ground).ok_or_else(|| {
                Error::Denied(format!(
                    "Only an accepted helper of {a} can report a call. Tell an admin."
                ))
            })?;
        let withdrawn = self.withdraw_between(h, a, "the helper reported the call")?;
        let his = self.records.of_helper::<Relation>(h)?;
        let stands = self.standing_report(&relation).is_some()
            || his.iter().filter_map(|it| self.standing_report(it)).count() < MAX_REPORTS;
        let latest = &mut relation.latest;
        let is_news =
            stands && latest.told.is_none_or(|told| !is_within(told, REPORT_STANDS, self.now));
        if is_news {
            latest.told = Some(self.now);
            self.record(Event::between(Kind::CallReported, h, a))?;
        }
        if stands {
            latest.report = Some(self.now);
            self.records.put(&relation)?;
        }
        Ok(Reported { withdrawn, stands, is_news })
    }
}
