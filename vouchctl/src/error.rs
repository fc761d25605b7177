//! Why a command did not succeed, and the exit code that says so.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

use vouch_proto::{Failure, Problem};

pub type Result<T = ()> = std::result::Result<T, Error>;

/// Each message is made of whole sentences: the cause, then the next step.
#[derive(Debug)]
pub enum Error {
    /// The daemon said no.
    Daemon(Failure),
    Failed(String),
    Usage(String),
    Unreachable(String),
    /// Exit 1 with nothing more to say: the output holds the verdict, or its reader has gone.
    Silent,
    /// The same with another exit code.
    Exit(u8),
}

impl Error {
    pub fn failed(message: impl Display) -> Self {
        Self::Failed(message.to_string())
    }

    pub fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    /// `Cannot read /etc/x: Permission denied.`, for a `verb` of `read`.
    pub fn file(verb: &str, path: &Path, error: &io::Error) -> Self {
        Self::Failed(format!("Cannot {verb} {}: {}.", path.display(), reason(error)))
    }

    /// For a failed write to standard output.
    pub fn writing(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::Silent,
            _ => Self::Failed(format!("Cannot write the output: {}.", reason(&error))),
        }
    }

    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Exit(code) => *code,
            Self::Usage(_) => 2,
            Self::Unreachable(_)
            | Self::Daemon(Failure {
                problem: Problem::Unavailable | Problem::Restarting, ..
            }) => 3,
            Self::Daemon(_) | Self::Failed(_) | Self::Silent => 1,
        }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Daemon(Failure { message, .. })
            | Self::Failed(message)
            | Self::Usage(message)
            | Self::Unreachable(message) => f.write_str(message),
            Self::Silent | Self::Exit(_) => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

/// The system's words for an error, without its number.
pub(crate) fn reason(error: &io::Error) -> String {
    match error.raw_os_error() {
        Some(number) => nix::errno::Errno::from_raw(number).desc().to_owned(),
        None => error.to_string(),
    }
}

/// `None` where the daemon does not tell this caller, as on a host that relays to a server.
pub(crate) fn unless_denied<T>(answer: Result<T>) -> Result<Option<T>> {
    match answer {
        Err(Error::Daemon(Failure { problem: Problem::Denied, .. })) => Ok(None),
        other => other.map(Some),
    }
}
