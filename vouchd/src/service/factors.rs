//! From typed answers to the rules' one check: admission, hashing, and the transaction.

use vouch_core::caller::Rank;
use vouch_core::rules::{Attempt, Matched, Need, Proof, Second, Subject};
use vouch_core::state::Verifier;
use vouch_core::{Error, Records, otp, typed};
use vouch_proto::{Prompt, Request};
use vouch_types::{Cause, Event, Kind, Login, Secret};

use super::Service;
use crate::call::conversation::{Result, Stop};
use crate::parts::hashing::Turn;
use crate::parts::store::{Rules, ahead};

pub(super) enum Typed {
    Apart {
        pin: Secret,
        passcode: Secret,
    },
    AsOne(Secret),
    /// The PIN, and the fingerprint of the security key that has signed.
    Signed {
        pin: Secret,
        key: String,
    },
    /// The answer where the PIN alone was asked for.
    Alone(Secret),
}

impl Typed {
    pub fn first(&self) -> &Secret {
        let (Self::Apart { pin, .. }
        | Self::AsOne(pin)
        | Self::Signed { pin, .. }
        | Self::Alone(pin)) = self;
        pin
    }

    /// The PIN, the passcode, and what stands beside the PIN.
    fn parts(self, stored: Option<&Verifier>) -> ((Secret, Secret), Second) {
        match self {
            Self::Apart { pin, passcode } => ((pin, passcode), Second::Passcode),
            Self::AsOne(both) => (typed::split(&both, stored), Second::Passcode),
            Self::Signed { pin, key } => ((pin, Secret::default()), Second::Signature(key)),
            // Programs send a tokencode with the PIN whatever the prompt says.
            Self::Alone(answer) => match typed::split(&answer, stored) {
                both if otp::tokencode(&both.1).is_some() => (both, Second::Passcode),
                _ => ((answer, Secret::default()), Second::Approach),
            },
        }
    }
}

/// A turn at hashing, and what to hash against.
pub(super) struct Admitted {
    pub turn: Turn,
    pub pin: Option<Verifier>,
    pub password: Option<Verifier>,
}

impl Service<'_> {
    /// Refuses without a look at either factor if the source has failed too often or the
    /// daemon is overloaded. Shedding is a refusal and not "unavailable", which a PAM stack
    /// may be set to skip: a flood must not be a way around the module.
    pub(super) async fn admit(
        &mut self,
        subject: &Subject,
        is_limited: fn(&mut Rules<'_, '_>, &Subject, &str) -> vouch_core::Result<bool>,
    ) -> Result<Admitted> {
        let (who, source) = (subject.clone(), self.call.source());
        let glanced =
            self.daemon.glance(&self.origin, ahead::admission(&who, &source), move |rules| {
                Ok((is_limited(rules, &who, &source)?, rules.verifiers(&who)?))
            });
        let (limited, (pin, password)) = glanced.await?;
        let turn = if limited {
            None
        } else {
            self.daemon.hashing.turn(&self.call.caller.host, &self.call.source()).await
        };
        let Some(turn) = turn else {
            let cause = if limited { Cause::SourceLimit } else { Cause::Overload };
            self.daemon.count_unchecked(subject.login(), cause, &self.origin);
            return Err(Stop::refused(cause));
        };
        Ok(Admitted { turn, pin, password })
    }

    /// Hashes what was typed. How many hashes that takes depends on it alone, never on the account.
    pub(super) async fn attempt(&mut self, subject: Subject, typed: Typed) -> Result<Attempt> {
        let Admitted { turn, pin: stored, password } =
            self.admit(&subject, |rules, who, from| rules.is_source_limited(who, from)).await?;
        let (rulebook, source) = (self.daemon.rulebook(), self.call.source());
        let approach = self.call.approach.clone();
        let hashed = turn.run(move |hasher| {
            let cost = &rulebook.policy.pin;
            let as_one = matches!(typed, Typed::AsOne(_));
            let ((typed_pin, passcode), second) = typed.parts(stored.as_ref());
            let pin = hasher.check(&typed_pin, stored.as_ref(), cost)?;
            // Where one string splits depends on the PIN's length, so its shape must not show.
            let second_hash =
                as_one || second == Second::Passcode && otp::tokencode(&passcode).is_none();
            let password = if second_hash {
                hasher.check(&passcode, password.as_ref(), cost)?
            } else {
                Matched::NOTHING
            };
            Ok((
                Attempt { subject, source, pin, passcode, password, second, approach },
                typed_pin,
                stored,
            ))
        });
        let (mut attempt, pin, stored) = hashed.await?;
        self.typed_pin = stored.map(|stored| (pin, stored));
        // After a PAM login, the host's own account stage asks the system.
        if !matches!(self.call.hello.request, Request::Authenticate { want_pass: false, .. }) {
            attempt.subject = self.checked_subject(attempt.subject).await;
        }
        Ok(attempt)
    }

    pub(super) async fn ask_typed(&mut self, subject: &Subject, need: Need) -> Result<Typed> {
        let pin = self.talk.ask(Prompt::Pin).await?;
        if let Some(key) = self.ask_own_signature(subject).await? {
            return Ok(Typed::Signed { pin, key });
        }
        let passcode = match need {
            Need::Token => self.talk.ask(Prompt::Tokencode).await?,
            Need::Passcode { .. } => {
                self.talk
                    .ask_as(Prompt::Passcode, "Passcode (tokencode or temporary password): ")
                    .await?
            }
        };
        Ok(Typed::Apart { pin, passcode })
    }

    /// Asks a command's user for both factors.
    pub(super) async fn ask_factors(&mut self, subject: Subject, need: Need) -> Result<Attempt> {
        let typed = self.ask_typed(&subject, need).await?;
        self.attempt(subject, typed).await
    }

    /// Checks the attempt and does `work` in the same transaction. If `work` is denied, the
    /// tokencode is spent all the same.
    pub(super) async fn proved<T: Send + 'static>(
        &mut self,
        attempt: Attempt,
        need: Need,
        work: impl FnOnce(&mut Rules<'_, '_>, &Proof) -> vouch_core::Result<T> + Send + 'static,
    ) -> Result<T> {
        let login = attempt.subject.login().cloned();
        let verdict =
            self.write_after(ahead::attempt(&attempt.subject, &attempt.source), move |rules| {
                let proof = match rules.prove(&attempt, need)? {
                    Ok(proof) => proof,
                    Err(refusal) => return Ok(Err(refusal)),
                };
                let (mark, logged) = (rules.records.mark(), rules.records.news().len());
                let worked = match work(rules, &proof) {
                    Err(denial @ (Error::Denied(_) | Error::Invalid(_))) => {
                        rules.records.undo_to(mark)?;
                        Err(denial)
                    }
                    worked => Ok(worked?),
                };
                // Otherwise a thief could try out a PIN and token, and leave no trace.
                if rules.records.news().len() == logged {
                    let event = Event::about(Kind::Authenticated, proof.login());
                    rules.records.log(Event { serial: proof.token().cloned(), ..event })?;
                }
                Ok(Ok(worked))
            });
        match verdict.await? {
            Ok(worked) => {
                login.inspect(|login| self.refresh_pin(login));
                Ok(worked?)
            }
            Err(refusal) => Err(self.explain_refusal(refusal.0)),
        }
    }

    /// Two refusals give nothing away to a user at her own shell: a spent code is refused
    /// whatever the PIN, and a temporary password is named only when both factors were right.
    fn explain_refusal(&self, cause: Cause) -> Stop {
        let mut stop = Stop::refused(cause);
        if self.call.caller.rank != Rank::Trusted {
            stop.0.message = match cause {
                Cause::SpentTokencode => {
                    "That tokencode has been used. Wait for the next one, and try again."
                }
                Cause::NeedsToken => "This needs your token; a temporary password will not do.",
                _ => "Not accepted. Check your PIN, and try again with a new code.",
            }
            .to_owned();
        }
        stop
    }

    /// After a success, hashes the PIN again if it is from an older Vouch or the policy's cost
    /// has changed. Nothing waits for it, and if it fails the next success tries again.
    pub(super) fn refresh_pin(&mut self, login: &Login) {
        let Some((pin, stored)) = self.typed_pin.take() else { return };
        let cost = self.daemon.rulebook().policy.pin.clone();
        let is_current = stored.normalised
            && (stored.memory_kib, stored.passes) == (cost.hash_memory_kib, cost.hash_passes);
        if is_current || typed::normal(&pin).is_empty() {
            return;
        }
        let (daemon, login, source) = (self.daemon.clone(), login.clone(), self.call.source());
        let unfinished = self.talk.unattended();
        tokio::spawn(async move {
            let _holds_up_a_stop = unfinished;
            let turn = daemon.hashing.turn(daemon.config.host_name(), &source).await?;
            let rehashed = turn
                .run(move |hasher| hasher.verifier_under(stored.salt, &pin, &cost))
                .await
                .ok()?;
            daemon
                .write(&daemon.origin(), move |rules| rules.rehash_pin(&login, rehashed))
                .await
                .ok()
        });
    }

    /// Hashes a new PIN, or a password that `follows` another. Someone `proven` goes ahead of
    /// everyone who is not.
    pub(super) async fn new_verifier(
        &mut self,
        secret: Secret,
        follows: Option<Verifier>,
        proven: bool,
    ) -> Result<Verifier> {
        let (rulebook, pool) = (self.daemon.rulebook(), &self.daemon.hashing);
        let turn = if proven {
            pool.first_turn().await
        } else {
            pool.turn(&self.call.caller.host, &self.call.source()).await
        };
        let turn = turn.ok_or_else(|| Stop::refused(Cause::Overload))?;
        Ok(turn.run(move |hasher| hasher.verifier(&secret, follows, &rulebook.policy.pin)).await?)
    }
}
