//! What users do to their own accounts.

use vouch_core::rules::{Need, Proof};
use vouch_core::state::Token;
use vouch_core::typed;
use vouch_proto::{Outcome, reply};
use vouch_types::Serial;

use super::{Service, done, status};
use crate::call::conversation::{Result, Stop, reply};

impl Service<'_> {
    /// The new PIN is judged before the old one is checked, so a weak choice spends no code.
    pub(super) async fn change_pin(&mut self) -> Result<Outcome> {
        let subject = self.acting_subject().await?;
        let factors = self.ask_typed(&subject, Need::Token).await?;
        let new = self.choose_pin(subject.login().unwrap_or(&self.call.caller.login)).await?;
        if typed::normal(&new) == typed::normal(factors.first()) {
            return Err(Stop::invalid("The new PIN is the same as the old one."));
        }
        let attempt = self.attempt(subject, factors).await?;
        let new = self.new_verifier(new, None, false).await?;
        self.proved(attempt, Need::Token, |rules, proof| rules.change_pin(proof, new)).await?;
        done()
    }

    pub(super) async fn add_own_token(&mut self) -> Result<Outcome> {
        let proof = self.prove_for_new_token().await?;
        let token = self.confirm_new_token(proof.login()).await?;
        self.store_own_token(proof, token).await
    }

    pub(super) async fn prove_for_new_token(&mut self) -> Result<Proof> {
        self.require_self_service().await?;
        let subject = self.acting_subject().await?;
        let attempt = self.ask_factors(subject, Need::Token).await?;
        self.proved(attempt, Need::Token, |_, proof| Ok(proof.clone())).await
    }

    pub(super) async fn store_own_token(&mut self, proof: Proof, token: Token) -> Result<Outcome> {
        let added = self.write(move |rules| {
            rules.add_own_token(&proof, &token).map(|()| status::token(&token, rules.now))
        });
        reply(&added.await?)
    }

    pub(super) async fn forget(&mut self) -> Result<Outcome> {
        let user = self.speaker().await?;
        let forgotten =
            self.write(move |rules| Ok(reply::Forgotten { forgotten: rules.forget(&user)?, user }));
        reply(&forgotten.await?)
    }

    pub(super) async fn token_lost(&mut self, serial: Option<Serial>) -> Result<Outcome> {
        let (subject, need) = (self.acting_subject().await?, Need::Passcode { helpers: 1 });
        let attempt = self.ask_factors(subject, need).await?;
        let serials = self
            .proved(attempt, need, move |rules, proof| rules.report_lost(proof, serial.as_ref()))
            .await?;
        reply(&reply::Serials { serials })
    }

    /// An admin who names no user disputes on behalf of whomever the entry is about.
    pub(super) async fn dispute(&mut self, seq: u64) -> Result<Outcome> {
        let for_anyone = self.call.caller.is_admin() && self.call.hello.user.is_none();
        let reader = self.reader().await?;
        let user = self.write(move |rules| {
            let entry = rules.records.entry_at(seq)?;
            let subject =
                entry.as_ref().and_then(|entry| entry.event.subject()).filter(|_| for_anyone);
            rules.dispute(subject.unwrap_or(&reader), entry.as_ref())
        });
        reply(&reply::Disputed { seq, user: user.await? })
    }
}
