//! The whole directory at once, for reports and imports. With plain files each lookup reads the
//! whole file, so one lookup for each user would take time by the square.

use std::collections::{BTreeSet, HashMap};
use std::sync::Mutex;

use nix::unistd::{Group, User};
use vouch_core::Result;
use vouch_core::policy::Person;
use vouch_types::Login;

use crate::{blocking, lock};

/// The C library keeps one cursor for each database.
static CURSORS: Mutex<()> = Mutex::new(());
/// Fewer names than this are looked up one by one, which spares a large remote directory.
const WORTH_LISTING: usize = 200;

#[derive(Default)]
pub struct Everyone {
    /// The uid and primary gid of each account that the directory lists. Many list none.
    users: HashMap<String, (u32, u32)>,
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
                everyone.users.entry(user.name).or_insert((user.uid.as_raw(), user.gid.as_raw()));
            });
            each_group(|group| everyone.add(group));
            Ok(everyone)
        })
        .await
    }

    fn add(&mut self, group: Group) {
        for member in group.mem {
            self.memberships.entry(member).or_default().insert(group.name.clone());
        }
        self.group_names.entry(group.gid.as_raw()).or_insert(group.name);
    }

    /// Adds those of these groups that the listing left out, as a directory's often are.
    pub async fn with_groups(mut self, mut wanted: BTreeSet<String>) -> Result<Self> {
        self.group_names.values().for_each(|listed| drop(wanted.take(listed)));
        for name in wanted.into_iter().filter(|_| !self.users.is_empty()).collect::<Vec<_>>() {
            if let Some(group) =
                super::look_up(move || super::found(Group::from_name(&name))).await?
            {
                self.add(group);
            }
        }
        Ok(self)
    }

    pub async fn login(&self, name: &str) -> Result<Option<Login>> {
        if self.users.contains_key(name) { Ok(name.parse().ok()) } else { super::login(name).await }
    }

    pub async fn person(&self, login: &Login) -> Result<Option<Person>> {
        let Some((uid, gid)) = self.users.get(login.as_str()) else {
            return Ok(super::party(login).await?.person);
        };
        let mut groups = self.memberships.get(login.as_str()).cloned().unwrap_or_default();
        groups.extend(self.group_names.get(gid).cloned());
        Ok(Some(Person { groups, ..Person::new(login.clone(), *uid) }))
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
