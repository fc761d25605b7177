//! How the rules see stored state.

use serde::Serialize;
use serde::de::DeserializeOwned;
use vouch_types::{Event, Login, Time};

/// Why a request was not carried out. Any of these undoes the whole transaction, so an outcome
/// that must be remembered, such as a refused login, is a value and not an `Error`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The caller or the policy does not allow it.
    #[error("{0}")]
    Denied(String),
    /// It names something that does not exist, or is malformed.
    #[error("{0}")]
    Invalid(String),
    /// The store, or something else that a decision needs, has failed.
    #[error("{0}")]
    Unavailable(String),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// One kind of stored thing. The store seals the whole of it, and indexes only what these
/// methods return.
pub trait Record: Serialize + DeserializeOwned + Send {
    const KIND: &'static str;

    /// Unique within the kind. No login holds a colon, so colons can join several.
    fn key(&self) -> String;

    /// Its owner, or its asker.
    fn user(&self) -> Option<&Login> {
        None
    }

    fn helper(&self) -> Option<&Login> {
        None
    }

    /// When it next needs attention, such as expiry.
    fn due(&self) -> Option<Time> {
        None
    }
}

/// One transaction's view of the state. Lists come in the order of their keys.
pub trait Records {
    fn get<R: Record>(&mut self, key: &str) -> Result<Option<R>>;
    fn of_user<R: Record>(&mut self, user: &Login) -> Result<Vec<R>>;
    fn of_helper<R: Record>(&mut self, helper: &Login) -> Result<Vec<R>>;
    /// Up to `limit` records whose time has come by `now`.
    fn due<R: Record>(&mut self, now: Time, limit: u32) -> Result<Vec<R>>;
    fn put<R: Record>(&mut self, record: &R) -> Result<()>;
    fn delete<R: Record>(&mut self, record: &R) -> Result<()>;

    /// Appends to the log, and returns the entry's sequence number.
    fn log(&mut self, event: Event) -> Result<u64>;
    /// The sequence number of the newest entry.
    fn last_entry(&mut self) -> Result<u64>;
    /// Tells the people concerned without a log entry.
    fn alert(&mut self, event: Event);
}
