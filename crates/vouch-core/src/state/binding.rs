//! Which account a record belongs to. A name can pass to a newcomer and a uid means nothing off
//! its own machine, so each machine that uses the store notes the uid that it knows.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use vouch_types::Login;

use crate::Record;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Binding {
    pub machine: String,
    pub uid: u32,
    /// Another uid that has turned up under the name, and of which the admins have been told.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub namesake: Option<u32>,
}

/// The way back from a uid to the records that are, or once were, bound to it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NamesOfUid {
    pub key: String,
    pub logins: BTreeSet<Login>,
}

impl NamesOfUid {
    pub fn key_of(machine: &str, uid: u32) -> String {
        format!("{machine}:{uid}")
    }
}

impl Record for NamesOfUid {
    const KIND: &'static str = "uid";

    fn key(&self) -> String {
        self.key.clone()
    }
}

/// The stretch of the log in which a user went by one name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tenure {
    pub login: Login,
    pub after: u64,
    /// `None` for the present name.
    pub through: Option<u64>,
}

impl Tenure {
    pub fn covers(&self, seq: u64) -> bool {
        seq > self.after && self.through.is_none_or(|last| seq <= last)
    }
}
