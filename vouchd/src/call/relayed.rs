//! A step of a conversation, as a server sends it to a relay.

use std::borrow::Cow;
use std::io;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use vouch_proto::Step;
use vouch_proto::frame::{Bytes, MAX_FRAME, Message};

/// Room for what is wrapped around a local client's message.
pub const ENVELOPE: usize = 4096;

#[derive(Serialize, Deserialize)]
pub struct RelayedStep<'a> {
    pub step: Cow<'a, Step>,
    /// Nothing in the conversation has taken effect so far, so another server may be given the
    /// same answers.
    pub restartable: bool,
}

pub fn to_json(value: &impl Serialize) -> io::Result<Bytes> {
    Ok(serde_json::to_vec(value)?.into())
}

/// The parser's own message is dropped, because it can quote a secret.
pub fn from_json<T: DeserializeOwned>(body: &[u8]) -> io::Result<T> {
    let unknown = |_| io::Error::new(io::ErrorKind::InvalidData, "malformed or unknown message");
    serde_json::from_slice(body).map_err(unknown)
}

impl Message for RelayedStep<'_> {
    const LIMIT: usize = MAX_FRAME + ENVELOPE;

    fn to_body(&self) -> io::Result<Bytes> {
        to_json(self)
    }

    fn from_body(body: &[u8]) -> io::Result<Self> {
        from_json(body)
    }
}
