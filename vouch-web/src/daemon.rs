//! Conversations with `vouchd`. A form holds several answers at once; they are handed over one by
//! one for as long as the daemon asks for what the form expected.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::net::UnixStream;
use tokio::time::{sleep, timeout};
use vouch_proto::frame::MAX_FRAME;
use vouch_proto::reply::Health;
use vouch_proto::{Failure, Hello, Input, Outcome, Problem, Prompt, Request, Show, Step, stream};
use vouch_types::{Login, Purpose, Secret};

use crate::visitor::Visitor;

/// For each step. A daemon that is waiting for something says so every five seconds.
const PATIENCE: Duration = Duration::from_secs(60);

/// For what a page can be shown without.
const BRIEF_PATIENCE: Duration = Duration::from_secs(2);

/// What was typed, in the order in which the daemon should ask for it.
pub type Answers<'a> = [(Prompt, &'a str)];

/// One [`Step::Tell`].
pub struct Told {
    pub text: String,
    pub warning: bool,
    pub show: Option<Show>,
}

/// Where the daemon has got to when the answers no longer serve.
pub enum Cue {
    Asked {
        prompt: Prompt,
        text: String,
    },
    Issued(vouch_proto::reply::Vouchcode),
    Row(Value),
    Done(Value),
    /// All went well, and yet nobody is let in: the vouching is held, or was for practice.
    NoLogin(Told),
}

pub struct Daemon {
    socket: PathBuf,
}

/// Dropping it hangs up.
pub struct Conversation {
    pub stream: UnixStream,
    /// What the daemon has said in reply to the latest form.
    pub told: Vec<Told>,
    /// How many of that form's answers it has taken.
    pub answered: usize,
    /// The question that the next form is to answer.
    unanswered: Option<Step>,
}

pub fn hello(visitor: &Visitor, user: Option<&Login>, request: Request) -> Hello {
    Hello {
        user: user.map(Login::to_string),
        service: Some("vouch-web".into()),
        remote_host: Some(visitor.address.to_string()),
        for_strangers: true,
        ..Hello::new(request)
    }
}

impl Daemon {
    pub fn new(socket: PathBuf) -> Self {
        Self { socket }
    }

    pub async fn open(&self, hello: &Hello) -> Result<Conversation, Failure> {
        let stream = in_time(self.connect()).await.map_err(|error| {
            unreachable(format_args!("cannot reach it at {}: {error}", self.socket.display()))
        })?;
        let mut conversation =
            Conversation { stream, told: Vec::new(), answered: 0, unanswered: None };
        conversation.send(hello).await;
        Ok(conversation)
    }

    async fn connect(&self) -> io::Result<UnixStream> {
        loop {
            match UnixStream::connect(&self.socket).await {
                // The backlog is full, and a Unix socket cannot be polled for room in it.
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    sleep(Duration::from_millis(20)).await;
                }
                other => return other,
            }
        }
    }

    /// What the policy lets a helper vouch for, or `None` if the daemon does not say in time.
    pub async fn purposes(&self, visitor: &Visitor) -> Option<Vec<Purpose>> {
        let hello = hello(visitor, None, Request::Health);
        let health: Health = timeout(BRIEF_PATIENCE, self.call(&hello, &[])).await.ok()?.ok()?;
        let is_allowed = |it: &Purpose| !health.forbidden_purposes.iter().any(|no| no == it.word());
        Some(Purpose::ALL.iter().copied().filter(is_allowed).collect())
    }

    /// A whole conversation, for a request that one form can answer.
    pub async fn call<Reply: DeserializeOwned>(
        &self,
        hello: &Hello,
        answers: &Answers<'_>,
    ) -> Result<Reply, Failure> {
        match self.open(hello).await?.follow(answers).await? {
            Cue::Done(reply) => decode(reply),
            _ => Err(unexpected()),
        }
    }
}

impl Conversation {
    pub async fn follow(&mut self, answers: &Answers<'_>) -> Result<Cue, Failure> {
        self.told.clear();
        self.answered = 0;
        loop {
            let step = match self.unanswered.take() {
                Some(question) => question,
                None => next_step(&mut self.stream).await?,
            };
            match step {
                Step::Ask { prompt, text, echo } => match answers.get(self.answered) {
                    Some((expected, typed)) if *expected == prompt => {
                        self.send(&Input::Answer(Secret::new(*typed))).await;
                        self.answered += 1;
                    }
                    _ => {
                        self.unanswered = Some(Step::Ask { prompt, text: text.clone(), echo });
                        return Ok(Cue::Asked { prompt, text });
                    }
                },
                Step::Tell { show: Some(Show::Vouchcode(code)), .. } => {
                    return Ok(Cue::Issued(code));
                }
                Step::Tell { text, warning, show } => self.told.push(Told { text, warning, show }),
                Step::Progress { .. } => {}
                Step::Row { row } => return Ok(Cue::Row(row)),
                Step::Done(Outcome::Ok { reply }) => return Ok(Cue::Done(reply)),
                Step::Done(Outcome::Failed(failure)) => {
                    let is_calm = |told: &mut Told| {
                        matches!(told.show, Some(Show::Held { .. } | Show::Practised))
                    };
                    return self.told.pop_if(is_calm).map(Cue::NoLogin).ok_or(failure);
                }
                Step::Done(Outcome::Unenrolled) | Step::Send => return Err(unexpected()),
            }
        }
    }

    /// If the daemon has hung up, the next read reports that, or the reason that it gave.
    async fn send(&mut self, message: &impl vouch_proto::frame::Message) {
        let _ = in_time(stream::write(&mut self.stream, message)).await;
    }
}

pub async fn next_step(from: &mut (impl tokio::io::AsyncRead + Unpin)) -> Result<Step, Failure> {
    let step = in_time(stream::read(from, MAX_FRAME)).await;
    step.map_err(|error| unreachable(format_args!("the conversation broke off: {error}")))
}

pub fn decode<Reply: DeserializeOwned>(reply: Value) -> Result<Reply, Failure> {
    // The parser's own message could quote a secret.
    serde_json::from_value(reply).map_err(|_| unexpected())
}

pub fn unexpected() -> Failure {
    crate::process::log(
        "vouchd said something that these pages cannot show; are both the same version?",
    );
    Failure::new(Problem::Unavailable, "This cannot be done on the web. Please use a terminal.")
}

fn unreachable(why: std::fmt::Arguments<'_>) -> Failure {
    crate::process::log(&format!("vouchd: {why}"));
    let message = "Vouch is not answering. Try again shortly, or tell your administrator.";
    Failure::new(Problem::Unavailable, message)
}

async fn in_time<T>(work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    timeout(PATIENCE, work).await?
}
