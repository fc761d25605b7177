//! The daemon's side of one connection, on any stream.

use std::borrow::Cow;
use std::future::Future;
use std::io;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, BufReader};
use tokio::time::{Instant, timeout};
use vouch_core::Error;
use vouch_proto::frame::{MAX_ANSWER, MAX_FRAME, Message};
use vouch_proto::{
    Failure, Input, MAX_IMPORT_RECORDS, Outcome, Problem, Prompt, Show, Step, stream,
};
use vouch_types::{Cause, Secret};

use super::relayed::RelayedStep;
use super::stopping::{Stopping, stopped};

/// For a program to send or take a frame.
const PROGRAM_TIME: Duration = Duration::from_secs(10);
/// For a person to answer, or for a pager to take the next screen.
const PERSON_TIME: Duration = Duration::from_secs(180);
/// For a helper to call back before he goes on. His proof lasts longer.
const CALL_TIME: Duration = Duration::from_secs(600);
const HEARTBEAT: Duration = Duration::from_secs(2);

/// Why a request ends without a reply.
pub struct Stop(pub Failure);

pub type Result<T, E = Stop> = std::result::Result<T, E>;

impl Stop {
    /// The one refusal, whatever its cause.
    pub fn refused(cause: Cause) -> Self {
        Self(Failure { cause: Some(cause), ..Failure::new(Problem::Refused, "Not accepted.") })
    }

    pub fn denied(message: impl Into<String>) -> Self {
        Self(Failure::new(Problem::Denied, message))
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self(Failure::new(Problem::Invalid, message))
    }

    fn hung_up() -> Self {
        Self::refused(Cause::Abandoned)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        match error {
            Error::Denied(message) => Self::denied(message),
            Error::Invalid(message) => Self::invalid(message),
            Error::Unavailable(message) => Self(Failure::new(Problem::Unavailable, message)),
        }
    }
}

impl From<vouch_core::rules::Refusal> for Stop {
    fn from(refusal: vouch_core::rules::Refusal) -> Self {
        Self::refused(refusal.0)
    }
}

fn to_value(value: &impl Serialize) -> Result<serde_json::Value> {
    serde_json::to_value(value).map_err(|error| Error::Unavailable(error.to_string()).into())
}

pub fn reply(value: &impl Serialize) -> Result<Outcome> {
    Ok(Outcome::Ok { reply: to_value(value)? })
}

pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<S: AsyncRead + AsyncWrite + Unpin + Send> Stream for S {}

/// What ended a [`Conversation::pause`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Woken {
    ByTime,
    ByCancel,
}

pub struct Conversation {
    stream: BufReader<Box<dyn Stream>>,
    stopping: Stopping,
    /// Whether the client could start again with the same answers, and lose nothing.
    restartable: bool,
    /// A relay is told that with every step.
    with_relay: bool,
    last_answer: Option<Instant>,
    last_step: Instant,
    patience: Duration,
}

impl Conversation {
    pub fn new(stream: impl Stream + 'static, stopping: Stopping) -> Self {
        let stream = BufReader::with_capacity(1024, Box::new(stream) as Box<dyn Stream>);
        Self {
            stream,
            stopping,
            restartable: true,
            with_relay: false,
            last_answer: None,
            last_step: Instant::now(),
            patience: PERSON_TIME,
        }
    }

    pub fn with_relay(stream: impl Stream + 'static, stopping: Stopping) -> Self {
        Self { with_relay: true, ..Self::new(stream, stopping) }
    }

    /// Waits for a relay's next call on the same connection. False if none will come.
    pub async fn begin_again(&mut self, patience: Duration) -> bool {
        (self.restartable, self.last_answer) = (true, None);
        let is_stopping = *self.stopping.borrow();
        !is_stopping && self.has_input(patience, true).await.is_ok_and(|has| has)
    }

    /// One with nobody on the other end, for a job that asks and tells nothing.
    pub fn unattended(&self) -> Self {
        Self::new(tokio::io::empty(), self.stopping.clone())
    }

    pub async fn receive<M: Message>(&mut self, limit: usize) -> io::Result<M> {
        timeout(PROGRAM_TIME, stream::read(&mut self.stream, limit)).await?
    }

    pub async fn send(&mut self, step: &Step) -> Result<()> {
        self.last_step = Instant::now();
        let awaits_call = matches!(step, Step::Ask { prompt: Prompt::GoOn, .. });
        self.patience = if awaits_call { CALL_TIME } else { PERSON_TIME };
        let sent = if self.with_relay {
            let step = RelayedStep { step: Cow::Borrowed(step), restartable: self.restartable };
            timeout(PERSON_TIME, stream::write(&mut self.stream, &step)).await
        } else {
            timeout(PERSON_TIME, stream::write(&mut self.stream, step)).await
        };
        sent.ok().and_then(io::Result::ok).ok_or_else(Stop::hung_up)
    }

    /// Ends the conversation. A client that has gone misses nothing that matters here.
    pub async fn finish(mut self, outcome: Outcome) {
        drop(timeout(PROGRAM_TIME, self.send(&Step::Done(outcome))).await);
    }

    pub fn last_answer(&self) -> Option<Instant> {
        self.last_answer
    }

    /// Something has been spent or shown, so a stopping daemon should let this one finish.
    pub fn past_return(&mut self) {
        self.restartable = false;
    }

    /// Waits up to `patience` for the client to say something or hang up.
    pub async fn has_input(&mut self, patience: Duration, stoppable: bool) -> Result<bool> {
        tokio::select! {
            biased;
            ready = timeout(patience, self.stream.fill_buf()) => Ok(ready.is_ok()),
            () = stopped(&mut self.stopping), if stoppable => {
                let problem = if self.restartable { Problem::Restarting } else { Problem::Unavailable };
                Err(Stop(Failure::new(problem, "vouchd is restarting. Try again.")))
            }
        }
    }

    /// The client's next input, for which a person may take minutes.
    pub async fn input(&mut self, limit: usize) -> Result<Input> {
        if !self.has_input(self.patience, self.restartable).await? {
            return Err(Stop::hung_up());
        }
        let input = self.receive(limit).await.map_err(|_| Stop::hung_up())?;
        self.last_answer = Some(Instant::now());
        Ok(input)
    }

    pub async fn ask(&mut self, prompt: Prompt) -> Result<Secret> {
        self.ask_as(prompt, wording(prompt).0).await
    }

    /// Puts `lead`, which the person cannot do without, on a line within the prompt: ssh clients
    /// may escape, cut or drop a message. PAM allows the whole 511 bytes.
    pub async fn ask_after(&mut self, lead: &str, prompt: Prompt) -> Result<Secret> {
        self.ask_as(prompt, &format!("{lead}\n{}", wording(prompt).0)).await
    }

    pub async fn ask_as(&mut self, prompt: Prompt, text: &str) -> Result<Secret> {
        let echo = wording(prompt).1;
        self.send(&Step::Ask { prompt, text: text.to_owned(), echo }).await?;
        match self.input(MAX_ANSWER + 1).await? {
            Input::Answer(answer) => Ok(answer),
            _ => Err(Stop::hung_up()),
        }
    }

    pub async fn tell(&mut self, text: impl Into<String>, show: Option<Show>) -> Result<()> {
        self.send(&Step::Tell { text: text.into(), warning: false, show }).await
    }

    pub async fn warn(&mut self, text: impl Into<String>) -> Result<()> {
        self.send(&Step::Tell { text: text.into(), warning: true, show: None }).await
    }

    pub async fn rows<T: Serialize>(&mut self, rows: impl IntoIterator<Item = T>) -> Result<()> {
        for row in rows {
            self.send(&Step::Row { row: to_value(&row)? }).await?;
        }
        Ok(())
    }

    /// The next records after a [`Step::Send`], or `None` at their end.
    pub async fn batch<T: DeserializeOwned>(&mut self) -> Result<Option<Vec<T>>> {
        match self.input(MAX_FRAME).await? {
            Input::Batch(batch) => serde_json::from_slice(batch.expose())
                .map(Some)
                .map_err(|_| Stop::invalid("A batch of records is malformed.")),
            Input::End => Ok(None),
            _ => Err(Stop::hung_up()),
        }
    }

    /// Takes the records of an import.
    pub async fn records<T: DeserializeOwned>(&mut self) -> Result<Vec<T>> {
        self.send(&Step::Send).await?;
        let mut records = Vec::new();
        while let Some(batch) = self.batch().await? {
            records.extend(batch);
            if records.len() > MAX_IMPORT_RECORDS {
                return Err(Stop::invalid(format!(
                    "One import takes at most {MAX_IMPORT_RECORDS} records."
                )));
            }
        }
        Ok(records)
    }

    /// Shows the client that the daemon is alive, if it has heard nothing lately.
    pub async fn heartbeat(&mut self) -> Result<()> {
        if self.last_step.elapsed() < HEARTBEAT {
            return Ok(());
        }
        self.send(&Step::Progress { done: 0, total: 0 }).await
    }

    /// Idles between polls, for a client that is only waiting.
    pub async fn pause(&mut self, length: Duration) -> Result<Woken> {
        self.heartbeat().await?;
        if !self.has_input(length, true).await? {
            return Ok(Woken::ByTime);
        }
        match self.receive(1).await {
            Ok(Input::Cancel) => Ok(Woken::ByCancel),
            _ => Err(Stop::hung_up()),
        }
    }

    /// Waits for long `work`, reporting `progress` as done and total. The work is seen through
    /// even if the client leaves.
    pub async fn during<T>(
        &mut self,
        progress: impl Fn() -> (u64, u64),
        work: impl Future<Output = T>,
    ) -> T {
        let mut work = std::pin::pin!(work);
        loop {
            if let Ok(done) = timeout(Duration::from_millis(250), &mut work).await {
                return done;
            }
            let (done, total) = progress();
            drop(timeout(PROGRAM_TIME, self.send(&Step::Progress { done, total })).await);
        }
    }
}

/// Each prompt's words, and whether the answer may be shown as it is typed.
fn wording(prompt: Prompt) -> (&'static str, bool) {
    match prompt {
        Prompt::Pin => ("PIN: ", false),
        Prompt::Passcode => ("Passcode (lost token? type help): ", false),
        Prompt::Tokencode => ("Tokencode: ", false),
        Prompt::NextTokencode => ("Next tokencode: ", false),
        Prompt::NewTokencode => ("Tokencode from your new token: ", false),
        Prompt::MissingFactor => ("Which is missing? (token or pin): ", true),
        Prompt::Helper => ("Helper's login: ", true),
        Prompt::Vouchcode => ("Vouchcode: ", true),
        Prompt::NewPassword => ("New temporary password: ", false),
        Prompt::RepeatPassword => ("Repeat temporary password: ", false),
        Prompt::NewPin => ("New PIN: ", false),
        Prompt::RepeatPin => ("Repeat new PIN: ", false),
        Prompt::Invitation => ("Invitation: ", false),
        Prompt::Password => ("Password: ", false),
        Prompt::GoOn => ("Go on? (yes, no, or report the call): ", true),
        Prompt::Signature => ("Signature: ", false),
        Prompt::Unknown => ("Answer: ", false),
    }
}
