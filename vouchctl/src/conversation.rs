//! One request between the daemon, which leads, and the person or script.

use std::io;
use std::iter::Peekable;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::Value;
use vouch_proto::frame::MAX_FRAME;
use vouch_proto::{
    Client, ClientError, Failure, Hello, Input, Outcome, Problem, Prompt, Show, Step,
};
use vouch_types::Secret;

use crate::terminal::{self, Progress};
use crate::{Error, Result, agent, error, output};

/// A busy daemon shows a sign of life every five seconds.
pub(crate) const PATIENCE: Duration = Duration::from_secs(30);
/// A batch is sent once it is this long, which leaves the record that filled it ample room.
const BATCH_BYTES: usize = MAX_FRAME / 4;

/// One request in progress. Prompts, messages and progress are dealt with on the way to the reply.
pub struct Conversation {
    client: Client,
    socket: PathBuf,
    progress: Progress,
    answered: Vec<Prompt>,
    /// A warning held back from a script, in case it turns out to be why the command fails.
    warning: Option<String>,
    /// For the prompt that follows a challenge.
    signature: Secret,
}

impl Conversation {
    pub fn open(socket: &Path, hello: &Hello) -> Result<Self> {
        Ok(Self {
            client: Client::open(socket, PATIENCE, hello).map_err(|error| lost(socket, error))?,
            socket: socket.to_owned(),
            progress: Progress::new("Working"),
            answered: Vec::new(),
            warning: None,
            signature: Secret::default(),
        })
    }

    /// Names the progress bar, as in `Verifying`.
    pub fn labelled(self, label: &str) -> Self {
        Self { progress: Progress::new(label), ..self }
    }

    /// Waits until the daemon asks for the request's records, and sends them in batches.
    pub fn send_records<T: Serialize>(
        mut self,
        records: impl IntoIterator<Item = T>,
    ) -> Result<Self> {
        loop {
            match self.step()? {
                Step::Send => break,
                Step::Done(outcome) => return reply(outcome).and_then(|IgnoredAny| Err(strange())),
                step => self.attend_to(step)?,
            }
        }
        let mut records = records.into_iter().peekable();
        while records.peek().is_some() {
            self.send(&Input::Batch(batch(&mut records).map_err(Error::failed)?))?;
        }
        self.send(&Input::End)?;
        Ok(self)
    }

    pub fn reply<Reply: DeserializeOwned>(self) -> Result<Reply> {
        self.each_row(|IgnoredAny| Err(strange()))
    }

    /// The same where nobody is there to be asked, so that a prompt amounts to a denial.
    pub fn reply_unasked<Reply: DeserializeOwned>(mut self) -> Result<Reply> {
        loop {
            match self.step()? {
                Step::Done(outcome) => return reply(outcome),
                Step::Ask { .. } => {
                    let why = "That needs the user's own PIN and passcode.";
                    return Err(Error::Daemon(Failure::new(Problem::Denied, why)));
                }
                step => self.attend_to(step)?,
            }
        }
    }

    /// All the rows of a listing.
    pub fn rows<Row: DeserializeOwned>(self) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        let IgnoredAny = self.each_row(|row| {
            rows.push(row);
            Ok(())
        })?;
        Ok(rows)
    }

    /// Hands over each row as it arrives, and returns the reply that follows them.
    pub fn each_row<Row: DeserializeOwned, Reply: DeserializeOwned>(
        mut self,
        mut take: impl FnMut(Row) -> Result,
    ) -> Result<Reply> {
        loop {
            match self.step()? {
                Step::Row { row } => take(decode(row)?)?,
                Step::Done(outcome) => return reply(outcome),
                step => self.attend_to(step)?,
            }
        }
    }

    pub(crate) fn step(&mut self) -> Result<Step> {
        let step = self.client.step().map_err(|error| lost(&self.socket, error))?;
        if !matches!(step, Step::Progress { .. }) {
            self.progress.clear();
        }
        if !matches!(step, Step::Progress { .. } | Step::Ask { .. }) {
            self.release_warning();
        }
        Ok(step)
    }

    pub(crate) fn send(&self, input: &Input) -> Result {
        self.client.send(input).map_err(|error| lost(&self.socket, error))
    }

    /// Deals with a step that the command itself has no use for.
    pub(crate) fn attend_to(&mut self, step: Step) -> Result {
        match step {
            Step::Tell { show: Some(Show::Challenge { challenge, keys }), .. } => {
                self.signature = sign(&challenge, &keys);
            }
            Step::Ask { prompt: Prompt::Signature, .. } => {
                let signature = std::mem::take(&mut self.signature);
                return self.send(&Input::Answer(signature));
            }
            Step::Ask { prompt, text, echo } => return self.answer(prompt, &text, echo),
            Step::Tell { text, show: Some(Show::NewToken { uri, .. }), .. } => {
                output::say(&text);
                if !text.contains(&uri) {
                    output::say(uri);
                }
            }
            Step::Tell { text, warning: true, .. } if !terminal::interactive() => {
                self.warning = Some(text);
            }
            Step::Tell { text, .. } => output::say(text),
            Step::Progress { done, total } => self.progress.update(done, total),
            Step::Send | Step::Row { .. } | Step::Done(_) => return Err(strange()),
        }
        Ok(())
    }

    fn answer(&mut self, prompt: Prompt, text: &str, echo: bool) -> Result {
        // A script's next line was meant for the next prompt: its tokencode must not become a PIN.
        if self.answered.contains(&prompt) && !terminal::interactive() {
            let why = self.warning.take().unwrap_or_else(|| "That was not accepted.".to_owned());
            return Err(Error::Daemon(Failure::new(Problem::Invalid, why)));
        }
        self.release_warning();
        self.answered.push(prompt);
        self.send(&Input::Answer(terminal::ask(text, echo)?))
    }

    fn release_warning(&mut self) {
        if let Some(warning) = self.warning.take() {
            output::say(warning);
        }
    }
}

impl AsFd for Conversation {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.client.as_fd()
    }
}

/// Nothing, if no signature can be had. The daemon then asks for a tokencode, where one will do.
fn sign(challenge: &str, keys: &[String]) -> Secret {
    let signed = agent::find(keys).and_then(|signers| {
        let purpose = challenge.lines().next().unwrap_or_default();
        output::say(format!("Touch your security key for: vouchctl {purpose}."));
        agent::sign(&signers, challenge)
    });
    let explain = |why: &String| output::say(format!("Your security key cannot be used: {why}."));
    Secret::new(signed.inspect_err(explain).unwrap_or_default())
}

/// The next records, as a JSON array.
fn batch(
    records: &mut Peekable<impl Iterator<Item = impl Serialize>>,
) -> serde_json::Result<Secret> {
    let mut array = Vec::with_capacity(2 * BATCH_BYTES);
    while let Some(record) = records.next_if(|_| array.len() < BATCH_BYTES) {
        array.push(if array.is_empty() { b'[' } else { b',' });
        serde_json::to_writer(&mut array, &record)?;
    }
    array.push(b']');
    Ok(Secret::new(array))
}

pub(crate) fn reply<Reply: DeserializeOwned>(outcome: Outcome) -> Result<Reply> {
    match outcome {
        Outcome::Ok { reply } => decode(reply),
        Outcome::Failed(failure) => Err(Error::Daemon(failure)),
        Outcome::Unenrolled => Err(strange()),
    }
}

/// The parser's own message is dropped, because it can quote a secret.
fn decode<T: DeserializeOwned>(value: Value) -> Result<T> {
    serde_json::from_value(value).map_err(|_| strange())
}

fn strange() -> Error {
    Error::failed(
        "vouchd gave an answer that vouchctl does not know. After an upgrade, restart it.",
    )
}

fn lost(socket: &Path, error: ClientError) -> Error {
    const RUNNING: &str = "Is it running? Try: systemctl status vouchd";
    let (why, next) = match &error {
        ClientError::TooLarge(error) => return Error::usage(format!("Too much to send: {error}.")),
        ClientError::TimedOut(_) => (error.to_string(), RUNNING),
        ClientError::Unreachable(error) if error.kind() == io::ErrorKind::PermissionDenied => {
            (error::reason(error), "Check the modes of the socket and its folder.")
        }
        ClientError::Unreachable(error) => (error::reason(error), RUNNING),
    };
    Error::Unreachable(format!("Cannot reach vouchd at {}: {why}.\n{next}", socket.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_fit_a_frame_and_lose_no_record() {
        let all: Vec<String> = (0..3000).map(|number| format!("{number:0500}")).collect();
        let mut records = all.iter().peekable();
        let mut received: Vec<String> = Vec::new();
        while records.peek().is_some() {
            let batch = batch(&mut records).unwrap();
            assert!(batch.len() < MAX_FRAME);
            received.extend(serde_json::from_slice::<Vec<String>>(batch.expose()).unwrap());
        }
        assert_eq!(received, all);
    }
}
