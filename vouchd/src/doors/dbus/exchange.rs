//! One method call as one ordinary conversation, so that the socket's rules are the bus's too.

use std::io::ErrorKind;
use std::sync::Arc;

use serde_json::Value;
use tokio::io::DuplexStream;
use tokio::sync::Semaphore;
use vouch_proto::frame::{MAX_ANSWER, MAX_FRAME, MAX_HELLO};
use vouch_proto::{Failure, Hello, Input, Outcome, Problem, Request, Step, stream};
use vouch_types::Secret;
use zbus::Connection;
use zbus::message::Header;

use crate::call::Stopping;
use crate::call::conversation::Conversation;
use crate::machine::Machine;
use crate::parts::fairness::Quota;

const BUS: &str = "org.freedesktop.DBus";
/// Questions to the bus at once, well under the 128 replies that it lets a connection await.
const LOOKUPS: usize = 64;

#[derive(Debug, zbus::DBusError)]
#[zbus(prefix = "org.vouch.Vouch1.Error")]
pub enum Error {
    Refused(String),
    Denied(String),
    Invalid(String),
    Unavailable(String),
}

pub type Result<T> = std::result::Result<T, Error>;

impl From<Failure> for Error {
    fn from(Failure { problem, message, .. }: Failure) -> Self {
        match problem {
            Problem::Refused => Self::Refused(message),
            Problem::Denied => Self::Denied(message),
            Problem::Invalid => Self::Invalid(message),
            Problem::Restarting | Problem::Unavailable | Problem::Unknown => {
                Self::Unavailable(message)
            }
        }
    }
}

fn unavailable(why: impl std::fmt::Display) -> Error {
    Error::Unavailable(why.to_string())
}

/// What a caller wants, and its answers to the prompts to come.
pub struct Wish {
    hello: Hello,
    answers: Vec<Secret>,
}

impl Wish {
    pub fn new(request: Request) -> Self {
        let hello = Hello { service: Some("dbus".to_owned()), ..Hello::new(request) };
        Self { hello, answers: Vec::new() }
    }

    /// An empty name is the caller's own.
    pub fn about(mut self, user: &str) -> Self {
        self.hello.user = (!user.is_empty()).then(|| user.to_owned());
        self
    }

    pub fn proved_by(self, pin: &str, tokencode: &str) -> Self {
        Self { answers: vec![Secret::new(pin), Secret::new(tokencode)], ..self }
    }
}

pub struct Answer {
    pub reply: Value,
    /// Each in JSON.
    pub rows: Vec<String>,
}

pub struct Exchange {
    machine: Arc<Machine>,
    stopping: Stopping,
    /// Calls whose uid is not yet known, by sender. After that the machine's quotas limit them.
    unidentified: Quota,
    lookups: Semaphore,
}

impl Exchange {
    pub fn new(machine: Arc<Machine>, stopping: Stopping) -> Self {
        Self {
            machine,
            stopping,
            unidentified: Quota::new(32, 256),
            lookups: Semaphore::new(LOOKUPS),
        }
    }

    pub async fn run(&self, bus: &Connection, call: &Header<'_>, wish: Wish) -> Result<Answer> {
        if call.primary().body_len() as usize > MAX_HELLO / 2 {
            return Err(Error::Invalid("A call's arguments may take at most 32 KiB.".to_owned()));
        }
        if wish.answers.iter().any(|answer| answer.len() > MAX_ANSWER) {
            return Err(Error::Invalid(format!("A secret has at most {MAX_ANSWER} bytes.")));
        }
        let uid = self.uid_of(bus, call).await?;
        let (ours, theirs) = tokio::io::duplex(2 * MAX_HELLO);
        let serving =
            self.machine.converse(uid, None, Conversation::new(theirs, self.stopping.clone()));
        tokio::join!(serving, play_client(ours, wish)).1
    }

    /// The bus stamps each message with its sender's unique name, and never reuses one.
    async fn uid_of(&self, bus: &Connection, call: &Header<'_>) -> Result<u32> {
        let sender = call.sender().ok_or_else(|| unavailable("The call has no sender."))?.as_str();
        let _place =
            self.unidentified.take(sender).ok_or_else(|| unavailable("vouchd is busy."))?;
        let _turn = self.lookups.acquire().await;
        let path = "/org/freedesktop/DBus";
        let reply = bus.call_method(Some(BUS), path, Some(BUS), "GetConnectionUnixUser", &sender);
        let reply = reply.await.map_err(unavailable)?;
        // Replies are matched by a serial number that another client could guess.
        if reply.header().sender().map(|name| name.as_str()) != Some(BUS) {
            return Err(unavailable("The bus did not say who is calling."));
        }
        reply.body().deserialize().map_err(unavailable)
    }
}

async fn play_client(mut line: DuplexStream, wish: Wish) -> Result<Answer> {
    let (mut answers, mut rows) = (wish.answers.into_iter(), Vec::new());
    match stream::write(&mut line, &wish.hello).await {
        // The machine may have turned the caller away already, and its reason waits to be read.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            return Err(Error::Invalid(format!("Bad request: {error}.")));
        }
        _ => {}
    }
    loop {
        match stream::read(&mut line, MAX_FRAME).await.map_err(unavailable)? {
            Step::Ask { .. } => {
                // On a relay, reading one's own data takes a recent login there.
                let wanted = || Error::Denied("Log in on this host first.".to_owned());
                let answer = Input::Answer(answers.next().ok_or_else(wanted)?);
                drop(stream::write(&mut line, &answer).await);
            }
            Step::Row { row } => rows.push(row.to_string()),
            Step::Tell { .. } | Step::Progress { .. } => {}
            Step::Done(Outcome::Ok { reply }) => return Ok(Answer { reply, rows }),
            Step::Done(Outcome::Failed(failure)) => return Err(failure.into()),
            Step::Send | Step::Done(Outcome::Unenrolled) => {
                return Err(unavailable("The conversation took an unexpected turn."));
            }
        }
    }
}
