//! The helper's side of the ceremony: a code is issued (steps 3 and 4 in section 4.2 of the
//! paper), and can be taken back. Each step logs what it does (9).

use std::collections::BTreeSet;

use vouch_types::{Contact, Event, Kind, Purpose, Span, Time};

use super::{Briefing, Finding, Party, Proof, Rules};
use crate::code::Code;
use crate::policy::SuspendReverse;
use crate::state::{Ending, Period, Stage, Vouching, is_within};
use crate::{Error, Records, Result};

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

impl VouchRequest {
    fn event(&self, kind: Kind) -> Event {
        let between = Event::between(kind, &self.helper.login, &self.asker.login);
        Event { contact: Some(self.contact), purpose: Some(self.purpose), ..between }
    }
}

fn failed(rule: &'static str, text: &str) -> Option<Finding> {
    Some(Finding { rule, passed: false, text: text.to_owned() })
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Issued {
    pub id: u64,
    pub expires_at: Time,
    pub helpers_needed: u8,
    /// As things stood before this code.
    pub briefing: Briefing,
    /// The asker now cannot vouch for the helper until he changes his PIN.
    pub reverse_suspended: bool,
}

impl<R: Records> Rules<'_, R> {
    /// Step 3. A denial is logged, and names the rule.
    pub fn brief(
        &mut self,
        proof: &Proof,
        request: &VouchRequest,
    ) -> Result<Result<Briefing, Finding>> {
        let (h, asker) = (&request.helper.login, &request.asker);
        let Some(objection) = self.objection(proof, request)? else {
            return self.briefing(&asker.login).map(Ok);
        };
        let denied =
            request.event(Kind::VouchcodeDenied).with_detail(format!("rule {}", objection.rule));
        let asker = asker.person.as_ref().map(|_| asker.login.clone());
        self.list_denial(h, Event { asker, ..denied })?;
        Ok(Err(objection))
    }

    /// Step 4, after step 3 once more: he may have taken minutes over his briefing.
    pub fn issue(
        &mut self,
        proof: &Proof,
        request: &VouchRequest,
    ) -> Result<Result<Issued, Finding>> {
        let VouchRequest { helper, asker, contact, purpose, code } = request;
        let (h, a, now) = (&helper.login, &asker.login, self.now);
        let briefing = match self.brief(proof, request)? {
            Ok(briefing) => briefing,
            Err(objection) => return Ok(Err(objection)),
        };
        let unknown = || Error::Invalid(format!("There is no account named {a}."));
        let person = self.with_teams(asker.person.as_ref().ok_or_else(unknown)?)?;

        let mut replaced = self.records.of_user::<Vouching>(a)?;
        replaced.retain(|each| each.helper == *h);
        self.withdraw_all(replaced, "a new one replaced it")?;
        let period = Period::starting(now, self.policy.vouchcode_lifetime(&person, *purpose));
        let id = self
            .records
            .log(Event { until: Some(period.until), ..request.event(Kind::VouchcodeIssued) })?;
        self.records.put(&Vouching {
            id,
            helper: h.clone(),
            asker: a.clone(),
            purpose: *purpose,
            contact: *contact,
            helper_remote_host: self.origin.remote_host.clone(),
            issued_at: now,
            stage: Stage::Open { code: code.clone(), period, wrong: 0 },
        })?;
        if *purpose != Purpose::Practice && self.makes_long_chain(h, a)? {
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
        Ok(Ok(Issued {
            id,
            expires_at: period.until,
            helpers_needed: self.policy.helpers_needed(&person, *purpose),
            briefing,
            reverse_suspended,
        }))
    }

    fn objection(&mut self, proof: &Proof, request: &VouchRequest) -> Result<Option<Finding>> {
        let VouchRequest { helper, asker, contact, purpose, .. } = request;
        if let Some(unfit) = self.unfit_proof(proof, helper)? {
            return Ok(Some(unfit));
        }
        let earlier = self.records.of_user::<Vouching>(&asker.login)?;
        let today = |each: &&Vouching| {
            each.helper == helper.login
                && is_within(each.issued_at, Span::days(1), self.now)
                && !matches!(each.ending(), Some((Ending::Practised, _)))
        };
        if earlier.iter().filter(today).count() >= MAX_CODES_A_DAY {
            return Ok(failed(
                "codes_a_day",
                "You have drawn too many codes for this asker today. Ask an admin.",
            ));
        }
        let findings = self.findings(helper, asker, Some(*contact), *purpose)?;
        // A dispute tells two people's vouchings apart by their places in the log.
        let is_held = earlier.iter().any(|it| it.helper == helper.login && it.hold().is_some());
        let held = failed("hold", "Your earlier vouching for this asker is still on hold.");
        Ok(findings.into_iter().find(|finding| !finding.passed).or(held.filter(|_| is_held)))
    }

    /// Why this proof does not let `helper` speak for anyone.
    pub(super) fn unfit_proof(&mut self, proof: &Proof, helper: &Party) -> Result<Option<Finding>> {
        if *proof.login() != helper.login || proof.token().is_none() || proof.is_backup_code() {
            return Ok(failed(
                "token",
                "Only a token can vouch: not a backup code, nor a temporary password.",
            ));
        }
        Ok(if self.still_proves(proof)? { None } else { failed("proof", Proof::STALE) })
    }

    /// The helper takes his code back. It works until the asker has finished.
    pub fn withdraw(&mut self, id: u64) -> Result<()> {
        let vouching = self.records.get::<Vouching>(&Vouching::key_of(id))?;
        self.withdraw_all(vouching.into_iter().collect(), "the helper took it back").map(drop)
    }

    /// Ends those of `vouchings` that are under way, and says how many there were. A hold rests on
    /// all of its vouchings, so one takes the others with it.
    pub(super) fn withdraw_all(&mut self, vouchings: Vec<Vouching>, why: &str) -> Result<usize> {
        let (held, mut live): (Vec<_>, Vec<_>) =
            self.still_live(vouchings)?.into_iter().partition(|each| each.hold().is_some());
        for asker in BTreeSet::from_iter(held.into_iter().map(|each| each.asker)) {
            live.extend(self.held_for(&asker)?);
        }
        let count = live.len();
        for vouching in live {
            let kind = vouching.hold().map_or(Kind::VouchcodeWithdrawn, |_| Kind::HoldCancelled);
            let withdrawn = vouching.event(kind).with_detail(why);
            self.end_vouching(vouching, Ending::Withdrawn, withdrawn)?;
        }
        Ok(count)
    }
}
