//! One function for each request, the same through every door.

mod account;
mod admin;
mod briefing;
mod ceremony;
mod choose;
mod enrol;
mod factors;
mod helping;
mod log;
mod login;
mod names;
mod new_token;
mod notices;
mod privilege;
mod security_keys;
mod status;
mod vouch;
mod who;

use std::sync::Arc;
use std::time::Duration;

use vouch_core::caller::{Caller, Rank};
use vouch_core::state::Verifier;
use vouch_proto::{Outcome, Problem, Request, reply};
use vouch_store::Ahead;
use vouch_types::{Cause, Origin, Secret};

use crate::call::conversation::{Conversation, Result, Stop, reply};
use crate::call::{Backend, Call, Job, Serving};
use crate::daemon::{Daemon, Work};
use crate::parts::store::ahead;
use crate::runtime::Thread;

/// At once, so that one host fills no more than a part of a commit.
const WRITES_OF_A_HOST: usize = 16;

/// One request being served.
struct Service<'a> {
    daemon: &'a Arc<Daemon>,
    call: &'a Call,
    talk: &'a mut Conversation,
    origin: Origin,
    /// The PIN that was last typed, and what it was checked against.
    typed_pin: Option<(Secret, Verifier)>,
}

impl Backend for Arc<Daemon> {
    fn serve<'a>(&'a self, call: Call, talk: &'a mut Conversation) -> Serving<'a> {
        Box::pin(async move {
            let origin = call.origin(Some(&call.caller.login));
            let served = Service { daemon: self, call: &call, talk, origin, typed_pin: None }
                .dispatch()
                .await;
            let mut failure = match served {
                Ok(outcome) => return outcome,
                Err(Stop(failure)) => failure,
            };
            failure.cause.inspect(|cause| self.counters.count_refusal(*cause));
            if let (Problem::Refused | Problem::Unavailable, Some(answered)) =
                (failure.problem, talk.last_answer())
            {
                delay(answered, self.rulebook().policy.login.refusal_delay.into()).await;
            }
            failure.cause.take_if(|_| !call.caller.is_admin());
            if call.hello.revision == 0 {
                failure.cause = failure.cause.map(Cause::in_first_words);
            }
            Outcome::Failed(failure)
        })
    }
}

/// Waits until `refusal_delay` after the last answer. Work that took longer, under load, is
/// rounded up to a whole number of delays, so that its length still does not show.
async fn delay(answered: tokio::time::Instant, refusal_delay: Duration) {
    let delays = answered.elapsed().div_duration_f64(refusal_delay).floor() + 1.0;
    tokio::time::sleep_until(answered + refusal_delay.mul_f64(delays)).await;
}

fn done() -> Result<Outcome> {
    reply(&reply::Nothing {})
}

impl Service<'_> {
    async fn dispatch(&mut self) -> Result<Outcome> {
        if let Some(job) = self.call.job.clone() {
            return self.do_job(job).await;
        }
        // Boxed, or every waiting connection would carry the state of the largest request.
        match self.call.hello.request.clone() {
            Request::Authenticate { pass_unenrolled, single_prompt, want_pass } => {
                Box::pin(self.authenticate(pass_unenrolled, single_prompt, want_pass)).await
            }
            Request::Enroll { with_invitation } => Box::pin(self.enroll(with_invitation)).await,
            Request::ChangePin => Box::pin(self.change_pin()).await,
            Request::Agreement => self.agreement(),
            Request::Accept { askers, agreement, may_enrol } => {
                Box::pin(self.accept(&askers, &agreement, may_enrol)).await
            }
            Request::Decline { askers } => Box::pin(self.decline(&askers)).await,
            Request::ProposeHelper { helper } => Box::pin(self.propose_helper(&helper)).await,
            Request::Vouch { asker, contact, purpose, wait, brief } => {
                Box::pin(self.vouch(&asker, contact, purpose, wait, brief)).await
            }
            Request::Report { asker } => Box::pin(self.report(&asker)).await,
            Request::Release { asker, brief } => Box::pin(self.release(&asker, brief)).await,
            Request::NewToken => Box::pin(self.add_own_token()).await,
            Request::NewKey { key } => Box::pin(self.add_own_key(&key)).await,
            Request::CheckKey { key } => Box::pin(self.check_key(&key)).await,
            Request::Forget => Box::pin(self.forget()).await,
            Request::TokenLost { serial } => Box::pin(self.token_lost(serial)).await,
            Request::Status => Box::pin(self.status()).await,
            Request::Log(query) => Box::pin(self.log(&query)).await,
            Request::Dispute { seq } => Box::pin(self.dispute(seq)).await,
            Request::LogOut => Box::pin(self.log_out()).await,
            Request::Health => Box::pin(self.health()).await,
            Request::Admin { command } => Box::pin(self.admin(command)).await,
            Request::CheckAccount { .. } | Request::VouchedLogin | Request::OpenSession { .. } => {
                Err(Stop::invalid("That request is for the caller's own host."))
            }
        }
    }

    async fn do_job(&mut self, job: Job) -> Result<Outcome> {
        match job {
            Job::CheckPrivilege { requester, in_vouched_login, with_password } => {
                self.check_privilege(requester, in_vouched_login, with_password).await
            }
            Job::ShowNotices { user, method } => self.show_notices(user, method).await,
            Job::MarkShown { user, method, through } => {
                self.mark_shown(user, method, through).await
            }
        }
    }

    // These take `&mut self` because a conversation can be sent between threads but not shared.

    async fn read<T: Send + 'static>(&mut self, work: impl Work<T>) -> Result<T> {
        Ok(self.daemon.read_on(Thread::This, &self.origin, work).await?)
    }

    async fn write<T: Send + 'static>(&mut self, work: impl Work<T>) -> Result<T> {
        self.write_after(Ahead::default(), work).await
    }

    async fn write_after<T: Send + 'static>(
        &mut self,
        mut ahead: Ahead,
        work: impl Work<T>,
    ) -> Result<T> {
        self.talk.past_return();
        let Caller { uid, rank, ref host, relayed, .. } = self.call.caller;
        let queues = &self.daemon.caller_queues;
        let _head = match (relayed, rank) {
            (true, _) => {
                ahead.add(ahead::host(host));
                queues.head_of(format!("host {host}"), WRITES_OF_A_HOST).await
            }
            (false, Rank::Root) => None,
            (false, _) => queues.head_of(format!("uid {uid}"), 1).await,
        };
        let written = self.daemon.write_soon(&self.origin, ahead, move |rules| {
            if relayed {
                vouch_core::hosts::check_not_revoked(rules.records, &rules.origin.host)?;
            }
            work(rules)
        });
        Ok(written.await?)
    }
}
