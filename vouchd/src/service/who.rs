//! Whom a caller may act as, and whose data it may read.

use vouch_core::caller::Rank;
use vouch_core::rules::{Identity, Need, Party, Subject};
use vouch_core::state::Place;
use vouch_types::{Cause, Login};

use super::Service;
use crate::call::Call;
use crate::call::conversation::{Result, Stop};
use crate::daemon::restrictions;
use crate::parts::directory::{self, account_check};

/// The account that the request names, or else the caller's own.
pub(super) async fn named_account(call: &Call) -> vouch_core::Result<Option<(Login, u32)>> {
    match &call.hello.user {
        Some(name) => directory::account(name).await,
        None => Ok(Some((call.caller.login.clone(), call.caller.uid))),
    }
}

pub(super) fn visit_ended() -> vouch_core::Error {
    vouch_core::Error::Denied("Your login has ended. Log in again.".to_owned())
}

impl Service<'_> {
    /// Takes the [`named_account`]. `None` if the caller may not act for it.
    pub(super) async fn subject_for(
        &mut self,
        account: Option<(Login, u32)>,
    ) -> Result<Option<Subject>> {
        let who = account.map(|(login, uid)| Identity::new(login, uid));
        if !self.call.caller.may_act_for(who.as_ref()) {
            return Ok(None);
        }
        let name = self.call.hello.user.clone().unwrap_or_default();
        Ok(Some(match who {
            Some(who) => Subject::Known(who),
            None => {
                Subject::Unknown(self.read(move |rules| rules.records.short_digest(&name)).await?)
            }
        }))
    }

    /// For a command that goes on to ask for the user's secrets. Only an admin is told that an
    /// account does not exist; through a front end it is refused like any other.
    pub(super) async fn acting_subject(&mut self) -> Result<Subject> {
        let account = named_account(self.call).await?;
        let subject = self
            .subject_for(account)
            .await?
            .ok_or_else(|| Stop::denied("Only root may name another user."))?;
        if self.call.caller.rank == Rank::Trusted {
            self.origin.actor = subject.login().cloned();
        }
        if subject.login().is_none() && self.call.caller.is_admin() {
            return Err(super::names::no_account(
                self.call.hello.user.as_deref().unwrap_or_default(),
            ));
        }
        Ok(subject)
    }

    pub(super) async fn require_self_service(&mut self) -> Result<()> {
        if !self.read(|rules| Ok(rules.allows_self_service())).await? {
            return Err(Stop::denied(
                "Tokens and helpers cannot be added through this host (self_service). Do it on a Vouch server, or ask an admin.",
            ));
        }
        Ok(())
    }

    /// A check that gives no answer refuses. It does so in the usual words, which a stranger
    /// learns nothing from.
    pub(super) async fn is_shut_out(&mut self, login: &Login) -> bool {
        let _head =
            self.daemon.caller_queues.head_of(format!("check {}", self.call.source()), 1).await;
        let answer = account_check::is_shut_out(&self.daemon.config, login).await;
        answer.inspect_err(|error| tracing::error!("refusing {login}: {error}")).unwrap_or(true)
    }

    /// The subject, with what the system's own account check says of it.
    pub(super) async fn checked_subject(&mut self, mut subject: Subject) -> Subject {
        // A name without an account waits for a check too, or a slow one would show which exist.
        let shut_out = self.is_shut_out(subject.login().unwrap_or(&self.call.caller.login)).await;
        if let Subject::Known(who) = &mut subject {
            who.shut_out = shut_out;
        }
        subject
    }

    /// The same for a helper or an asker.
    pub(super) async fn checked_party(&mut self, mut party: Party) -> Party {
        let login = party.person.as_ref().map_or(&self.call.caller.login, |it| &it.login);
        let shut_out = self.is_shut_out(login).await;
        party.person.iter_mut().for_each(|person| person.shut_out = shut_out);
        party
    }

    /// The same, with all else that may restrict a vouching for her.
    pub(super) async fn checked_asker(&mut self, asker: Party) -> Result<Party> {
        let asker = self.checked_party(asker).await;
        Ok(restrictions::asker(self.daemon, asker).await?)
    }

    /// For a request that takes no secret, and so passes no other check.
    async fn in_good_standing(&mut self, subject: Subject) -> Result<Login> {
        let Subject::Known(who) = self.checked_subject(subject).await else {
            return Err(Stop::refused(Cause::UnknownUser));
        };
        self.read(move |rules| rules.require_standing(&who).map(|()| who.login)).await
    }

    /// Who reports a call, or ends remembered logins. Doubt must cost nothing, and neither opens
    /// anything, so here a host's word will do.
    pub(super) async fn speaker(&mut self) -> Result<Login> {
        if !self.call.caller.reports_on_its_own_word() {
            return self.reader().await;
        }
        let subject = self.acting_subject().await?;
        self.in_good_standing(subject).await
    }

    /// The user whose status and log the caller may see.
    pub(super) async fn reader(&mut self) -> Result<Login> {
        Ok(self.reader_and_visit().await?.0)
    }

    /// The same, and the recent login on which that right rests, if it rests on one.
    pub(super) async fn reader_and_visit(&mut self) -> Result<(Login, Option<Place>)> {
        let (caller, hello) = (&self.call.caller, &self.call.hello);
        if let Some(name) = hello.user.as_ref().filter(|_| caller.is_admin()) {
            return Ok((self.recorded(name).await?, None));
        }
        let subject = self.acting_subject().await?;
        let Some(place) = caller.visit_needed(subject.login(), hello.pass.as_ref())? else {
            return Ok((self.in_good_standing(subject).await?, None));
        };
        if let Some(login) = subject.login().cloned() {
            let (who, there) = (login, place.clone());
            if self
                .read(move |rules| Ok(rules.account(&who)?.has_visited(&there, rules.now)))
                .await?
            {
                return Ok((self.in_good_standing(subject).await?, Some(place)));
            }
        }
        if hello.pass.is_some() {
            return Err(visit_ended().into());
        }
        let attempt = self.ask_factors(subject, Need::Passcode { helpers: 1 }).await?;
        self.proved(attempt, Need::Passcode { helpers: 1 }, move |rules, proof| {
            rules.record_visit(proof.login(), place.clone())?;
            Ok((proof.login().clone(), Some(place)))
        })
        .await
    }
}
