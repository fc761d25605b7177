//! One conversation with vouchd: its steps go to the person, and their answers come back.

use std::time::{Duration, Instant};

use nix::unistd::getuid;
use serde_json::Value;
use vouch_proto::{
    Client, ClientError, Hello, Input, Outcome, PlainStep, Problem, Prompt, Request, Step,
};
use vouch_types::{Cause, Secret};

use crate::application::{Application, Level};
use crate::options::{Options, Unenrolled};
use crate::setback::Setback;
use crate::subject::Subject;

/// Far more than the longest ceremony takes. It ends a loop with an application that gives the same
/// answer to every prompt.
const MAX_STEPS: usize = 200;
const MAX_RESTARTS: usize = 2;
const RECONNECT_EVERY: Duration = Duration::from_millis(50);

/// How much of a conversation reaches the person.
#[derive(Clone, Copy, PartialEq)]
pub enum Audience {
    /// They read messages and answer prompts.
    Answers,
    /// They read messages. One prompt is answered from `PAM_AUTHTOK`.
    AnsweredEarlier,
    Reads,
    Absent,
}

/// A text that the person has seen and, if it was a prompt, their answer.
struct Line {
    text: String,
    answer: Option<Secret>,
    /// What was typed, if it may be meant for a later module.
    password: Option<Secret>,
}

impl Line {
    fn is(&self, step: &PlainStep) -> bool {
        match step {
            Step::Ask { text, .. } => self.answer.is_some() && *text == self.text,
            Step::Tell { text, .. } => self.answer.is_none() && *text == self.text,
            _ => false,
        }
    }
}

/// Whether one string answered every prompt, as where there is a single password field.
fn typed_once(lines: &[Line]) -> bool {
    let mut answers = lines.iter().filter_map(|line| line.answer.as_ref());
    answers.next().is_some_and(|first| answers.all(|answer| answer == first))
}

/// Five groups of four symbols. Anything else is a Unix password, which vouchd must not see.
fn could_be_invitation(typed: &Secret) -> bool {
    let symbols = |text: &str| text.chars().filter(|c| c.is_alphanumeric()).count();
    let is_foreign = |c: char| c.is_ascii_punctuation() && c != '-';
    typed.expose_str().is_some_and(|text| symbols(text) == 20 && !text.contains(is_foreign))
}

/// How vouchd ends a conversation that does not fail.
pub enum Ending {
    Reply(Value),
    /// The rest of the stack decides: the user is unenrolled.
    PassedOver,
    /// The same, and she has typed this password in place of her invitation.
    PassedOverWith(Secret),
    /// The same, after a right PIN and token.
    PasswordToo,
}

pub struct Conversation<'a> {
    pub app: &'a Application<'a>,
    pub options: &'a Options<'a>,
    pub subject: &'a Subject,
    pub audience: Audience,
}

impl Conversation<'_> {
    pub fn run(mut self, request: Request) -> Result<Ending, Setback> {
        let hello = self.hello(request)?;
        let mut lines = Vec::new();
        let mut outcome = self.converse(self.open(&hello), &mut lines)?;
        // A stopping daemon says so only if nothing has taken effect, so repeating is safe.
        for _ in 0..MAX_RESTARTS {
            if matches!(&outcome, Outcome::Failed(failure) if failure.problem == Problem::Restarting)
            {
                outcome = self.converse(self.reopen(&hello), &mut lines)?;
            }
        }
        match outcome {
            Outcome::Ok { reply } => Ok(Ending::Reply(reply)),
            Outcome::Unenrolled => Ok(match lines.pop() {
                None => Ending::PassedOver,
                Some(Line { password: Some(password), .. }) => Ending::PassedOverWith(password),
                Some(_) => Ending::PasswordToo,
            }),
            // sshd's password method saves messages for the next success, where this would mislead.
            Outcome::Failed(failure)
                if failure.problem == Problem::Refused
                    && !matches!(failure.cause, Some(Cause::NeedsToken | Cause::NeedsKey))
                    && typed_once(&lines) =>
            {
                Err(Setback::refused(Setback::Told(failure).why()))
            }
            Outcome::Failed(failure) => Err(Setback::Told(failure)),
        }
    }

    fn open(&self, hello: &Hello) -> Result<(Client, PlainStep), ClientError> {
        self.debug(&format!("calling {}", self.options.socket.display()));
        let client = Client::open(self.options.socket, self.options.timeout, hello)?;
        let first = client.plain_step()?;
        Ok((client, first))
    }

    fn reopen(&self, hello: &Hello) -> Result<(Client, PlainStep), ClientError> {
        let started = Instant::now();
        loop {
            std::thread::sleep(RECONNECT_EVERY);
            match self.open(hello) {
                Err(ClientError::Unreachable(_)) if started.elapsed() < self.options.timeout => {}
                opened => return opened,
            }
        }
    }

    /// Goes through `lines` again unseen, and then on with the person, adding to them.
    fn converse(
        &mut self,
        opened: Result<(Client, PlainStep), ClientError>,
        lines: &mut Vec<Line>,
    ) -> Result<Outcome, Setback> {
        let Options { socket, timeout, .. } = *self.options;
        let trouble = |error: ClientError| match error {
            ClientError::TooLarge(why) => Setback::Refused(why.to_string()),
            _ => Setback::Unavailable(format!("vouchd at {}: {error}", socket.display())),
        };
        let (client, first) = opened.map_err(trouble)?;
        let steps = [Ok(first)].into_iter().chain(std::iter::repeat_with(|| client.plain_step()));
        let (mut taken, mut waiting_since) = (0, Instant::now());
        for step in steps.take(MAX_STEPS) {
            let step = step.map_err(trouble)?;
            let line = match step {
                Step::Done(outcome) => return Ok(outcome),
                // Signs of life do not extend the timeout.
                Step::Progress { .. } if waiting_since.elapsed() < timeout => continue,
                Step::Progress { .. } => return Err(trouble(ClientError::TimedOut(timeout))),
                _ => match lines.get(taken) {
                    Some(earlier) if earlier.is(&step) => earlier,
                    Some(_) => return Err(Setback::nonsense("other prompts after its restart")),
                    None => {
                        lines.push(self.take_line(step)?);
                        &lines[taken]
                    }
                },
            };
            if let Some(answer) = &line.answer {
                client.send(&Input::Answer(answer.clone())).map_err(trouble)?;
                waiting_since = Instant::now();
            }
            taken += 1;
        }
        Err(Setback::Refused(format!("the conversation took more than {MAX_STEPS} steps")))
    }

    fn take_line(&mut self, step: PlainStep) -> Result<Line, Setback> {
        match step {
            Step::Ask { prompt, text, echo } => {
                self.debug(&format!("vouchd asks for {prompt:?}"));
                let typed = self.answer(&text, echo)?;
                let password = (prompt == Prompt::Password).then(|| typed.clone());
                let is_kept = password.is_some() && !could_be_invitation(&typed);
                Ok(Line {
                    answer: Some(if is_kept { Secret::default() } else { typed }),
                    password,
                    text,
                })
            }
            Step::Tell { text, warning, .. } => {
                self.debug("vouchd sends a message");
                if self.audience != Audience::Absent {
                    self.app.tell(&text, warning);
                }
                Ok(Line { answer: None, password: None, text })
            }
            _ => Err(Setback::nonsense("part of a listing")),
        }
    }

    fn hello(&self, request: Request) -> Result<Hello, Setback> {
        let user = self.subject.typed.clone();
        let user = user.ok_or_else(|| Setback::refused("the user name is missing or not UTF-8"))?;
        let key_is_enough =
            self.options.unenrolled == Unenrolled::Key && self.app.sshd_accepted_key();
        let is_login = matches!(request, Request::Authenticate { .. });
        let is_asked = self.audience == Audience::Answers;
        Ok(Hello {
            one_prompt: is_asked && self.options.one_prompt,
            password_follows: is_asked
                && self.options.unenrolled != Unenrolled::Deny
                && !key_is_enough
                && self.app.first_pass().is_none(),
            ssh_keys: if is_login { self.app.ssh_keys() } else { Vec::new() },
            needs_key: self.options.needs_key,
            user: Some(user),
            service: self.app.service(),
            remote_host: self.app.remote_host(),
            requesting_user: self.app.requesting_user(),
            real_uid: Some(getuid().as_raw()),
            ..Hello::new(request)
        })
    }

    fn answer(&mut self, prompt: &str, echo: bool) -> Result<Secret, Setback> {
        let (answer, otherwise) = match self.audience {
            Audience::Answers => (self.app.ask(prompt, echo), "a prompt was left unanswered"),
            Audience::AnsweredEarlier => {
                self.audience = Audience::Reads;
                (self.app.first_pass(), "use_first_pass, but no earlier module took a password")
            }
            Audience::Reads | Audience::Absent => (None, "vouchd asked what cannot be asked here"),
        };
        answer.ok_or_else(|| Setback::refused(otherwise))
    }

    fn debug(&self, line: &str) {
        if self.options.debug {
            self.app.log(Level::Debug, line);
        }
    }
}
