//! `policy.toml`, and the questions that the rules ask of it.

mod host_names;
mod keys;
mod restrictions;
mod warnings;

use std::collections::{BTreeMap, BTreeSet};

pub use keys::*;
pub use restrictions::{GroupListing, Meaning, Memberships, Restriction, Survey};
use vouch_types::{Login, Purpose, Span};

use crate::settings;
pub use crate::settings::Mistake;

/// An account as the system's directory (NSS) has it now.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Person {
    pub login: Login,
    pub uid: u32,
    /// Unix groups. The rules add teams from `people import`.
    pub groups: BTreeSet<String>,
    /// Other names of her uid. Like the next two, it is filled by [`Survey::apply`], and can
    /// only count against her.
    pub other_names: BTreeSet<Login>,
    /// Further groups: those of her other names, and those that list her.
    pub restricted_as: BTreeSet<String>,
    /// Restricting names that she may or may not fall under, each with the reason.
    pub unresolved: BTreeMap<String, String>,
    /// The system's own account check refuses her.
    pub shut_out: bool,
}

impl Person {
    pub fn new(login: Login, uid: u32) -> Self {
        Self {
            login,
            uid,
            groups: BTreeSet::new(),
            other_names: BTreeSet::new(),
            restricted_as: BTreeSet::new(),
            unresolved: BTreeMap::new(),
            shut_out: false,
        }
    }
}

impl Policy {
    pub fn parse(bytes: &[u8]) -> Result<Self, Mistake> {
        let text = settings::decode(bytes)?;
        let mut policy: Self = settings::from_text(&text)?;
        let mut places = BTreeMap::new();
        for (place, group) in policy.groups.iter().enumerate() {
            if places.insert(group.name().to_owned(), place).is_some() {
                let message = format!("the group `{}` is listed twice; keep one", group.name());
                return Err(Mistake::at(&text, group.name.span().start, &message));
            }
        }
        policy.group_places = places;
        let needs = policy.groups.iter().filter_map(|group| group.helpers_needed);
        policy.strictest_group = needs.max().unwrap_or_default();
        Ok(policy)
    }

    fn groups_of<'a>(&'a self, person: &'a Person) -> impl Iterator<Item = &'a Group> {
        person.groups.iter().filter_map(|name| self.groups.get(*self.group_places.get(name)?))
    }

    /// The person's groups whose members may help each other.
    pub fn peer_groups<'a>(&'a self, person: &'a Person) -> impl Iterator<Item = &'a str> {
        self.groups_of(person).filter(|group| group.peers).map(Group::name)
    }

    pub fn shared_group<'a>(&'a self, one: &'a Person, other: &Person) -> Option<&'a str> {
        self.peer_groups(one).find(|name| other.groups.contains(*name))
    }

    /// Every group that the policy names, so that only those need looking up.
    pub fn named_groups(&self) -> BTreeSet<String> {
        let barred = self.vouching.never_for.iter().map(|name| name.trim_start_matches(['@', '%']));
        barred.chain(self.groups.iter().map(Group::name)).map(str::to_owned).collect()
    }

    pub fn allows(&self, purpose: Purpose) -> bool {
        match purpose {
            Purpose::Token | Purpose::Practice => true,
            Purpose::Pin => self.vouching.forgot_pin,
            Purpose::Replacement => self.replacement.enabled,
        }
    }

    /// How many helpers `asker` needs, before any rule of the host that she is on. A new PIN or
    /// token opens every host, so those need as many as the strictest host asks.
    pub fn helpers_needed(&self, asker: &Person, purpose: Purpose) -> u8 {
        let own = self.helpers_needed_by_groups(asker);
        match purpose {
            Purpose::Token | Purpose::Practice => own,
            Purpose::Pin => own.max(self.strictest_host()),
            Purpose::Replacement => {
                own.max(self.strictest_host()).max(self.replacement.helpers_needed)
            }
        }
    }

    fn strictest_host(&self) -> u8 {
        self.hosts.iter().filter_map(|host| host.helpers_needed).max().unwrap_or(1)
    }

    fn rules_for<'a>(&'a self, host: &'a str) -> impl Iterator<Item = &'a Host> {
        self.hosts.iter().filter(move |rule| rule.name.may_mean(host))
    }

    pub fn helpers_needed_on(&self, host: &str) -> u8 {
        self.rules_for(host).filter_map(|rule| rule.helpers_needed).max().unwrap_or(1)
    }

    pub fn wants_security_key_on(&self, host: &str) -> bool {
        self.rules_for(host).any(|rule| rule.security_key)
    }

    /// Whether users may add tokens and propose helpers through this host of a fleet.
    pub fn allows_self_service_on(&self, host: &str) -> bool {
        self.hosts.iter().any(|rule| rule.self_service && rule.name.name(host))
    }

    /// How many helpers the login prompt offers to take. It is the same for everyone, so that
    /// it says nothing about the account.
    pub fn most_helpers(&self) -> u8 {
        let groups = self.groups.iter().filter_map(|group| group.helpers_needed);
        let replacement = self.replacement.enabled.then_some(self.replacement.helpers_needed);
        groups
            .chain(replacement)
            .fold(self.vouching.helpers_needed.max(self.strictest_host()), u8::max)
    }

    /// The helper cannot know which host the asker is on, so this allows for the strictest.
    pub fn vouchcode_lifetime(&self, asker: &Person, purpose: Purpose) -> Span {
        let helpers = self.helpers_needed(asker, purpose).max(self.strictest_host());
        self.vouchcode.valid_for.times(helpers.into())
    }

    pub fn is_token_only_service(&self, service: Option<&str>) -> bool {
        let listed = &self.login.token_only_services;
        service.is_some_and(|service| listed.iter().any(|each| each.eq_ignore_ascii_case(service)))
    }

    /// Whether a login here takes neither a temporary password nor the ceremony.
    pub fn is_token_only(&self, service: Option<&str>, host: &str) -> bool {
        self.is_token_only_service(service) || self.rules_for(host).any(|rule| rule.token_only)
    }
}
