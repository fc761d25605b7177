//! The whole directory at once, for reports and imports. With plain files each lookup reads the
//! whole file, so one lookup for each user would take time by the square.

use std::collections::{BTreeSet, HashMap};
use std::ffi::CStr;
use std::sync::Mutex;

use nix::unistd::{Group, User};
use vouch_core::Result;
use vouch_core::policy::{Memberships, Person};
use vouch_types::Login;

use crate::runtime::{blocking, lock};

/// The C library keeps one cursor for each database.
static CURSORS: Mutex<()> = Mutex::new(());
/// Fewer names than this are looked up one by one, which spares a large remote directory.
const WORTH_LISTING: usize = 200;

#[derive(Default)]
pub struct Everyone {
    /// The uid and primary gid of each account that the directory lists. Many list none.
    users: HashMap<String, (u32, u32)>,
    names_by_uid: HashMap<u32, Vec<String>>,
    group_names: HashMap<u32, String>,
    memberships: HashMap<String, BTreeSet<String>>,
}

impl Everyone {
    /// Ready to look up about `names` names.
    pub async fn for_names(names: usize) -> Result<Self> {
        if names < WORTH_LISTING {
            return Ok(Self::default());
        }
        blocking(|| {
            let _cursors = lock(&CURSORS);
            let mut everyone = Self::default();
            each_user(|user| {
                everyone.names_by_uid.entry(user.uid.as_raw()).or_default().push(user.name.clone());
                everyone.users.entry(user.name).or_insert((user.uid.as_raw(), user.gid.as_raw()));
            });
            each_group(|group| everyone.add(group.name, group.gid.as_raw(), group.mem));
            Ok(everyone)
        })
        .await
    }

    fn add(&mut self, name: String, gid: u32, members: Vec<String>) {
        for member in members.into_iter().filter(|member| self.users.contains_key(member)) {
            self.memberships.entry(member).or_default().insert(name.clone());
        }
        self.group_names.entry(gid).or_insert(name);
    }

    /// Adds those of these groups that the listing left out, as a directory's often are.
    pub async fn with_groups(mut self, mut wanted: BTreeSet<String>) -> Result<Self> {
        self.group_names.values().for_each(|listed| drop(wanted.take(listed)));
        for name in wanted.into_iter().filter(|_| !self.users.is_empty()).collect::<Vec<_>>() {
            let read = move || {
                super::groups::named(&name, |group| {
                    let text = |name: &CStr| name.to_string_lossy().into_owned();
                    (text(group.name), group.gid, group.members.map(text).collect())
                })
            };
            if let Some((name, gid, members)) = super::look_up_groups(read).await? {
                self.add(name, gid, members);
            }
        }
        Ok(self)
    }

    /// The account's own name and its uid.
    pub async fn account(&self, name: &str) -> Result<Option<(Login, u32)>> {
        match self.users.get(name) {
            Some((uid, _)) => Ok(name.parse().ok().map(|login| (login, *uid))),
            None => super::account(name).await,
        }
    }

    pub async fn person(&self, login: &Login) -> Result<Option<Person>> {
        let Some((uid, gid)) = self.users.get(login.as_str()) else {
            return Ok(super::party(login).await?.person);
        };
        let groups = self.groups_of(login.as_str(), *gid);
        Ok(Some(Person { groups, ..Person::new(login.clone(), *uid) }))
    }

    fn groups_of(&self, name: &str, gid: u32) -> BTreeSet<String> {
        let mut groups = self.memberships.get(name).cloned().unwrap_or_default();
        groups.extend(self.group_names.get(&gid).cloned());
        groups
    }

    /// Every name of her uid.
    pub async fn names_of(&self, person: &Person) -> Result<Vec<Memberships>> {
        if !self.users.contains_key(person.login.as_str()) {
            return super::names_of(person).await;
        }
        let listed = |name: &String| {
            let (login, (_, gid)) = (name.parse().ok()?, *self.users.get(name)?);
            let groups = self.groups_of(name, gid);
            Some(Memberships { login, groups, gids: [gid].into(), may_be_short: false })
        };
        Ok(self.names_by_uid.get(&person.uid).into_iter().flatten().filter_map(listed).collect())
    }
}

#[allow(unsafe_code)]
fn each_user(mut take: impl FnMut(User)) {
    // SAFETY: the caller holds `CURSORS`, so no other thread moves this cursor or reuses its
    // buffer, and each entry is copied before the next call.
    unsafe {
        libc::setpwent();
        while let Some(entry) = libc::getpwent().as_ref() {
            take(User::from(entry));
        }
        libc::endpwent();
    }
}

#[allow(unsafe_code)]
fn each_group(mut take: impl FnMut(Group)) {
    // SAFETY: as in `each_user`.
    unsafe {
        libc::setgrent();
        while let Some(entry) = libc::getgrent().as_ref() {
            take(Group::from(entry));
        }
        libc::endgrent();
    }
}
