//! What passes between a host and a server, in the frames of `vouch_proto`.
//!
//! A connection carries one errand at a time, and any number in turn. The host sends an
//! [`Errand`], and the server leads as it would lead a local client.

use std::io;

use serde::{Deserialize, Serialize};
use vouch_proto::frame::{Bytes, MAX_HELLO, Message};
use vouch_types::Secret;

use crate::call::Call;
use crate::call::relayed::{ENVELOPE, from_json, to_json};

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

impl Message for Errand {
    const LIMIT: usize = MAX_HELLO + ENVELOPE;

    fn to_body(&self) -> io::Result<Bytes> {
        to_json(self)
    }

    fn from_body(body: &[u8]) -> io::Result<Self> {
        from_json(body)
    }
}
