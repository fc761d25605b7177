//! The names that restrict: `never_for`, and groups that need more helpers or a security key. A
//! grant that is missed only refuses, but a restriction that is missed lets someone in. So these
//! are read broadly, and one that cannot be looked up refuses.

use std::collections::BTreeSet;

use vouch_types::{Login, Purpose, text};

use super::{Group, Person, Policy};

/// A name to look up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Restriction {
    pub name: String,
    /// A bare name in `never_for`.
    pub may_be_user: bool,
}

/// What such a name turned out to be.
#[derive(Clone, Debug, Default)]
pub struct Meaning {
    pub group: Option<GroupListing>,
    pub uid: Option<u32>,
    pub is_team: bool,
    /// It has been a Unix group, so a team or user of the same name does not account for it.
    pub was_group: bool,
    /// The directory's error, which leaves open what else the name is.
    pub failure: Option<String>,
}

/// A group, as a lookup by its name gives it.
#[derive(Clone, Debug, Default)]
pub struct GroupListing {
    pub gid: u32,
    /// In lower case. Those whom nobody asked about may be left out.
    pub members: BTreeSet<String>,
    /// The members' uids, where they are few enough to look up.
    pub uids: BTreeSet<u32>,
    /// A remote group that lists nobody, as under SSSD's `ignore_group_members`.
    pub hides_members: bool,
}

/// One name of a uid, with its own list of groups.
#[derive(Clone, Debug)]
pub struct Memberships {
    pub login: Login,
    pub groups: BTreeSet<String>,
    pub gids: BTreeSet<u32>,
    /// A remote account whose list holds no remote group but its primary one, which is also how
    /// the list looks when the directory is down.
    pub may_be_short: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Survey(pub Vec<(Restriction, Meaning)>);

impl Restriction {
    fn doubt(&self, meaning: &Meaning) -> Option<String> {
        let is_user = self.may_be_user && meaning.uid.is_some();
        match &meaning.failure {
            Some(failure) => Some(failure.clone()),
            None if meaning.group.is_some() => None,
            None if meaning.was_group => {
                Some("that group has gone, or the directory is down".to_owned())
            }
            None if meaning.is_team || is_user => None,
            None => Some(format!(
                "no {}group or team has that name, or the directory is down",
                if self.may_be_user { "user, " } else { "" }
            )),
        }
    }
}

fn sentence(name: &str, why: &str) -> String {
    format!("`{}` cannot be looked up: {why}", text::clean(name, 100))
}

impl Survey {
    /// What cannot be looked up, for `doctor` and the journal.
    pub fn doubts(&self) -> Vec<String> {
        let doubt = |(each, meaning): &(Restriction, Meaning)| {
            Some(sentence(&each.name, &each.doubt(meaning)?))
        };
        self.0.iter().filter_map(doubt).collect()
    }

    /// `names` are all that are known for her uid, her own among them.
    pub fn apply(&self, person: &mut Person, names: &[Memberships]) {
        for each in names {
            person.restricted_as.extend(each.groups.iter().cloned());
            if each.login != person.login {
                person.other_names.insert(each.login.clone());
            }
        }
        for (restriction, meaning) in &self.0 {
            let name = &restriction.name;
            if restriction.may_be_user && meaning.uid == Some(person.uid) {
                person.other_names.extend(name.parse::<Login>());
            }
            let mut doubt = restriction.doubt(meaning);
            if let Some(listing) = &meaning.group {
                let is_in = |each: &Memberships| {
                    each.gids.contains(&listing.gid)
                        || listing.members.contains(&each.login.as_str().to_lowercase())
                };
                if listing.uids.contains(&person.uid) || names.iter().any(is_in) {
                    person.restricted_as.insert(name.clone());
                } else if listing.hides_members && names.iter().any(|each| each.may_be_short) {
                    doubt = Some(
                        "the directory gives neither its members nor the asker's groups".to_owned(),
                    );
                }
            }
            person.unresolved.extend(doubt.map(|why| (name.clone(), why)));
        }
    }
}

/// Whether `name` is `written` in any case, alone or as `written@domain` or `DOMAIN\written`.
fn is_spelling(name: &str, written: &str) -> bool {
    let (name, written) = (name.to_lowercase(), written.to_lowercase());
    name == written
        || name.rsplit_once('@').is_some_and(|(bare, _)| bare == written)
        || name.split_once('\\').is_some_and(|(_, bare)| bare == written)
}

impl Person {
    fn counts_in(&self, group: &str) -> bool {
        self.groups.iter().chain(&self.restricted_as).any(|name| is_spelling(name, group))
    }
}

fn group_in(entry: &str) -> &str {
    entry.trim_start_matches(['@', '%'])
}

impl Policy {
    fn need_of(&self, group: &Group) -> u8 {
        group.helpers_needed.unwrap_or(self.vouching.helpers_needed)
    }

    fn groups_needing_over(&self, helpers: u8) -> impl Iterator<Item = &Group> {
        let most = self.strictest_group.max(self.vouching.helpers_needed);
        let groups = if helpers >= most { &[] } else { &self.groups[..] };
        groups.iter().filter(move |group| self.need_of(group) > helpers)
    }

    fn security_key_groups(&self) -> impl Iterator<Item = &Group> {
        self.groups.iter().filter(|group| group.security_key)
    }

    /// `person` is `None` for someone whose groups are not known.
    pub fn wants_security_key_of(&self, person: Option<&Person>) -> bool {
        self.security_key_groups().map(Group::name).any(|name| {
            person.is_none_or(|it| it.counts_in(name) || it.unresolved.contains_key(name))
        })
    }

    /// `root` is not among them, since a uid settles it. A group that needs the usual number of
    /// helpers is, if another needs fewer: the strictest of an asker's groups wins.
    pub fn restrictions(&self) -> Vec<Restriction> {
        let needs = self.groups.iter().map(|group| self.need_of(group));
        let fewest = needs.fold(self.vouching.helpers_needed, u8::min);
        let barred = (self.vouching.never_for.iter())
            .filter(|entry| !entry.eq_ignore_ascii_case("root"))
            .map(|entry| (group_in(entry), group_in(entry) == entry));
        let stricter = self.groups_needing_over(fewest).chain(self.security_key_groups());
        let stricter = stricter.map(|group| (group.name(), false));
        // Where a name is written both ways, the user must be looked up and the group must exist.
        let names: BTreeSet<(&str, bool)> = barred.chain(stricter).collect();
        let restriction =
            |(name, may_be_user): (&str, bool)| Restriction { name: name.to_owned(), may_be_user };
        names.into_iter().map(restriction).collect()
    }

    /// `root` covers every account with uid 0. `@name` is a group, and a bare name is a user or
    /// a group, since barring too many is the safer mistake.
    pub fn never_for(&self, person: &Person) -> bool {
        self.vouching.never_for.iter().any(|entry| {
            let mut names = person.other_names.iter().chain([&person.login]);
            entry.eq_ignore_ascii_case("root") && person.uid == 0
                || names.any(|name| is_spelling(name.as_str(), entry))
                || person.counts_in(group_in(entry))
        })
    }

    /// Only a group that is hers exactly can lower the number.
    pub(super) fn helpers_needed_by_groups(&self, asker: &Person) -> u8 {
        let exact = self.groups_of(asker).map(|group| self.need_of(group)).max();
        let exact = exact.unwrap_or(self.vouching.helpers_needed);
        let broad = self.groups_needing_over(exact).filter(|group| asker.counts_in(group.name()));
        broad.map(|group| self.need_of(group)).fold(exact, u8::max)
    }

    /// Why it cannot be told what the policy asks of her. A group that could not raise the number
    /// of her helpers is no reason.
    pub fn doubt_about(&self, asker: &Person, purpose: Purpose) -> Option<String> {
        let barring = self.vouching.never_for.iter().map(|entry| group_in(entry));
        let stricter = self.groups_needing_over(self.helpers_needed(asker, purpose));
        let mut names = barring.chain(stricter.map(Group::name));
        names.find_map(|name| Some(sentence(name, asker.unresolved.get(name)?)))
    }
}
