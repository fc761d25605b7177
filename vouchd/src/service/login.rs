//! A login, from the first prompt to the answer.

use vouch_core::code::{Code, INVITATION_LENGTH};
use vouch_core::rules::{Approach, Authority, Entrance, Identity, Second, Subject, Success};
use vouch_core::state::Place;
use vouch_core::typed::{is_word, normal};
use vouch_proto::{Failure, Outcome, Problem, Prompt, reply};
use vouch_store::random;
use vouch_types::{Cause, Login, Method, Secret};

use super::ceremony::Missing;
use super::factors::Typed;
use super::{Service, done, who};
use crate::call::conversation::{Result, Stop, reply};
use crate::daemon::restrictions;
use crate::parts::directory;
use crate::parts::store::ahead;

/// Programs that have one password to give look for this ending.
const ONE_PROMPT: &str = "PIN and passcode as one password: ";
const PIN_AS_PASSWORD: &str = "PIN alone as password: ";

/// Both factors were right, so this is no stranger, and may be told what else it takes.
fn not_enough(cause: Cause) -> Stop {
    let message = match cause {
        Cause::NeedsToken => "This needs your token; a temporary password will not do here.",
        Cause::NeedsKey => {
            "A tokencode will not do here without your key. If that is lost, type help for the passcode."
        }
        _ => return Stop::refused(cause),
    };
    Stop(Failure { cause: Some(cause), ..Failure::new(Problem::Refused, message) })
}

fn granted(Success { login, method, entry, .. }: Success, pass: Option<Secret>) -> Result<Outcome> {
    reply(&reply::Authenticated { user: login, method, pass, entry })
}

impl Service<'_> {
    pub(super) async fn authenticate(
        &mut self,
        pass_unenrolled: bool,
        single_prompt: bool,
        want_pass: bool,
    ) -> Result<Outcome> {
        self.origin.actor = None;
        // Where the directory's answer cannot change the first prompt, that does not wait for
        // it: the wait would show whether the account exists.
        let may_spare = !self.call.approach.keys.is_empty() || self.call.approach.within.is_some();
        let prompts_anyone = !pass_unenrolled && !may_spare && self.call.caller.may_name_others();
        let prompt = if self.call.hello.one_prompt { ONE_PROMPT } else { "PIN: " };
        let (account, first) = tokio::join!(who::named_account(self.call), async {
            if prompts_anyone { Some(self.talk.ask_as(Prompt::Pin, prompt).await) } else { None }
        });
        let mut first = first.transpose()?;
        // This goes in the caller's log: it costs nothing, so it must not fill anyone else's.
        let subject = self.subject_for(account?).await?.ok_or_else(|| {
            let caller = Some(&self.call.caller.login);
            self.daemon.count_unchecked(caller, Cause::Caller, &self.call.origin(caller));
            Stop::refused(Cause::Caller)
        })?;
        // A name that the directory does not know is never passed over: the directory may only
        // be down, and the account enrolled.
        if let Some(who) = subject.identity().filter(|_| pass_unenrolled).cloned() {
            let passable = self.read(move |rules| {
                Ok((rules.may_pass_over(&who)?, rules.account(&who.login)?.is_invited(rules.now)))
            });
            match passable.await? {
                (true, true) if self.call.hello.password_follows => {
                    // She may not have read her invitation yet, and then types her password.
                    let typed = self.talk.ask(Prompt::Password).await?;
                    if self.invitation(&subject, &typed).await?.is_none() {
                        return Ok(Outcome::Unenrolled);
                    }
                    first = Some(typed);
                }
                (true, _) => return Ok(Outcome::Unenrolled),
                (false, _) => {}
            }
        }

        let mut pin_alone = false;
        if let Some(who) = subject.identity().filter(|_| may_spare).cloned() {
            let (login, approach) = (who.login.clone(), self.call.approach.clone());
            let spared = self.read(move |rules| {
                Ok((
                    rules.is_remembered(&login, &approach)?,
                    rules.asks_pin_alone(&login, &approach)?,
                ))
            });
            let is_remembered;
            (is_remembered, pin_alone) = spared.await?;
            if is_remembered {
                let approach = self.approach_of(&who.login).await;
                let ahead = ahead::attempt(&subject, "");
                let remembered =
                    self.write_after(ahead, move |rules| rules.log_in_remembered(&who, &approach));
                if let Some(success) = remembered.await? {
                    return granted(success, None);
                }
            }
        }

        let pass =
            (want_pass && self.call.caller.may_name_others()).then(|| random(32)).transpose()?;
        let host = self.call.caller.relayed.then(|| Place::Host(self.call.caller.host.clone()));
        let visits: Vec<Place> = host.into_iter().chain(pass.clone().map(Place::Pass)).collect();

        let first = match first {
            Some(first) => first,
            None if pin_alone => self.ask_pin_alone().await?,
            None => self.talk.ask_as(Prompt::Pin, prompt).await?,
        };
        let entrance = if pin_alone && !is_word(&first, "help") {
            self.log_in(subject, Typed::Alone(first), visits).await?
        } else if single_prompt {
            self.log_in(subject, Typed::AsOne(first), visits).await?
        } else {
            self.follow_first_answer(subject, first, visits).await?
        };
        match entrance {
            Entrance::Granted(success) => granted(success, pass),
            // Only a stack that passes over the unenrolled has a password further down.
            Entrance::WithPassword if pass_unenrolled => Ok(Outcome::Unenrolled),
            Entrance::WithPassword => Err(Stop::denied(
                "This token was enrolled from a shell, and opens this service only after an admin has run `vouchctl user confirm`.",
            )),
        }
    }

    async fn ask_pin_alone(&mut self) -> Result<Secret> {
        let prompt = if self.call.hello.one_prompt { PIN_AS_PASSWORD } else { "PIN: " };
        self.talk.ask_as(Prompt::Pin, prompt).await
    }

    /// The call's approach, with her groups if `security_key` makes them matter.
    async fn approach_of(&mut self, login: &Login) -> Approach {
        let mut approach = self.call.approach.clone();
        if approach.is_over_ssh(&self.origin)
            && self.daemon.rulebook().policy.wants_security_key_of(None)
        {
            let daemon = self.daemon;
            let party = async { restrictions::asker(daemon, directory::party(login).await?).await };
            approach.person = party.await.ok().and_then(|party| party.person);
        }
        approach
    }

    /// An enrolment lets her in, unless it showed no token or this login wants another.
    async fn enrol_and_log_in(
        &mut self,
        who: Identity,
        invitation: Code,
        visits: Vec<Place>,
    ) -> Result<Entrance> {
        self.talk
            .tell("Welcome. Choose a PIN: you will need it, and your token, at every login.", None)
            .await?;
        let (_, proof) = self.enrol(&who, Authority::Invitation(invitation)).await?;
        let (login, approach) = (who.login.clone(), self.approach_of(&who.login).await);
        let ways = self.read(move |rules| {
            Ok((
                rules.takes_tokencode(&login, &approach)?,
                rules.asks_pin_alone(&login, &approach)?,
            ))
        });
        match ways.await? {
            (true, _) if proof.is_some() => {
                self.visit(Success::new(who.login, Method::Token), visits).await
            }
            (_, true) => {
                let pin = self.ask_pin_alone().await?;
                self.log_in(Subject::Known(who), Typed::Alone(pin), visits).await
            }
            _ => Err(Stop::denied("You are enrolled. Now log in again, with your ssh key.")),
        }
    }

    async fn follow_first_answer(
        &mut self,
        subject: Subject,
        first: Secret,
        visits: Vec<Place>,
    ) -> Result<Entrance> {
        let success = if is_word(&first, "help") {
            let missing = self.ask_what_is_missing().await?;
            self.ceremony(subject, missing).await?
        } else if let Some((who, invitation)) = self.invitation(&subject, &first).await? {
            return self.enrol_and_log_in(who, invitation, visits).await;
        } else if self.call.hello.one_prompt {
            return self.log_in(subject, Typed::AsOne(first), visits).await;
        } else {
            let second = self.talk.ask(Prompt::Passcode).await?;
            if is_word(&second, "help") {
                self.ceremony(
                    subject,
                    Missing::Token { pin: Some(first).filter(|pin| !pin.is_empty()) },
                )
                .await?
            } else if normal(&second).is_empty() || second == first {
                // sshd's password method gives every prompt the same answer.
                return self.log_in(subject, Typed::AsOne(first), visits).await;
            } else {
                return self
                    .log_in(subject, Typed::Apart { pin: first, passcode: second }, visits)
                    .await;
            }
        };
        self.visit(success, visits).await
    }

    async fn visit(&mut self, success: Success, visits: Vec<Place>) -> Result<Entrance> {
        if !visits.is_empty() {
            let login = success.login.clone();
            self.write(move |rules| {
                visits.into_iter().try_for_each(|place| rules.record_visit(&login, place))
            })
            .await?;
        }
        Ok(Entrance::Granted(success))
    }

    /// An invitation that is wrong or has expired is, to the stranger, one more wrong PIN.
    pub(super) async fn invitation(
        &mut self,
        subject: &Subject,
        typed: &Secret,
    ) -> Result<Option<(Identity, Code)>> {
        let Some(code) = Code::parse(typed, INVITATION_LENGTH) else {
            return Ok(None);
        };
        let who = subject.identity().cloned();
        self.read(move |rules| match who {
            Some(who) if rules.account(&who.login)?.is_invited_by(&code, rules.now) => {
                Ok(Some((who, code)))
            }
            _ => Ok(None),
        })
        .await
    }

    async fn log_in(
        &mut self,
        subject: Subject,
        typed: Typed,
        visits: Vec<Place>,
    ) -> Result<Entrance> {
        let mut attempt = self.attempt(subject, typed).await?;
        if let Some(login) = attempt.subject.login().filter(|_| attempt.second == Second::Passcode)
        {
            attempt.approach = self.approach_of(login).await;
        }
        let verdict =
            self.write_after(ahead::attempt(&attempt.subject, &attempt.source), move |rules| {
                let verdict = rules.log_in(&attempt)?;
                if let Ok(Entrance::Granted(success)) = &verdict
                    && success.is_proved
                {
                    visits
                        .into_iter()
                        .try_for_each(|place| rules.record_visit(&success.login, place))?;
                }
                Ok(verdict)
            });
        let entrance = verdict.await?.map_err(|refusal| not_enough(refusal.0))?;
        self.daemon.hashing.note_success(&self.call.caller.host, &self.call.source());
        if let Entrance::Granted(success) = &entrance {
            self.refresh_pin(&success.login);
        }
        Ok(entrance)
    }

    pub(super) async fn log_out(&mut self) -> Result<Outcome> {
        let subject = self.acting_subject().await?;
        if let Some((login, pass)) = subject.login().cloned().zip(self.call.hello.pass.clone()) {
            self.write(move |rules| rules.end_visit(&login, &Place::Pass(pass))).await?;
        }
        done()
    }
}
