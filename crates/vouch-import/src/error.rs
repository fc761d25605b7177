//! Why a whole file is refused.

use crate::limits;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("line {line}: {what}")]
    Damaged { line: usize, what: String },
    /// The file as a whole is not something that can be read, or not without a flag.
    #[error("{0}")]
    Unreadable(String),
    #[error("the file is encrypted with a pre-shared key; give it with --key-file")]
    NeedsKey,
    #[error("the file is protected by a passphrase; give it with --passphrase-file")]
    NeedsPassphrase,
    #[error("wrong key: it does not decrypt this file (or the file is damaged)")]
    WrongKey,
    #[error("wrong passphrase: it does not decrypt this file (or the file is damaged)")]
    WrongPassphrase,
}

impl Error {
    pub(crate) fn damaged(line: usize, what: impl Into<String>) -> Self {
        Self::Damaged { line, what: what.into() }
    }

    pub(crate) fn unreadable(why: impl Into<String>) -> Self {
        Self::Unreadable(why.into())
    }

    pub(crate) fn record_too_long(line: usize) -> Self {
        let limit = limits::RECORD_BYTES / 1024;
        Self::damaged(line, format!("this record is over the limit of {limit} KiB"))
    }

    /// `what` is as in `a staff list`.
    pub(crate) fn grows_too_large(what: &str) -> Self {
        let limit = limits::GROWING_BYTES >> 20;
        Self::unreadable(format!("{what} may have at most {limit} MiB"))
    }

    pub fn file_too_large() -> Self {
        let limit = limits::FILE_BYTES >> 20;
        Self::unreadable(format!("the file is over the limit of {limit} MiB; split it"))
    }
}
