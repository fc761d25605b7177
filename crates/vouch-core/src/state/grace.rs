//! What a token login spares its user afterwards, on that host.

use serde::{Deserialize, Serialize};

use super::Period;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grace {
    pub host: String,
    pub bearer: Bearer,
    pub period: Period,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Bearer {
    /// The fingerprints of the ssh keys that sshd verified. They get in with no prompt.
    Keys(Vec<String>),
    /// The login's log entry. Inside it, `token_only_services` ask for the PIN alone.
    Login(u64),
}

impl Grace {
    pub fn is_for_keys(&self) -> bool {
        matches!(self.bearer, Bearer::Keys(_))
    }
}
