//! Who may help whom.

use serde::{Deserialize, Serialize};
use vouch_types::{Login, Time};

use crate::Record;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Relation {
    pub helper: Login,
    pub asker: Login,
    pub chosen_by: ChosenBy,
    pub consent: Consent,
    #[serde(default, skip_serializing_if = "Latest::is_nothing")]
    pub latest: Latest,
}

/// When each last happened between the two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Latest {
    pub practice: Option<Time>,
    /// The helper doubted a caller.
    pub report: Option<Time>,
    /// The others were told of such a doubt.
    #[serde(default)]
    pub told: Option<Time>,
}

impl Latest {
    fn is_nothing(&self) -> bool {
        *self == Self::default()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ChosenBy {
    Admin,
    /// The staff list names the helper as the asker's manager.
    Manager,
    /// The asker proposed it. It holds only while the policy needs no approval; an admin's
    /// approval makes it `Admin`.
    Asker,
    /// It holds only while both are in a group of peers.
    Group,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Consent {
    Pending,
    /// With the digest of the [`Agreement`] that was shown.
    Accepted(String),
    Declined,
}

impl Relation {
    pub fn key_of(helper: &Login, asker: &Login) -> String {
        format!("{asker}:{helper}")
    }

    pub fn is_accepted(&self) -> bool {
        matches!(self.consent, Consent::Accepted(_))
    }
}

impl Record for Relation {
    const KIND: &'static str = "relation";

    fn key(&self) -> String {
        Self::key_of(&self.helper, &self.asker)
    }

    fn user(&self) -> Option<&Login> {
        Some(&self.asker)
    }

    fn helper(&self) -> Option<&Login> {
        Some(&self.helper)
    }
}

/// A text that some helper has accepted, kept for as long as the store.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Agreement {
    /// SHA-256 of the text, in hex.
    pub digest: String,
    pub text: String,
}

impl Record for Agreement {
    const KIND: &'static str = "agreement";

    fn key(&self) -> String {
        self.digest.clone()
    }
}
