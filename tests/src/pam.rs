//! Scripted conversations through the real libpam, by way of `pam-client`.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};

use serde::{Deserialize, Serialize};

use crate::{Cmd, Machine, PATIENCE, Process, filesystem};

pub const SUCCESS: i32 = 0;
pub const SERVICE_ERR: i32 = 3;
pub const PERM_DENIED: i32 = 6;
pub const AUTH_ERR: i32 = 7;
pub const AUTHINFO_UNAVAIL: i32 = 9;
pub const SESSION_ERR: i32 = 14;
pub const CRED_ERR: i32 = 17;
pub const CONV_ERR: i32 = 19;

/// `other` serves every service that has no file of its own.
const PROTECTED: [&str; 7] = ["other", "sshd", "login", "su", "su-l", "sudo", "sudo-i"];

/// A stack in which the module alone decides, with these `options`.
pub fn stack(options: &str) -> String {
    format!(
        "auth     required pam_vouch.so {options}\n\
         account  required pam_vouch.so {options}\n\
         session  required pam_permit.so\n\
         session  optional pam_vouch.so {options}\n"
    )
}

/// To be called inside the machine.
pub(crate) fn protect_services() {
    for service in PROTECTED {
        filesystem::write(format!("/etc/pam.d/{service}"), stack("timeout=60"));
    }
}

/// One line of `pam-client`'s output.
#[derive(Serialize, Deserialize)]
pub enum Event {
    Prompt { text: String, echo: bool },
    Message { text: String, error: bool },
    Ended { code: i32, stage: String, user: Option<String>, method: Option<String> },
}

impl Machine {
    /// Replaces `/etc/pam.d/SERVICE`.
    pub fn set_pam(&self, service: &str, stack: &str) {
        self.write(format!("/etc/pam.d/{service}"), stack);
    }

    /// A PAM transaction for `user`: by default root's `pam_authenticate` as the service `sshd`.
    #[track_caller]
    pub fn pam(&self, user: impl AsRef<OsStr>) -> Pam<'_> {
        Pam(self.installed("/usr/local/bin/pam-client").arg(user))
    }
}

#[must_use]
#[derive(Clone)]
pub struct Pam<'m>(Cmd<'m>);

impl<'m> Pam<'m> {
    pub fn service(self, service: &str) -> Self {
        self.option("service", service)
    }

    pub fn rhost(self, host: impl AsRef<OsStr>) -> Self {
        self.option("rhost", host)
    }

    pub fn ruser(self, user: &str) -> Self {
        self.option("ruser", user)
    }

    pub fn tty(self, tty: &str) -> Self {
        self.option("tty", tty)
    }

    /// Puts `NAME=value` in the PAM environment first.
    pub fn putenv(self, assignment: &str) -> Self {
        self.option("putenv", assignment)
    }

    /// What to call, in order, up to the first failure. The stages are `authenticate`,
    /// `account`, `setcred`, `refresh_cred`, `delete_cred`, `open_session` and `close_session`.
    /// After a last stage `stay`, the process lives until its [`Conversation`] is dropped.
    pub fn stages(self, stages: &[&str]) -> Self {
        self.option("stages", stages.join(","))
    }

    /// Passes `PAM_SILENT`.
    pub fn silent(self) -> Self {
        self.option("silent", "yes")
    }

    /// Handles SIGUSR1, so that it interrupts system calls.
    pub fn interruptible(self) -> Self {
        self.option("interruptible", "yes")
    }

    /// Calls libpam as this user, as a screen locker does.
    pub fn caller(self, user: &str) -> Self {
        Self(self.0.user(user))
    }

    /// Calls libpam with this real uid and the effective uid 0, as su and sudo do.
    pub fn real_uid(self, uid: u32) -> Self {
        self.option("real-uid", uid.to_string())
    }

    /// Adjusts the `pam-client` command, to run it under a wrapper, say.
    pub fn with(self, adjust: impl FnOnce(Cmd<'m>) -> Cmd<'m>) -> Self {
        Self(adjust(self.0))
    }

    /// Gives these answers in order, and hangs up at any further prompt.
    #[track_caller]
    pub fn answers(self, answers: &[&str]) -> Attempt {
        let mut conversation = self.start();
        for answer in answers {
            if conversation.prompt().is_some() {
                conversation.answer(answer);
            }
        }
        conversation.finish()
    }

    /// Asks for help, names each helper with their vouchcode, and chooses `password`.
    #[track_caller]
    pub fn ceremony(self, pin: &str, vouchcodes: &[(&str, &str)], password: &str) -> Attempt {
        let mut conversation = self.start();
        let mut vouchcodes = vouchcodes.iter();
        let mut named = ("", "");
        while let Some(prompt) = conversation.prompt() {
            conversation.answer(match prompt {
                _ if prompt.starts_with("PIN") => pin,
                _ if prompt.starts_with("Passcode") => "help",
                _ if prompt.ends_with("Helper's login: ") => {
                    named = vouchcodes.next().copied().unwrap_or_default();
                    named.0
                }
                _ if prompt.starts_with("Vouchcode") => named.1,
                _ if prompt.contains("temporary password") => password,
                _ => panic!("unexpected prompt {prompt:?}"),
            });
        }
        conversation.finish()
    }

    /// Starts it, to be answered one prompt at a time.
    pub fn start(self) -> Conversation {
        let mut process = self.0.spawn_with(Stdio::piped(), Stdio::piped(), Stdio::inherit());
        let output = BufReader::new(process.child.stdout.take().expect("it is piped"));
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Conversation { process, lines, so_far: Attempt::default(), waiting: false, ended: false }
    }

    fn option(self, name: &str, value: impl AsRef<OsStr>) -> Self {
        Self(self.0.arg(name).arg(value))
    }
}

pub struct Conversation {
    pub process: Process,
    lines: Receiver<String>,
    so_far: Attempt,
    waiting: bool,
    ended: bool,
}

impl Conversation {
    /// The prompt that awaits an answer, or `None` once the transaction has ended.
    #[track_caller]
    pub fn prompt(&mut self) -> Option<String> {
        while !self.waiting && !self.ended {
            let line = self.lines.recv_timeout(PATIENCE).unwrap_or_else(|why| match why {
                RecvTimeoutError::Timeout => panic!("PAM hangs after {:#?}", self.so_far),
                RecvTimeoutError::Disconnected => panic!("PAM crashed after {:#?}", self.so_far),
            });
            self.note(serde_json::from_str(&line).unwrap_or_else(|_| panic!("stray {line:?}")));
        }
        self.so_far.prompts.last().filter(|_| self.waiting).cloned()
    }

    /// Waits for a prompt, and answers it.
    #[track_caller]
    pub fn answer(&mut self, answer: impl AsRef<[u8]>) -> &mut Self {
        assert!(self.prompt().is_some(), "there is no prompt after {:#?}", self.so_far);
        let input = self.process.child.stdin.as_mut().expect("we have not hung up");
        input.write_all(&[answer.as_ref(), b"\n"].concat()).expect("pam-client reads");
        self.waiting = false;
        self
    }

    /// The messages that came before the present prompt.
    #[track_caller]
    pub fn messages(&mut self) -> String {
        self.prompt();
        self.so_far.text()
    }

    /// Hangs up at any further prompt, and waits for the result.
    #[track_caller]
    pub fn finish(&mut self) -> Attempt {
        while self.prompt().is_some() {
            self.process.child.stdin.take();
            self.waiting = false;
        }
        self.so_far.clone()
    }

    fn note(&mut self, event: Event) {
        let attempt = &mut self.so_far;
        match event {
            Event::Prompt { text, echo } => {
                attempt.prompts.push(text);
                attempt.echoed.push(echo);
                self.waiting = true;
            }
            Event::Message { text, error } => {
                attempt.errors.extend(error.then(|| text.clone()));
                attempt.messages.push(text);
            }
            Event::Ended { code, stage, user, method } => {
                (attempt.code, attempt.stage) = (code, stage);
                (attempt.user, attempt.method) = (user, method);
                self.ended = true;
            }
        }
    }
}

/// All that the calling program saw of a transaction.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Attempt {
    /// What the last stage that ran returned.
    pub code: i32,
    pub stage: String,
    pub prompts: Vec<String>,
    /// For each prompt, whether the answer would show.
    pub echoed: Vec<bool>,
    /// Information and errors, in order.
    pub messages: Vec<String>,
    pub errors: Vec<String>,
    /// `PAM_USER` at the end.
    pub user: Option<String>,
    /// `VOUCH_METHOD` at the end.
    pub method: Option<String>,
}

impl Attempt {
    pub fn is_success(&self) -> bool {
        self.code == SUCCESS
    }

    /// The messages, one after another.
    pub fn text(&self) -> String {
        self.messages.join("\n")
    }

    #[track_caller]
    pub fn returned(self, code: i32) -> Self {
        assert!(self.code == code, "expected PAM result {code} in {self:#?}");
        self
    }

    #[track_caller]
    pub fn succeeded(self) -> Self {
        self.returned(SUCCESS)
    }

    /// Asserts success, with this `VOUCH_METHOD`.
    #[track_caller]
    pub fn succeeded_by(self, method: &str) -> Self {
        assert!(self.method.as_deref() == Some(method), "expected {method} in {self:#?}");
        self.succeeded()
    }

    /// Asserts `PAM_AUTH_ERR`.
    #[track_caller]
    pub fn refused(self) -> Self {
        self.returned(AUTH_ERR)
    }
}
