//! Carrying one call to a server, and on to the next if that fails.
//!
//! With each step a server says whether anything has taken effect yet. While nothing has, the
//! next server is given the same answers, and the person notices nothing. Once an answer has gone
//! out and no word has come back, it may have spent a code, and is never sent again.

use std::time::Duration;

use tokio::time::Instant;
use vouch_core::Error;
use vouch_proto::frame::{Bytes, MAX_ANSWER, Message};
use vouch_proto::{Input, Outcome, Problem, Request, Step};
use vouch_types::{Cause, Secret};

use super::uplink::Uplink;
use crate::call::conversation::{Conversation, Result, Stop};
use crate::call::relayed::RelayedStep;
use crate::call::{Call, Job};
use crate::config::fleet::Address;
use crate::fleet::link::{self, Link};
use crate::fleet::wire::Errand;

/// Far more steps than any conversation has before it takes effect.
const MAX_SCRIPT: usize = 64;

/// The person at the prompt may be a stranger, so the reasons go only to the journal.
const NO_SERVER: &str = "No Vouch server answers. Try again shortly, or tell an admin.";
const CUT_OFF: &str =
    "The Vouch server went away, and may or may not have finished. Try again, with a new code.";

enum Setback {
    Server(Error),
    Client(Stop),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Server(error)
    }
}

impl From<Stop> for Setback {
    fn from(stop: Stop) -> Self {
        Self::Client(stop)
    }
}

/// A step that the client has seen, and what it answered.
struct Line {
    step: Bytes,
    answer: Option<Secret>,
}

struct Forwarding<'a> {
    errand: Errand,
    talk: &'a mut Conversation,
    timeout: Duration,
    /// By when the client must hear something.
    deadline: Instant,
    script: Vec<Line>,
    /// Whether the call does nothing until it has had an answer.
    asks_first: bool,
    /// Whether all that any server has been sent is known to have had no effect.
    harmless: bool,
}

/// A request that is not named here is taken to act at once. A remembered login does, but spends
/// nothing, so that a second try can only log it twice.
fn asks_first(call: &Call) -> bool {
    match &call.job {
        Some(job) => matches!(job, Job::CheckPrivilege { .. } | Job::ShowNotices { .. }),
        None => matches!(
            call.hello.request,
            Request::Authenticate { .. }
                | Request::Enroll { .. }
                | Request::ChangePin
                | Request::Agreement
                | Request::Accept { .. }
                | Request::Decline { .. }
                | Request::ProposeHelper { .. }
                | Request::Vouch { .. }
                | Request::NewToken
                | Request::NewKey { .. }
                | Request::CheckKey { .. }
                | Request::TokenLost { .. }
                | Request::Status
                | Request::Log(_)
                | Request::Health
        ),
    }
}

pub async fn forward(
    uplink: &Uplink,
    timeout: Duration,
    call: Call,
    talk: &mut Conversation,
) -> Result<Outcome> {
    let mut forwarding = Forwarding {
        asks_first: asks_first(&call),
        errand: Errand::Call(Box::new(call)),
        talk,
        timeout,
        deadline: Instant::now() + timeout,
        script: Vec::new(),
        harmless: true,
    };
    let mut untried = uplink.best_first();
    while let Some(server) = untried.first().cloned() {
        let idle = uplink.take_idle(&server);
        // An old connection may be all that is dead, so its server gets a new one too, last.
        untried.rotate_left(1);
        if idle.is_none() {
            untried.pop();
        }
        let said = forwarding.script.len();
        match forwarding.try_server(uplink, &server, idle, untried.len() + 1).await {
            Ok(outcome) => return Ok(outcome),
            Err(Setback::Client(stop)) => return Err(stop),
            Err(Setback::Server(why)) => uplink.failed(&server, &why),
        }
        if !forwarding.harmless {
            return Err(Error::Unavailable(CUT_OFF.to_owned()).into());
        }
        if forwarding.left().is_zero() {
            break;
        }
        // A person has taken their time since the others were tried.
        if forwarding.script.len() > said {
            untried = uplink.best_first();
        }
    }
    Err(Error::Unavailable(NO_SERVER.to_owned()).into())
}

impl Forwarding<'_> {
    fn left(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    /// Until it shows life, a server gets only its share of the time, out of `tries`.
    async fn try_server(
        &mut self,
        uplink: &Uplink,
        server: &Address,
        idle: Option<Link>,
        tries: usize,
    ) -> Result<Outcome, Setback> {
        let share_ends = Instant::now() + self.left() / u32::try_from(tries).unwrap_or(u32::MAX);
        let share = || share_ends.saturating_duration_since(Instant::now());
        let mut link = match idle {
            Some(link) => link,
            None => link::within(share(), Link::open(&uplink.dialler, server)).await?,
        };
        self.harmless = self.asks_first;
        let patience = if self.harmless { share() } else { self.left() };
        let opening = async {
            link.send(&self.errand).await?;
            link.receive().await
        };
        let first = link::within(patience, opening).await?;
        let (outcome, is_reusable) = self.follow(&mut link, first).await?;
        uplink.answered(server);
        if is_reusable {
            uplink.keep(link);
        }
        Ok(outcome)
    }

    /// Follows the server to its outcome, and says whether both ends then stand at the start.
    async fn follow(
        &mut self,
        link: &mut Link,
        mut next: RelayedStep<'_>,
    ) -> Result<(Outcome, bool), Setback> {
        let (mut place, mut cancelled) = (0, false);
        loop {
            let restartable = next.restartable && place < MAX_SCRIPT;
            if !restartable {
                self.harmless = false;
                self.talk.past_return();
            }
            match next.step.into_owned() {
                Step::Done(Outcome::Failed(failure))
                    if restartable
                        && matches!(
                            failure.problem,
                            Problem::Restarting | Problem::Unavailable
                        ) =>
                {
                    self.harmless = true;
                    return Err(Error::Unavailable(failure.message).into());
                }
                Step::Done(outcome) => {
                    let is_shut_out = matches!(&outcome, Outcome::Failed(failure) if failure.problem != Problem::Refused);
                    return Ok((outcome, !cancelled && !is_shut_out));
                }
                Step::Send => return Err(link::nonsense().into()),
                step @ Step::Ask { .. } => {
                    self.harmless = restartable;
                    let answer =
                        self.play(&step, &mut place, restartable).await?.unwrap_or_default();
                    // If the server left while the person was typing, the answer stays unsent.
                    if link.is_quiet() {
                        self.harmless = false;
                        link::within(self.left(), link.send(&Input::Answer(answer))).await?;
                    }
                }
                step => {
                    self.play(&step, &mut place, restartable).await?;
                    if !restartable
                        && self.client_cancels(link, matches!(step, Step::Progress { .. })).await?
                    {
                        cancelled = true;
                        link::within(self.left(), link.send(&Input::Cancel)).await?;
                    }
                }
            }
            next = link::within(self.left(), link.receive()).await?;
        }
    }

    /// Takes one step with the client, or from the script if an earlier server took it.
    async fn play(
        &mut self,
        step: &Step,
        place: &mut usize,
        restartable: bool,
    ) -> Result<Option<Secret>, Setback> {
        let is_line = !matches!(step, Step::Progress { .. });
        let bytes = step.to_body().map_err(|_| link::nonsense())?;
        if let Some(line) = self.script.get(*place).filter(|_| is_line) {
            *place += 1;
            if line.step != bytes {
                return Err(Error::Unavailable(
                    "it leads the conversation another way; do the servers' policies differ?"
                        .to_owned(),
                )
                .into());
            }
            return Ok(line.answer.clone());
        }
        self.talk.send(step).await?;
        let mut answer = None;
        if matches!(step, Step::Ask { .. }) {
            let Input::Answer(typed) = self.talk.input(MAX_ANSWER + 1).await? else {
                return Err(Stop::refused(Cause::Abandoned).into());
            };
            answer = Some(typed);
        }
        self.deadline = Instant::now() + self.timeout;
        if is_line && restartable {
            self.script.push(Line { step: bytes, answer: answer.clone() });
            *place += 1;
        }
        Ok(answer)
    }

    /// While a helper waits or a log is followed, either side may speak next.
    async fn client_cancels(&mut self, link: &mut Link, only_waiting: bool) -> Result<bool> {
        let patience = self.left();
        let client_spoke = tokio::select! {
            biased;
            () = link.stirs() => false,
            spoke = self.talk.has_input(patience, only_waiting) => spoke?,
        };
        if client_spoke && !matches!(self.talk.receive(1).await, Ok(Input::Cancel)) {
            return Err(Stop::refused(Cause::Abandoned));
        }
        Ok(client_spoke)
    }
}
