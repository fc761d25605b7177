//! Enrolling: a PIN, and proof of a token.

use vouch_core::code::{Code, INVITATION_LENGTH};
use vouch_core::rules::{Authority, Identity, Proof};
use vouch_proto::{Outcome, Prompt, reply};
use vouch_types::{Cause, Serial};

use super::Service;
use super::choose::TRIES;
use crate::call::conversation::{Result, Stop, reply};

impl Service<'_> {
    /// `vouchctl enroll`.
    pub(super) async fn enroll(&mut self, with_invitation: bool) -> Result<Outcome> {
        let subject = self.acting_subject().await?;
        let caller = &self.call.caller;
        let (user, authority) = if with_invitation {
            let typed = self.talk.ask(Prompt::Invitation).await?;
            let invited = self.invitation(&subject, &typed).await?;
            if invited.is_none() {
                self.daemon.count_unchecked(subject.login(), Cause::WrongInvitation, &self.origin);
            }
            let mistyped = Code::parse(&typed, INVITATION_LENGTH).is_none();
            let why = if mistyped {
                "That invitation is mistyped."
            } else {
                "That invitation is wrong, used or expired."
            };
            invited
                .map(|(user, code)| (user, Authority::Invitation(code)))
                .ok_or_else(|| Stop::denied(why))?
        } else {
            let authority = caller.authority_over(subject.login())?;
            (
                subject.identity().cloned().ok_or_else(|| Stop::refused(Cause::UnknownUser))?,
                authority,
            )
        };
        let (serial, _) = self.enrol(&user, authority).await?;
        reply(&reply::Enrolled { user: user.login, serial })
    }

    /// Nothing is stored until the token is proved, and the authority is checked again then. There
    /// is no proof from someone who has only a security key.
    pub(super) async fn enrol(
        &mut self,
        user: &Identity,
        authority: Authority,
    ) -> Result<(Serial, Option<Proof>)> {
        let mut who = user.clone();
        // Root may well enrol someone whose account has yet to open.
        if !matches!(authority, Authority::Admin) {
            who.shut_out = self.is_shut_out(&who.login).await;
        }
        let by = authority.clone();
        let held = self.read(move |rules| {
            Ok((rules.may_enrol(&who, &by)?, !rules.security_keys(&who.login)?.is_empty()))
        });
        let (has_token, has_key) = held.await?;
        let pin = self.choose_pin(&user.login).await?;
        let pin = self.new_verifier(pin, None, false).await?;
        if !has_token {
            let (who, by, chosen) = (user.clone(), authority.clone(), pin.clone());
            if has_key
                && let Some(key) =
                    self.write(move |rules| rules.enrol_with_key(&who, &by, chosen)).await?
            {
                return Ok((key, None));
            }
            let (token, who) = (self.confirm_new_token(&user.login).await?, user.clone());
            return self
                .write(move |rules| {
                    rules
                        .enrol_with_new_token(&who, &authority, pin, &token)
                        .map(|proof| (token.serial().clone(), Some(proof)))
                })
                .await;
        }
        let mut tries = TRIES;
        loop {
            let typed = self.talk.ask(Prompt::NewTokencode).await?;
            let (who, by, pin, source) =
                (user.clone(), authority.clone(), pin.clone(), self.call.source());
            let verdict = self
                .write(move |rules| rules.enrol_with_own_token(&who, &source, &by, pin, &typed))
                .await?;
            tries -= 1;
            let advice = "That tokencode was not accepted. If it keeps failing, ask an admin for `vouchctl token resync`.";
            match verdict {
                Ok(proof) => {
                    let serial = proof.token().cloned().expect("an enrolment proves a token");
                    return Ok((serial, Some(proof)));
                }
                Err(_) if tries > 0 => self.talk.warn(advice).await?,
                Err(refusal) => {
                    return Err(Stop(vouch_proto::Failure {
                        message: advice.to_owned(),
                        ..Stop::from(refusal).0
                    }));
                }
            }
        }
    }
}
