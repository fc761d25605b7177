//! What Vouch knows about one user.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use vouch_types::{Entry, Login, MayHelp, Secret, Time};

use super::{Binding, Grace, Lock, Networks, Period, Tenure, UsedCodes};
use crate::Record;
use crate::code::Code;

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Account {
    pub login: Login,
    /// Present exactly while the user is enrolled.
    pub pin: Option<Verifier>,
    /// Outlives a reset and a removal, so that a roll-out never passes over this user again.
    pub ever_enrolled: bool,
    /// After `user remove`: only its [`Account::remains`].
    pub removed: bool,
    pub invitation: Option<Invitation>,
    pub temporary_password: Option<TemporaryPassword>,
    pub token_lock: Lock,
    pub password_lock: Lock,
    /// From a vouching until the next token login.
    pub vouched: bool,
    /// Log entries under dispute. While there is one, nobody can vouch for this user.
    pub disputes: BTreeSet<u64>,
    /// Disputed entries that an admin has cleared.
    #[serde(default)]
    pub cleared: BTreeSet<u64>,
    /// Askers who may have watched this user type the current PIN.
    pub pin_exposed_to: BTreeSet<Login>,
    pub may_help: MayHelp,
    pub name: Option<String>,
    pub email: Option<String>,
    pub teams: BTreeSet<String>,
    /// Whether the last `people import` listed this user.
    pub on_staff_list: bool,
    /// The log entry of the last successful login. The user may see why earlier attempts failed.
    pub last_success: u64,
    pub notices: Vec<Notice>,
    /// Notices for which there was no room.
    pub notices_dropped: u32,
    pub visits: Vec<Visit>,
    /// One for each machine that has met the account, the newest first.
    #[serde(default)]
    pub bindings: Vec<Binding>,
    /// Log entries up to this one that name `login` are about somebody else.
    #[serde(default)]
    pub since: u64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub former_names: Vec<Tenure>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub suspension: Option<Suspension>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unconfirmed: Option<Unconfirmed>,
    #[serde(default, skip_serializing_if = "UsedCodes::is_empty")]
    pub used_codes: UsedCodes,
    /// It opens nothing. For its `period`, the next temporary password is told of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ended_password: Option<TemporaryPassword>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub phone: Option<Phone>,
    #[serde(default, skip_serializing_if = "Networks::is_empty")]
    pub networks: Networks,
    /// From a hold's start until the next token login. It spares other logins the search for one.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub may_have_hold: bool,
    /// The newest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub graces: Vec<Grace>,
    /// For PINs beside which there was only a fleet's host's word. Each stops that host alone.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub host_locks: BTreeMap<String, Lock>,
}

/// The number that helpers call back.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Phone {
    pub number: String,
    pub set_at: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Suspension {
    ByAdmin,
    /// The account is known to be gone, so whoever has its name or uid later is somebody else.
    Deleted,
}

/// The enrolment was made from the user's shell, where anyone may have been sitting.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Unconfirmed {
    /// Hosts of a fleet that say they have seen her Unix password since.
    pub except_on: BTreeSet<String>,
}

impl Account {
    pub fn new(login: Login) -> Self {
        Self {
            login,
            pin: None,
            ever_enrolled: false,
            removed: false,
            invitation: None,
            temporary_password: None,
            token_lock: Lock::default(),
            password_lock: Lock::default(),
            vouched: false,
            disputes: BTreeSet::new(),
            cleared: BTreeSet::new(),
            pin_exposed_to: BTreeSet::new(),
            may_help: MayHelp::default(),
            name: None,
            email: None,
            teams: BTreeSet::new(),
            on_staff_list: false,
            last_success: 0,
            notices: Vec::new(),
            notices_dropped: 0,
            visits: Vec::new(),
            bindings: Vec::new(),
            since: 0,
            former_names: Vec::new(),
            suspension: None,
            unconfirmed: None,
            used_codes: UsedCodes::default(),
            ended_password: None,
            phone: None,
            networks: Networks::default(),
            may_have_hold: false,
            graces: Vec::new(),
            host_locks: BTreeMap::new(),
        }
    }

    /// What stays of a record that is removed at log entry `at`: enough that no roll-out passes
    /// over the account, and that no later holder of the name reads the log so far.
    pub fn remains(&self, at: u64) -> Self {
        Self {
            ever_enrolled: self.ever_enrolled,
            vouched: self.vouched,
            removed: true,
            bindings: self.bindings.clone(),
            since: at,
            ..Self::new(self.login.clone())
        }
    }

    pub fn binding(&self, machine: &str) -> Option<&Binding> {
        self.bindings.iter().find(|each| each.machine == machine)
    }

    /// Whether this is the record of another account than the one that has `uid` on `machine`.
    pub fn is_anothers(&self, machine: &str, uid: u32) -> bool {
        let differs = match self.binding(machine) {
            Some(known) => known.uid != uid,
            // A machine that is new to the store heeds what another has found.
            None => self.bindings.iter().any(|other| other.namesake == Some(uid)),
        };
        !self.removed && differs || self.is_deleted()
    }

    pub fn is_deleted(&self) -> bool {
        self.suspension == Some(Suspension::Deleted)
    }

    /// The user's part of the log, by the names that she has had.
    pub fn tenures(&self) -> impl Iterator<Item = Tenure> {
        // An older Vouch did not note where a removed user's log ended.
        let through = (self.removed && self.since == 0).then_some(0);
        let present = Tenure { login: self.login.clone(), after: self.since, through };
        std::iter::once(present).chain(self.former_names.iter().cloned())
    }

    pub fn name_at(&self, seq: u64) -> Option<Login> {
        self.tenures().find(|tenure| tenure.covers(seq)).map(|tenure| tenure.login)
    }

    pub fn is_named_in(&self, entry: &Entry) -> bool {
        self.name_at(entry.seq).is_some_and(|name| entry.event.concerns(&name))
    }

    pub fn is_enrolled(&self) -> bool {
        self.pin.is_some()
    }

    pub fn is_invited(&self, now: Time) -> bool {
        self.invitation.as_ref().is_some_and(|it| it.period.holds(now))
    }

    pub fn is_invited_by(&self, code: &Code, now: Time) -> bool {
        self.is_invited(now) && self.invitation.as_ref().is_some_and(|it| it.code == *code)
    }

    /// Ends all that rests on her recent logins.
    pub fn forget_logins(&mut self) {
        self.visits.clear();
        self.graces.clear();
    }

    pub fn has_visited(&self, place: &Place, now: Time) -> bool {
        self.visits.iter().any(|visit| visit.place == *place && visit.period.holds(now))
    }
}

impl Record for Account {
    const KIND: &'static str = "account";

    fn key(&self) -> String {
        self.login.to_string()
    }

    fn due(&self) -> Option<Time> {
        let password = self.temporary_password.as_ref().map(|password| password.period);
        let invitation = self.invitation.as_ref().map(|invitation| invitation.period);
        let visits = self.visits.iter().map(|visit| visit.period);
        let graces = self.graces.iter().map(|grace| grace.period);
        visits.chain(graces).chain(password).chain(invitation).map(|period| period.until).min()
    }
}

/// An Argon2id hash, and all that is needed to check an answer against it.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Verifier {
    /// Also the secret's identity: it changes with the secret, and not with the hash's cost.
    /// Only its first 16 bytes salt the hash.
    pub salt: Secret,
    pub hash: Secret,
    pub memory_kib: u32,
    pub passes: u32,
    /// In bytes: where to split a PIN and passcode that are typed as one.
    pub length: usize,
    /// False for one from an older Vouch, which hashed the bytes as they were typed.
    #[serde(default)]
    pub normalised: bool,
    /// The hashes of the temporary passwords before this one, under the same salt.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub earlier: Vec<Secret>,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct TemporaryPassword {
    pub verifier: Verifier,
    pub period: Period,
    /// How many vouched for it. It opens no host that asks for more.
    pub helpers: u8,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Invitation {
    pub code: Code,
    pub period: Period,
}

/// A log entry to show at the next login.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Notice {
    pub seq: u64,
    /// Shown in a login made without a token, whose reader may have been the intruder.
    pub shown: bool,
}

/// A recent login, on the strength of which a front end may show the user's data.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Visit {
    pub place: Place,
    pub period: Period,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Place {
    /// A host of the fleet.
    Host(String),
    /// Whoever holds this pass.
    Pass(Secret),
}
