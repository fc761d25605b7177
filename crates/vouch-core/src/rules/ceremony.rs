//! The ceremony's three transactions: a code is issued (steps 3 and 4 in section 4.2 of the
//! paper), redeemed (6 and 7), and turned into a way in (8). Each logs what it does (9).

use std::collections::BTreeSet;

use vouch_types::{Cause, Contact, Event, Kind, Login, Method, Purpose, Secret, Span, Time};

use super::factors::Tokencode;
use super::{Finding, Matched, Party, Proof, Refusal, Rules, Subject, Success, Verdict};
use crate::code::Code;
use crate::policy::SuspendReverse;
use crate::state::{
    Ending, Lock, Period, Stage, TemporaryPassword, Token, Verifier, Vouching, is_within,
};
use crate::{Error, Records, Result};

/// How long the asker has, after a right code, to choose her password, PIN or token.
const TIME_TO_FINISH: Span = Span::minutes(10);
/// Codes that one helper can draw for one asker in a day, which bounds her mail and her log.
const MAX_CODES_A_DAY: usize = 100;

pub struct VouchRequest {
    pub helper: Party,
    pub asker: Party,
    pub contact: Contact,
    pub purpose: Purpose,
    /// Fresh randomness, of the policy's length.
    pub code: Code,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Issued {
    pub id: u64,
    pub expires_at: Time,
    pub helpers_needed: u8,
    /// Codes issued for this asker within the window, before this one.
    pub asked_lately: usize,
    /// The asker now cannot vouch for the helper until he changes his PIN.
    pub reverse_suspended: bool,
}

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

/// What the asker chose.
#[derive(Clone)]
pub enum Prize {
    Password(Verifier),
    Pin(Verifier),
    /// One whose code she has shown.
    Token(Box<Token>),
}

impl Prize {
    fn purpose(&self) -> Purpose {
        match self {
            Self::Password(_) => Purpose::Token,
            Self::Pin(_) => Purpose::Pin,
            Self::Token(_) => Purpose::Replacement,
        }
    }
}

impl<R: Records> Rules<'_, R> {
    /// Steps 3 and 4. A denial is logged, and names the rule.
    pub fn issue(
        &mut self,
        proof: &Proof,
        request: &VouchRequest,
    ) -> Result<Result<Issued, Finding>> {
        let VouchRequest { helper, asker, contact, purpose, code } = request;
        let (h, a, now) = (&helper.login, &asker.login, self.now);
        let earlier = self.records.of_user::<Vouching>(a)?;
        let event = |kind: Kind| Event {
            contact: Some(*contact),
            purpose: Some(*purpose),
            ..Event::between(kind, h, a)
        };
        if let Some(objection) = self.objection(proof, request, &earlier)? {
            let denied =
                event(Kind::VouchcodeDenied).with_detail(format!("rule {}", objection.rule));
            self.list_denial(
                h,
                Event { asker: asker.person.as_ref().map(|_| a.clone()), ..denied },
            )?;
            return Ok(Err(objection));
        }
        let unknown = || Error::Invalid(format!("There is no account named {a}."));
        let person = self.with_teams(asker.person.as_ref().ok_or_else(unknown)?)?;

        self.withdraw_between(h, a, "a new one replaced it")?;
        let period = Period::starting(now, self.policy.vouchcode_lifetime(&person, *purpose));
        let id = self
            .records
            .log(Event { until: Some(period.until), ..event(Kind::VouchcodeIssued) })?;
        self.records.put(&Vouching {
            id,
            helper: h.clone(),
            asker: a.clone(),
            purpose: *purpose,
            contact: *contact,
            helper_remote_host: self.origin.remote_host.clone(),
            issued_at: now,
            stage: Stage::Open { code: code.clone(), period },
        })?;
        if self.makes_long_chain(h, a)? {
            self.record(Event::between(Kind::ChainAlert, h, a))?;
        }
        let reverse_suspended = match self.policy.vouching.suspend_reverse {
            SuspendReverse::Always => true,
            SuspendReverse::InPerson => *contact == Contact::InPerson,
            SuspendReverse::Never => false,
        };
        if reverse_suspended {
            self.change_account(h, |account| account.pin_exposed_to.insert(a.clone()))?;
        }
        let window = self.policy.vouching.window;
        Ok(Ok(Issued {
            id,
            expires_at: period.until,
            helpers_needed: self.policy.helpers_needed(&person, *purpose),
            asked_lately: earlier
                .iter()
                .filter(|each| is_within(each.issued_at, window, now))
                .count(),
            reverse_suspended,
        }))
    }

    fn objection(
        &mut self,
        proof: &Proof,
        request: &VouchRequest,
        earlier: &[Vouching],
    ) -> Result<Option<Finding>> {
        let VouchRequest { helper, asker, contact, purpose, .. } = request;
        let failed = |rule: &'static str, text: &str| {
            Some(Finding { rule, passed: false, text: text.to_owned() })
        };
        if *proof.login() != helper.login || proof.token().is_none() || proof.is_backup_code() {
            return Ok(failed(
                "token",
                "Only a token can vouch: not a backup code, nor a temporary password.",
            ));
        }
        if !self.still_proves(proof)? {
            return Ok(failed("proof", Proof::STALE));
        }
        let today = |each: &&Vouching| {
            each.helper == helper.login && is_within(each.issued_at, Span::days(1), self.now)
        };
        if earlier.iter().filter(today).count() >= MAX_CODES_A_DAY {
            return Ok(failed(
                "codes_a_day",
                "You have drawn too many codes for this asker today. Ask an admin.",
            ));
        }
        Ok(self
            .findings(helper, asker, Some(*contact), *purpose)?
            .into_iter()
            .find(|finding| !finding.passed))
    }

    /// Steps 6 and 7. All the codes are judged together, and each vouching that is named gets
    /// this one try. A lock does not stand in the way, and none results.
    pub fn redeem(
        &mut self,
        subject: &Subject,
        source: &str,
        asker: Option<&Party>,
        claim: &Claim,
        codes: &[(Option<Party>, Code)],
    ) -> Result<Verdict<Redeemed>> {
        if self.is_token_only() {
            return self.refuse_unchecked(subject, Cause::NeedsToken);
        }
        if self.is_source_limited(subject, source)? {
            return self.refuse_unchecked(subject, Cause::SourceLimit);
        }
        let Some(asker) = asker.filter(|asker| subject.login() == Some(&asker.login)) else {
            return self.refuse(subject, source, Cause::UnknownUser, None);
        };
        if let Some(bar) = subject.identity().map(|who| self.meet(who)).transpose()?.flatten() {
            return self.refuse(subject, source, bar, None);
        }
        // The system's check may only have failed to answer, which must cost her no code.
        let mut parties = codes.iter().filter_map(|(helper, _)| helper.as_ref()).chain([asker]);
        if parties.any(|party| party.person.as_ref().is_some_and(|person| person.shut_out)) {
            return self.refuse(subject, source, Cause::ShutOut, None);
        }
        // First, so that a right tokencode is spent whatever else is wrong.
        let claim_right = self.check_claim(&asker.login, claim)?;
        let stored = self.records.of_user::<Vouching>(&asker.login)?;
        let helpers: Vec<Party> = codes.iter().filter_map(|(helper, _)| helper.clone()).collect();
        let mut named = self.still_live(stored)?;
        named.retain(|each| {
            matches!(each.stage, Stage::Open { .. })
                && helpers.iter().any(|helper| helper.login == each.helper)
        });
        let Some(purpose) = named.first().map(|first| first.purpose) else {
            return self.refuse(subject, source, Cause::NoVouching, None);
        };

        let is_for = |vouching: &Vouching, (helper, typed): &(Option<Party>, Code)| {
            helper.as_ref().is_some_and(|helper| helper.login == vouching.helper)
                && matches!(&vouching.stage, Stage::Open { code, .. } if code == typed)
        };
        let codes_right =
            codes.iter().all(|typed| named.iter().any(|vouching| is_for(vouching, typed)))
                && named.iter().all(|vouching| vouching.purpose == purpose)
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
                let guessed = codes.iter().any(|typed| is_for(&vouching, typed));
                self.fail_use(
                    asker,
                    vouching,
                    if guessed { Ending::WrongPin } else { Ending::Failed },
                    cause,
                )?;
            }
            return self.refuse(subject, source, cause, None);
        }

        let ids = named.iter().map(|vouching| vouching.id).collect();
        for mut vouching in named {
            vouching.stage = Stage::Used { period: Period::starting(self.now, TIME_TO_FINISH) };
            self.records.put(&vouching)?;
            self.record(self.use_event(&vouching, Kind::VouchcodeUsed))?;
        }
        Ok(Ok(Redeemed { asker: asker.login.clone(), purpose, ids }))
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
        vouchings.retain(|vouching| redeemed.ids.contains(&vouching.id));
        self.still_live(vouchings)
    }

    /// Step 8. The asker has had minutes to type, so everything is checked once more.
    pub fn complete(
        &mut self,
        redeemed: &Redeemed,
        asker: &Party,
        helpers: &[Party],
        prize: Prize,
    ) -> Result<Verdict<Success>> {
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

        let (until, serial) = match &prize {
            Prize::Password(_) => (Some(self.password_period().until), None),
            Prize::Pin(_) => (None, None),
            Prize::Token(token) => (None, Some(token.serial().clone())),
        };
        let (recovery, mut entry) = (redeemed.ids[0], 0);
        for vouching in vouchings {
            let completed = self.use_event(&vouching, Kind::VouchingCompleted);
            let completed = Event { until, serial: serial.clone(), ..completed };
            entry = self.end_vouching(vouching, Ending::Completed { recovery }, completed)?;
        }
        self.grant(&asker.login, prize, count)?;
        self.change_account(&asker.login, |account| {
            (account.vouched, account.last_success) = (true, entry)
        })?;
        Ok(Ok(Success { login: asker.login.clone(), method: Method::Vouched }))
    }

    fn password_period(&self) -> Period {
        Period::starting(self.now, self.policy.temporary_password.valid_for)
    }

    fn grant(&mut self, asker: &Login, prize: Prize, helpers: u8) -> Result<()> {
        match prize {
            Prize::Password(verifier) => {
                let password =
                    TemporaryPassword { verifier, period: self.password_period(), helpers };
                return self.change_account(asker, |account| {
                    (account.temporary_password, account.ended_password) = (Some(password), None);
                    account.password_lock = Lock::default();
                });
            }
            Prize::Pin(verifier) => self.set_pin(asker, verifier)?,
            Prize::Token(token) => {
                let mut lost = self.records.of_user::<Token>(asker)?;
                lost.retain(|token| !token.is_backup());
                self.suspend_tokens(lost, "a vouching replaced it")?;
                self.add_token(&self.collected(&token, asker))?;
            }
        }
        self.change_account(asker, |account| account.token_lock = Lock::default())
    }

    /// The asker hung up, or ran out of tries, after her codes were spent.
    pub fn abandon(&mut self, redeemed: &Redeemed) -> Result<()> {
        let vouchings = self.in_hand(redeemed)?;
        vouchings
            .into_iter()
            .try_for_each(|vouching| self.fail_vouching(vouching, Ending::Failed, Cause::Abandoned))
    }

    /// The helper takes his code back. It works until the asker has finished.
    pub fn withdraw(&mut self, id: u64) -> Result<()> {
        let vouching = self.records.get::<Vouching>(&Vouching::key_of(id))?;
        self.withdraw_all(vouching.into_iter().collect(), "the helper took it back").map(drop)
    }

    /// Ends those of `vouchings` that are under way, and says how many there were.
    pub(super) fn withdraw_all(&mut self, vouchings: Vec<Vouching>, why: &str) -> Result<usize> {
        let live = self.still_live(vouchings)?;
        let count = live.len();
        for vouching in live {
            let withdrawn = vouching.event(Kind::VouchcodeWithdrawn).with_detail(why);
            self.end_vouching(vouching, Ending::Withdrawn, withdrawn)?;
        }
        Ok(count)
    }
}
