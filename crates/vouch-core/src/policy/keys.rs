//! The keys of `policy.toml`, with their limits and defaults.

use std::borrow::Borrow;
use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, de};
use toml::Spanned;
use vouch_types::{Contact, Doubt, Span};

use super::host_names::HostNames;
use crate::settings::{at_most, within};

const DAY: u64 = 86_400;
const YEAR: u64 = 366 * DAY;

fn helper_count<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u8, D::Error> {
    within::<1, 8, _, _>(deserializer)
}

fn some_helper_count<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u8>, D::Error> {
    helper_count(deserializer).map(Some)
}

fn some_days<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Span>, D::Error> {
    at_most::<{ 30 * DAY }, _>(deserializer).map(Some)
}

fn tally<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    within::<1, 1_000_000_000, _, _>(deserializer)
}

/// An empty or padded name matches nothing, so the rule that it stands in would silently not apply.
fn check_name<E: de::Error>(name: &str) -> Result<(), E> {
    if name.trim_start_matches(['@', '%']).is_empty() || name.trim() != name {
        return Err(E::custom("a name cannot be empty, or begin or end with a space"));
    }
    Ok(())
}

fn name<'de, D, T>(deserializer: D) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: Deserialize<'de> + Borrow<str>,
{
    let name = T::deserialize(deserializer)?;
    check_name(name.borrow()).map(|()| name)
}

fn names<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    let names = Vec::<String>::deserialize(deserializer)?;
    names.iter().try_for_each(|name| check_name(name)).map(|()| names)
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Policy {
    pub pin: Pin,
    pub login: Logins,
    pub vouchcode: Vouchcode,
    pub temporary_password: TemporaryPassword,
    pub vouching: Vouchings,
    pub replacement: Replacement,
    pub invitation: Invitation,
    pub log: Log,
    #[serde(rename = "group")]
    pub(super) groups: Vec<Group>,
    #[serde(rename = "host")]
    pub hosts: Vec<Host>,
    /// Where each name is in `groups`, of which there may be thousands.
    #[serde(skip)]
    pub(super) group_places: BTreeMap<String, usize>,
    /// The most helpers that any of them names, which spares most askers a search of them all.
    #[serde(skip)]
    pub(super) strictest_group: u8,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Pin {
    #[serde(deserialize_with = "within::<4, 64, _, _>")]
    pub min_length: u32,
    #[serde(deserialize_with = "within::<8, 1_048_576, _, _>")]
    pub hash_memory_kib: u32,
    #[serde(deserialize_with = "within::<1, 64, _, _>")]
    pub hash_passes: u32,
}

impl Default for Pin {
    fn default() -> Self {
        Self { min_length: 6, hash_memory_kib: 19_456, hash_passes: 2 }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Logins {
    #[serde(deserialize_with = "tally")]
    pub lock_after: u32,
    #[serde(deserialize_with = "at_most::<DAY, _>")]
    pub lock_for: Span,
    #[serde(deserialize_with = "tally")]
    pub source_limit: u32,
    #[serde(deserialize_with = "at_most::<10, _>")]
    pub refusal_delay: Span,
    #[serde(deserialize_with = "names")]
    pub token_only_services: Vec<String>,
    /// Unset, every login asks.
    #[serde(deserialize_with = "some_days")]
    pub remember_for: Option<Span>,
    /// Unset, `token_only_services` always want a tokencode.
    #[serde(deserialize_with = "some_days")]
    pub pin_only_for: Option<Span>,
}

impl Default for Logins {
    fn default() -> Self {
        Self {
            lock_after: 5,
            lock_for: Span::minutes(5),
            source_limit: 20,
            refusal_delay: Span::seconds(1),
            token_only_services: ["sudo", "sudo-i", "su", "su-l", "doas", "polkit-1"]
                .map(String::from)
                .into(),
            remember_for: None,
            pin_only_for: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Vouchcode {
    #[serde(deserialize_with = "within::<5, 32, _, _>")]
    pub length: usize,
    #[serde(deserialize_with = "at_most::<DAY, _>")]
    pub valid_for: Span,
}

impl Default for Vouchcode {
    fn default() -> Self {
        Self { length: 8, valid_for: Span::minutes(3) }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TemporaryPassword {
    #[serde(deserialize_with = "within::<6, 64, _, _>")]
    pub min_length: u32,
    #[serde(deserialize_with = "at_most::<YEAR, _>")]
    pub valid_for: Span,
}

impl Default for TemporaryPassword {
    fn default() -> Self {
        Self { min_length: 8, valid_for: Span::hours(24) }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Vouchings {
    pub contact: Vec<Contact>,
    #[serde(deserialize_with = "helper_count")]
    pub helpers_needed: u8,
    #[serde(deserialize_with = "names")]
    pub never_for: Vec<String>,
    pub forgot_pin: bool,
    #[serde(deserialize_with = "at_most::<YEAR, _>")]
    pub cool_off: Span,
    #[serde(deserialize_with = "at_most::<YEAR, _>")]
    pub window: Span,
    #[serde(deserialize_with = "within::<1, 1000, _, _>")]
    pub max_chain: u32,
    pub on_long_chain: OnLongChain,
    #[serde(deserialize_with = "tally")]
    pub max_per_helper: u32,
    #[serde(deserialize_with = "tally")]
    pub max_per_asker: u32,
    pub suspend_reverse: SuspendReverse,
    pub show_helpers: bool,
    pub propose: Propose,
    /// Unset, nothing is held.
    #[serde(deserialize_with = "some_days")]
    pub hold: Option<Span>,
    pub hold_when: Vec<Doubt>,
}

impl Default for Vouchings {
    fn default() -> Self {
        Self {
            contact: vec![Contact::Phone, Contact::CallBack, Contact::Video, Contact::InPerson],
            helpers_needed: 1,
            never_for: vec!["root".to_owned()],
            forgot_pin: false,
            cool_off: Span::hours(24),
            window: Span::days(30),
            max_chain: 2,
            on_long_chain: OnLongChain::Block,
            max_per_helper: 10,
            max_per_asker: 3,
            suspend_reverse: SuspendReverse::InPerson,
            show_helpers: false,
            propose: Propose::Never,
            hold: None,
            hold_when: Doubt::ALL.to_vec(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum OnLongChain {
    Block,
    Alert,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SuspendReverse {
    InPerson,
    Always,
    Never,
}

/// Whether askers may choose their own helpers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Propose {
    Never,
    WithApproval,
    Freely,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Replacement {
    pub enabled: bool,
    #[serde(deserialize_with = "helper_count")]
    pub helpers_needed: u8,
}

impl Default for Replacement {
    fn default() -> Self {
        Self { enabled: false, helpers_needed: 2 }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Invitation {
    #[serde(deserialize_with = "at_most::<YEAR, _>")]
    pub valid_for: Span,
}

impl Default for Invitation {
    fn default() -> Self {
        Self { valid_for: Span::days(7) }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Log {
    /// Unset, the log is kept for ever.
    pub keep_for: Option<Span>,
    #[serde(deserialize_with = "tally")]
    pub refusals_per_hour: u32,
}

impl Default for Log {
    fn default() -> Self {
        Self { keep_for: None, refusals_per_hour: 3000 }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Group {
    #[serde(deserialize_with = "name")]
    pub(super) name: Spanned<String>,
    #[serde(default)]
    pub peers: bool,
    #[serde(default)]
    pub security_key: bool,
    #[serde(default, deserialize_with = "some_helper_count")]
    pub helpers_needed: Option<u8>,
}

impl Group {
    pub fn name(&self) -> &str {
        self.name.get_ref()
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Host {
    pub name: HostNames,
    #[serde(default)]
    pub token_only: bool,
    #[serde(default)]
    pub self_service: bool,
    #[serde(default)]
    pub security_key: bool,
    #[serde(default, deserialize_with = "some_helper_count")]
    pub helpers_needed: Option<u8>,
}
