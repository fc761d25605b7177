//! The asker's side of the ceremony: her codes are redeemed (steps 6 and 7 in section 4.2 of the
//! paper), and turned into a way in (8).

use std::collections::BTreeSet;

use vouch_types::{Cause, Event, Kind, Login, Purpose, Secret, Span};

use super::factors::Tokencode;
use super::{Completion, Matched, Party, Prize, Refusal, Rules, Subject, Verdict};
use crate::code::Code;
use crate::state::{Ending, Period, Relation, Stage, Vouching};
use crate::{Error, Records, Result};

/// How long the asker has, after a right code, to choose her password, PIN or token.
const TIME_TO_FINISH: Span = Span::minutes(10);

/// A helper as the asker named him, if that could be a login, and the code that she typed.
type Typed = (Option<Party>, Code);

/// The factor that the asker still has.
#[derive(Clone)]
pub enum Claim {
    Pin(Matched),
    Tokencode(Secret),
}

/// Right codes, now spent. Only [`Rules::redeem`] makes one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Redeemed {
    asker: Login,
    purpose: Purpose,
    ids: Vec<u64>,
}

impl Redeemed {
    pub fn asker(&self) -> &Login {
        &self.asker
    }

    pub fn purpose(&self) -> Purpose {
        self.purpose
    }
}

/// Whether the code is right, if it was typed for this open vouching.
fn judge(vouching: &Vouching, (helper, typed): &Typed) -> Option<bool> {
    let Stage::Open { code, .. } = &vouching.stage else { return None };
    (helper.as_ref()?.login == vouching.helper).then(|| code == typed)
}

impl<R: Records> Rules<'_, R> {
    /// Whether a ceremony from this source is to be refused before any hashing. While a code is
    /// open none is, or junk from her office's address would shut her out with it.
    pub fn is_ceremony_limited(&mut self, subject: &Subject, source: &str) -> Result<bool> {
        let Some(asker) = subject.login() else { return self.is_source_limited(subject, source) };
        let is_open = |each: &Vouching| matches!(each.stage, Stage::Open { .. });
        Ok(self.is_source_limited(subject, source)?
            && !self.records.of_user::<Vouching>(asker)?.iter().any(is_open))
    }

    /// Steps 6 and 7. If all the codes are right, they get this one try, whatever lock or source
    /// limit stands, and no lock results. Codes for practice go no further.
    pub fn redeem(
        &mut self,
        subject: &Subject,
        source: &str,
        asker: Option<&Party>,
        claim: &Claim,
        codes: &[Typed],
    ) -> Result<Verdict<Redeemed>> {
        if self.is_token_only() {
            return self.refuse_unchecked(subject, Cause::NeedsToken);
        }
        let Some(asker) = asker.filter(|asker| subject.login() == Some(&asker.login)) else {
            return self.turn_away(subject, source, Cause::UnknownUser);
        };
        if let Some(bar) = subject.identity().map(|who| self.meet(who)).transpose()?.flatten() {
            return self.turn_away(subject, source, bar);
        }
        // The system's check may only have failed to answer, which must cost her no code.
        let mut parties = codes.iter().filter_map(|(helper, _)| helper.as_ref()).chain([asker]);
        if parties.any(|party| party.person.as_ref().is_some_and(|person| person.shut_out)) {
            return self.turn_away(subject, source, Cause::ShutOut);
        }
        let stored = self.records.of_user::<Vouching>(&asker.login)?;
        let helpers: Vec<Party> = codes.iter().filter_map(|(helper, _)| helper.clone()).collect();
        let mut named = self.still_live(stored)?;
        named.retain(|each| {
            matches!(each.stage, Stage::Open { .. })
                && helpers.iter().any(|helper| helper.login == each.helper)
        });
        let is_right = |typed: &Typed| named.iter().any(|each| judge(each, typed) == Some(true));
        let all_right = codes.iter().all(is_right);
        let Some(purpose) = named.first().filter(|_| all_right).map(|first| first.purpose) else {
            let cause = if named.is_empty() { Cause::NoVouching } else { Cause::WrongVouchcode };
            named.into_iter().try_for_each(|each| self.count_wrong(asker, each, codes))?;
            // A right tokencode is spent whatever else is wrong.
            if !self.is_source_limited(subject, source)? {
                self.check_claim(&asker.login, claim)?;
            }
            return self.turn_away(subject, source, cause);
        };

        let claim_right = self.check_claim(&asker.login, claim)?;
        let codes_right = named.iter().all(|vouching| vouching.purpose == purpose)
            && (purpose == Purpose::Pin) == matches!(claim, Claim::Tokencode(_));
        // Before the PIN has any say, so that being stopped here tells nothing about it.
        if codes_right && purpose == Purpose::Replacement && !self.allows_self_service() {
            return Err(Error::Denied(
                "A new token cannot be set up through this host (self_service). Your vouchcodes are \
                 still good: use them on a Vouch server, or on a host that allows it."
                    .to_owned(),
            ));
        }
        let fault = match claim {
            _ if !codes_right => Some(Cause::WrongVouchcode),
            Claim::Pin(_) if !claim_right => Some(Cause::WrongPin),
            Claim::Tokencode(_) if !claim_right => Some(Cause::WrongTokencode),
            _ => self.count_helpers(asker, &helpers, &named)?.err(),
        };
        if let Some(cause) = fault {
            for vouching in named {
                self.fail_use(asker, vouching, Ending::WrongPin, cause)?;
            }
            return self.refuse(subject, source, cause, None);
        }

        let ids = named.iter().map(|vouching| vouching.id).collect();
        for mut vouching in named {
            if purpose == Purpose::Practice {
                self.end_practice(vouching)?;
                continue;
            }
            vouching.stage = Stage::Used { period: Period::starting(self.now, TIME_TO_FINISH) };
            self.records.put(&vouching)?;
            self.record(self.use_event(&vouching, Kind::VouchcodeUsed))?;
        }
        Ok(Ok(Redeemed { asker: asker.login.clone(), purpose, ids }))
    }

    fn turn_away<T>(
        &mut self,
        subject: &Subject,
        source: &str,
        cause: Cause,
    ) -> Result<Verdict<T>> {
        match self.is_source_limited(subject, source)? {
            true => self.refuse_unchecked(subject, Cause::SourceLimit),
            false => self.refuse(subject, source, cause, None),
        }
    }

    /// Wrong codes end a vouching only once they add up to the odds that the paper allows.
    fn count_wrong(
        &mut self,
        asker: &Party,
        mut vouching: Vouching,
        codes: &[Typed],
    ) -> Result<()> {
        let guesses = codes.iter().filter(|typed| judge(&vouching, typed) == Some(false)).count();
        if let Stage::Open { code, wrong, .. } = &mut vouching.stage {
            *wrong += guesses as u64;
            if *wrong >= code.tries() {
                return self.fail_use(asker, vouching, Ending::Failed, Cause::WrongVouchcode);
            }
        }
        self.records.put(&vouching)
    }

    fn end_practice(&mut self, vouching: Vouching) -> Result<()> {
        let key = Relation::key_of(&vouching.helper, &vouching.asker);
        if let Some(mut relation) = self.records.get::<Relation>(&key)? {
            relation.latest.practice = Some(self.now);
            self.records.put(&relation)?;
        }
        let practised = self.use_event(&vouching, Kind::Practised);
        self.end_vouching(vouching, Ending::Practised, practised).map(drop)
    }

    fn check_claim(&mut self, asker: &Login, claim: &Claim) -> Result<bool> {
        Ok(match claim {
            Claim::Pin(matched) => matched.is(self.account(asker)?.pin.as_ref()),
            Claim::Tokencode(typed) => {
                matches!(self.spend_tokencode(asker, typed)?, Tokencode::Right { .. })
            }
        })
    }

    /// How many people stand behind these vouchings, all for one purpose, or why they do not
    /// let the asker in here and now.
    fn count_helpers(
        &mut self,
        asker: &Party,
        helpers: &[Party],
        vouchings: &[Vouching],
    ) -> Result<Result<u8, Cause>> {
        let mut uids = BTreeSet::new();
        let mut needed = self.policy.helpers_needed_on(&self.origin.host);
        for vouching in vouchings {
            let helper = helpers.iter().find(|helper| helper.login == vouching.helper);
            let (Some(helper), Some(person)) = (helper, &asker.person) else {
                return Ok(Err(Cause::Policy));
            };
            let findings =
                self.findings(helper, asker, Some(vouching.contact), vouching.purpose)?;
            if self.is_token_only() || findings.iter().any(|finding| !finding.passed) {
                return Ok(Err(Cause::Policy));
            }
            uids.extend(helper.person.as_ref().map(|person| person.uid));
            let person = self.with_teams(person)?;
            needed = needed.max(self.policy.helpers_needed(&person, vouching.purpose));
        }
        let count = u8::try_from(uids.len()).unwrap_or(u8::MAX);
        Ok(if count < needed { Err(Cause::NeedsMoreHelpers) } else { Ok(count) })
    }

    /// An event of the asker's making, flagged if she is where the helper was.
    pub(super) fn use_event(&self, vouching: &Vouching, kind: Kind) -> Event {
        let here = &self.origin.remote_host;
        Event {
            same_remote_host: here.is_some() && *here == vouching.helper_remote_host,
            ..vouching.event(kind)
        }
    }

    fn in_hand(&mut self, redeemed: &Redeemed) -> Result<Vec<Vouching>> {
        let mut vouchings = self.records.of_user::<Vouching>(&redeemed.asker)?;
        vouchings.retain(|each| redeemed.ids.contains(&each.id) && each.hold().is_none());
        self.still_live(vouchings)
    }

    /// Step 8. The asker has had minutes to type, so everything is checked once more.
    pub fn complete(
        &mut self,
        redeemed: &Redeemed,
        asker: &Party,
        helpers: &[Party],
        prize: Prize,
    ) -> Result<Verdict<Completion>> {
        let vouchings = self.in_hand(redeemed)?;
        let whole = vouchings.len() == redeemed.ids.len()
            && asker.login == redeemed.asker
            && prize.purpose() == redeemed.purpose;
        let counted = if whole {
            self.count_helpers(asker, helpers, &vouchings)?
        } else {
            Err(Cause::Changed)
        };
        let count = match counted {
            Ok(count) => count,
            Err(cause) => {
                for vouching in vouchings {
                    self.fail_use(asker, vouching, Ending::Failed, cause)?;
                }
                return Ok(Err(Refusal(cause)));
            }
        };
        self.grant_or_hold(&asker.login, vouchings, prize, count).map(Ok)
    }

    /// The asker hung up, or ran out of tries, after her codes were spent.
    pub fn abandon(&mut self, redeemed: &Redeemed) -> Result<()> {
        let vouchings = self.in_hand(redeemed)?;
        vouchings
            .into_iter()
            .try_for_each(|vouching| self.fail_vouching(vouching, Ending::Failed, Cause::Abandoned))
    }
}
