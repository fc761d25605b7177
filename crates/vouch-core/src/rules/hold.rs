//! What a completed vouching grants: at once or, if it is doubtful, after a hold that the real
//! owner can cancel.

use vouch_types::{Cause, Doubt, Event, Kind, Login, Method, Purpose, Span, text};

use super::tokens::MAX_TOKENS;
use super::{Briefing, Finding, Identity, Party, Prize, Proof, Rules, Success};
use crate::state::{Bearer, Ending, Hold, Lock, Period, Stage, TemporaryPassword, Token, Vouching};
use crate::{Error, Records, Result};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Completion {
    LoggedIn(Success),
    /// For so long. The caller is not told why, which would be to tell him of a report.
    Held(Span),
}

impl<R: Records> Rules<'_, R> {
    /// The vouchings behind her one hold, if she has one.
    pub fn held_for(&mut self, asker: &Login) -> Result<Vec<Vouching>> {
        let mut held = self.records.of_user::<Vouching>(asker)?;
        held.retain(|each| each.hold().is_some());
        Ok(held)
    }

    pub(super) fn cancel_hold(&mut self, asker: &Login, why: &str) -> Result<()> {
        let held = self.held_for(asker)?;
        self.withdraw_all(held, why).map(drop)
    }

    /// A caller who has her PIN can keep her tokens locked for the whole hold, so PIN and token
    /// cancel it even then. That shows a right PIN, so whoever has the token gets few tries.
    pub(super) fn object_despite_lock(&mut self, asker: &Login, pin_right: bool) -> Result<()> {
        let tries = self.account(asker)?.token_lock.strikes;
        if tries >= self.policy.login.lock_after || self.held_for(asker)?.is_empty() {
            Ok(())
        } else if pin_right {
            self.cancel_hold(asker, "its owner showed her token")
        } else {
            self.change_account(asker, |account| account.token_lock.strikes += 1)
        }
    }

    fn doubts(&mut self, asker: &Login, purpose: Purpose) -> Result<Vec<Doubt>> {
        let (networks, reports) = (self.account(asker)?.networks, self.reports_on(asker)?);
        let vouching = &self.policy.vouching;
        let holds = |doubt: &Doubt| match doubt {
            Doubt::NewNetwork => !networks.include(self.origin, vouching.window, self.now),
            Doubt::Reported => !reports.is_empty(),
            Doubt::Lasting => purpose != Purpose::Token,
        };
        Ok(Doubt::ALL
            .iter()
            .copied()
            .filter(|it| vouching.hold_when.contains(it))
            .filter(holds)
            .collect())
    }

    /// `vouchings` have passed every check, and are not empty.
    pub(super) fn grant_or_hold(
        &mut self,
        asker: &Login,
        vouchings: Vec<Vouching>,
        prize: Prize,
        helpers: u8,
    ) -> Result<Completion> {
        self.cancel_hold(asker, "a later vouching replaced it")?;
        let doubts = self.doubts(asker, prize.purpose())?;
        let Some(length) = self.policy.vouching.hold.filter(|_| !doubts.is_empty()) else {
            self.grant(asker, vouchings, prize, helpers)?;
            return Ok(Completion::LoggedIn(Success::new(asker.clone(), Method::Vouched)));
        };
        if prize.purpose() == Purpose::Replacement {
            self.make_room(asker)?;
        }
        let (recovery, now) = (vouchings[0].id, self.now);
        let hold = Hold { prize, helpers, recovery, since: now, left: length, counted_at: now };
        for mut vouching in vouchings {
            let held = self.use_event(&vouching, Kind::VouchingHeld);
            let held = held.with_detail(text::list(doubts.iter().map(|doubt| doubt.clause())));
            self.record(Event { until: Some(hold.until()), ..held })?;
            vouching.stage = Stage::Held(Box::new(hold.clone()));
            self.records.put(&vouching)?;
        }
        self.change_account(asker, |account| account.may_have_hold = true)?;
        Ok(Completion::Held(length))
    }

    /// Counts one step off her hold, and ends it if that was the last.
    pub(super) fn count_hold(&mut self, asker: &Login) -> Result<()> {
        let mut held = self.held_for(asker)?;
        let Some(mut hold) = held.first().and_then(Vouching::hold).cloned() else { return Ok(()) };
        if hold.count(self.now) {
            return self.end_hold(asker, held, hold);
        }
        held.iter_mut().try_for_each(|vouching| {
            vouching.stage = Stage::Held(Box::new(hold.clone()));
            self.records.put(vouching)
        })
    }

    fn end_hold(&mut self, asker: &Login, held: Vec<Vouching>, hold: Hold) -> Result<()> {
        // An error here would undo every sweep from now on.
        let fits = match &hold.prize {
            Prize::Token(token) => {
                self.records.of_user::<Token>(asker)?.len() < MAX_TOKENS
                    && self.records.get::<Token>(token.serial().as_str())?.is_none()
            }
            _ => true,
        };
        if !fits || !self.policy.allows(hold.prize.purpose()) {
            let mut held = held.into_iter();
            return held
                .try_for_each(|each| self.fail_vouching(each, Ending::Failed, Cause::Changed));
        }
        self.grant(asker, held, hold.prize, hold.helpers)
    }

    /// Whether a helper who did not vouch may end the hold, and what he should know first.
    pub fn brief_for_release(
        &mut self,
        proof: &Proof,
        helper: &Party,
        asker: &Party,
    ) -> Result<Result<Briefing, Finding>> {
        if let Some(unfit) = self.unfit_proof(proof, helper)? {
            return Ok(Err(unfit));
        }
        let held = self.held_for(&asker.login)?;
        let purpose = held.first().map_or(Purpose::Token, |first| first.purpose);
        let mut findings = self.findings(helper, asker, None, purpose)?.into_iter();
        // The held vouching has been counted toward her limit already.
        if let Some(failed) = findings.find(|it| !it.passed && it.rule != "max_per_asker") {
            return Ok(Err(failed));
        }
        let his = helper.person.iter().map(|person| self.records_of(&Identity::from(person)));
        let his = his.collect::<Result<Vec<_>>>()?.concat();
        if held.iter().any(|each| his.iter().any(|account| account.login == each.helper)) {
            let text = "You vouched, so ending the hold takes another helper, or root.".to_owned();
            return Ok(Err(Finding { rule: "release", passed: false, text }));
        }
        if held.is_empty() {
            return Err(no_hold(&asker.login));
        }
        self.briefing(&asker.login).map(Ok)
    }

    pub fn release_as_helper(
        &mut self,
        proof: &Proof,
        helper: &Party,
        asker: &Party,
        briefed: &Briefing,
    ) -> Result<Result<Purpose, Finding>> {
        if let Err(objection) = self.brief_for_release(proof, helper, asker)? {
            return Ok(Err(objection));
        }
        self.require_no_news(&asker.login, briefed)?;
        let released = Event::between(Kind::HoldReleased, &helper.login, &asker.login);
        self.release(&asker.login, released).map(Ok)
    }

    pub fn release_as_admin(&mut self, asker: &Login) -> Result<Purpose> {
        self.release(asker, Event::about(Kind::HoldReleased, asker))
    }

    fn release(&mut self, asker: &Login, released: Event) -> Result<Purpose> {
        let held = self.held_for(asker)?;
        let hold = held.first().and_then(Vouching::hold).cloned().ok_or_else(|| no_hold(asker))?;
        let purpose = hold.prize.purpose();
        self.record(released)?;
        self.grant(asker, held, hold.prize, hold.helpers).map(|()| purpose)
    }

    fn grant(
        &mut self,
        asker: &Login,
        vouchings: Vec<Vouching>,
        prize: Prize,
        helpers: u8,
    ) -> Result<()> {
        let period = Period::starting(self.now, self.policy.temporary_password.valid_for);
        let (until, serial) = match &prize {
            Prize::Password(_) => (Some(period.until), None),
            Prize::Pin(_) => (None, None),
            Prize::Token(token) => (None, Some(token.serial().clone())),
        };
        let (recovery, mut entry) = (vouchings[0].id, 0);
        for vouching in vouchings {
            // Whoever ends a hold is not the asker, so his address says nothing about her.
            let completed = match vouching.hold() {
                Some(_) => vouching.event(Kind::VouchingCompleted),
                None => self.use_event(&vouching, Kind::VouchingCompleted),
            };
            let completed = Event { until, serial: serial.clone(), ..completed };
            entry = self.end_vouching(vouching, Ending::Completed { recovery }, completed)?;
        }
        let mut password = None;
        match prize {
            Prize::Password(verifier) => {
                password = Some(TemporaryPassword { verifier, period, helpers })
            }
            Prize::Pin(verifier) => self.set_pin(asker, verifier)?,
            Prize::Token(token) => {
                let mut lost = self.records.of_user::<Token>(asker)?;
                lost.retain(|token| !token.is_backup());
                self.suspend_tokens(lost, "a vouching replaced it")?;
                self.add_token(&self.collected(&token, asker))?;
            }
        }
        let tokens =
            Vec::from_iter(self.security_keys(asker)?.iter().filter_map(Token::fingerprint));
        self.change_account(asker, |account| {
            (account.vouched, account.last_success) = (true, entry);
            // Whoever was vouched for has her PIN, and could reach into an earlier login of hers.
            // And a remembered security key may be the token that is missing.
            account.graces.retain(|grace| {
                matches!(&grace.bearer, Bearer::Keys(keys) if !keys.iter().any(|it| tokens.contains(it)))
            });
            if password.is_some() {
                (account.temporary_password, account.ended_password) = (password, None);
                account.password_lock = Lock::default();
            } else {
                account.token_lock = Lock::default();
            }
        })
    }
}

fn no_hold(asker: &Login) -> Error {
    Error::Invalid(format!("No vouching for {asker} is on hold."))
}
