//! Agreeing to be a helper, stepping down, and proposing one.

use vouch_core::rules::{Need, Party, Proof, Subject};
use vouch_proto::{Outcome, reply};
use vouch_types::Login;

use super::{Service, names};
use crate::call::conversation::{Result, Stop, reply};
use crate::daemon::relations;
use crate::parts::directory;
use crate::parts::store::Rules;

const MAX_ASKERS: usize = 200;

async fn parties(askers: &[String]) -> Result<Vec<Party>> {
    if !(1..=MAX_ASKERS).contains(&askers.len()) {
        return Err(Stop::invalid(format!("Name from 1 to {MAX_ASKERS} askers.")));
    }
    let mut parties = Vec::new();
    for asker in askers {
        parties.push(names::party(asker).await?);
    }
    Ok(parties)
}

fn logins(parties: &[Party]) -> Vec<Login> {
    parties.iter().map(|party| party.login.clone()).collect()
}

impl Service<'_> {
    pub(super) fn agreement(&self) -> Result<Outcome> {
        let agreement = self.daemon.rulebook().agreement.clone();
        reply(&reply::Agreement { text: agreement.text, digest: agreement.digest })
    }

    /// The subject with its groups. An unknown one gets a stand-in that is never used, because
    /// its attempt is refused first.
    pub(super) async fn party_of(&mut self, subject: &Subject) -> Result<Party> {
        Ok(directory::party(subject.login().unwrap_or(&self.call.caller.login)).await?)
    }

    pub(super) async fn accept(
        &mut self,
        askers: &[String],
        digest: &str,
        may_enrol: bool,
    ) -> Result<Outcome> {
        let agreement = self.daemon.rulebook().agreement.clone();
        if agreement.digest != digest {
            return Err(Stop::invalid(
                "The agreement has changed since it was shown. Read it again.",
            ));
        }
        let (subject, askers) = (self.acting_subject().await?, parties(askers).await?);
        let helper = self.party_of(&subject).await?;
        let enrolled = if may_enrol { self.enrol_if_new(&subject).await? } else { None };
        let accept = move |rules: &mut Rules<'_, '_>, proof: &Proof| {
            rules.accept(proof, &helper, &askers, &agreement)?;
            Ok(reply::Askers { helper: helper.login, askers: logins(&askers) })
        };
        if let Some(proof) = enrolled {
            return reply(&self.write(move |rules| accept(rules, &proof)).await?);
        }
        let attempt = self.ask_factors(subject, Need::Token).await?;
        reply(&self.proved(attempt, Need::Token, accept).await?)
    }

    /// Spares a newcomer the wait for a second tokencode. Only a caller who may enrol the
    /// account learns whether it is enrolled.
    async fn enrol_if_new(&mut self, subject: &Subject) -> Result<Option<Proof>> {
        let authority = self.call.caller.authority_over(subject.login());
        let (Some(who), Ok(authority)) = (subject.identity(), authority) else { return Ok(None) };
        let login = who.login.clone();
        if self.read(move |rules| Ok(rules.account(&login)?.is_enrolled())).await? {
            return Ok(None);
        }
        self.talk.tell(format!("{} has yet to enrol, which comes first.", who.login), None).await?;
        let (serial, proof) = self.enrol(who, authority).await?;
        self.talk.tell(format!("Enrolled {} with token {serial}.", who.login), None).await?;
        Ok(proof)
    }

    pub(super) async fn decline(&mut self, askers: &[String]) -> Result<Outcome> {
        let (subject, askers) = (self.acting_subject().await?, logins(&parties(askers).await?));
        let attempt = self.ask_factors(subject, Need::Token).await?;
        let declined = self.proved(attempt, Need::Token, move |rules, proof| {
            rules.decline(proof, &askers)?;
            Ok(reply::Askers { helper: proof.login().clone(), askers })
        });
        reply(&declined.await?)
    }

    pub(super) async fn propose_helper(&mut self, name: &str) -> Result<Outcome> {
        self.require_self_service().await?;
        let (subject, helper) = (self.acting_subject().await?, names::party(name).await?);
        let asker = self.party_of(&subject).await?;
        let attempt = self.ask_factors(subject, Need::Token).await?;
        let proposed = self.proved(attempt, Need::Token, move |rules, proof| {
            let Some(person) = &helper.person else {
                return Err(vouch_core::Error::Invalid(format!(
                    "There is no account named {}.",
                    helper.login
                )));
            };
            rules.recognise(&person.into())?;
            let relation = rules.propose_helper(proof, &helper.login)?;
            relations::describe(rules, relation, &helper, &asker)
        });
        reply(&proposed.await?)
    }
}
