//! What passes between a host and a server, in the frames of `vouch_proto`.
//!
//! A connection carries one errand at a time, and any number in turn. The host sends an
//! [`Errand`], and the server leads with [`Turn`]s as it would lead a local client with steps.

use std::borrow::Cow;
use std::io;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use vouch_proto::Step;
use vouch_proto::frame::{Bytes, MAX_FRAME, MAX_HELLO, Message};
use vouch_types::Secret;

use crate::call::Call;

/// Room for what is wrapped around a local client's message.
const ENVELOPE: usize = 4096;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Errand {
    Call(Box<Call>),
    /// `ServerState`. Another server shows the `password` that only the store holds.
    Probe {
        password: Option<Secret>,
    },
    /// [`Issued`]. A newcomer has no certificate yet, and shows its ticket's secret.
    Join {
        host: String,
        secret: Secret,
        public_key: [u8; 32],
    },
    /// [`Issued`].
    Renew {
        public_key: [u8; 32],
    },
}

#[derive(Serialize, Deserialize)]
pub struct Issued {
    /// In DER.
    pub certificate: Secret,
}

#[derive(Serialize, Deserialize)]
pub struct Turn<'a> {
    pub step: Cow<'a, Step>,
    /// Nothing in the conversation has taken effect so far, so another server may be given the
    /// same answers.
    pub restartable: bool,
}

fn to_json(value: &impl Serialize) -> io::Result<Bytes> {
    Ok(serde_json::to_vec(value)?.into())
}

/// The parser's own message is dropped, because it can quote a secret.
fn from_json<T: DeserializeOwned>(body: &[u8]) -> io::Result<T> {
    let unknown = |_| io::Error::new(io::ErrorKind::InvalidData, "malformed or unknown message");
    serde_json::from_slice(body).map_err(unknown)
}

impl Message for Errand {
    const LIMIT: usize = MAX_HELLO + ENVELOPE;

    fn to_body(&self) -> io::Result<Bytes> {
        to_json(self)
    }

    fn from_body(body: &[u8]) -> io::Result<Self> {
        from_json(body)
    }
}

impl Message for Turn<'_> {
    const LIMIT: usize = MAX_FRAME + ENVELOPE;

    fn to_body(&self) -> io::Result<Bytes> {
        to_json(self)
    }

    fn from_body(body: &[u8]) -> io::Result<Self> {
        from_json(body)
    }
}
