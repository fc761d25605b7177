//! The facts that the policy's restrictions need. `getgrouplist` gives a short list and no error
//! when a directory is down, so each restricting group is also looked up by its name.

use std::collections::{BTreeSet, HashSet};

use nix::unistd::{Uid, User};
use vouch_core::Result;
use vouch_core::policy::{GroupListing, Meaning, Memberships, Person, Restriction, Survey};

use super::{found, gids_of, groups, look_up_groups, user_named};

/// The members of a group up to this size are looked up, to find other names of an asker's uid
/// in a directory that cannot be listed.
const FEW_MEMBERS: usize = 32;

/// Each line's name and number.
fn local(path: &str) -> Vec<(String, u32)> {
    let row = |line: &str| {
        let mut fields = line.split(':');
        Some((fields.next()?.to_owned(), fields.nth(1)?.parse().ok()?))
    };
    let table = std::fs::read(path).unwrap_or_default();
    String::from_utf8_lossy(&table).lines().filter_map(row).collect()
}

fn local_gids() -> HashSet<u32> {
    local("/etc/group").into_iter().map(|(_, gid)| gid).collect()
}

/// Her own name, the one that her uid resolves to, and all that it has in `/etc/passwd`.
pub async fn names_of(person: &Person) -> Result<Vec<Memberships>> {
    let (login, uid) = (person.login.clone(), person.uid);
    look_up_groups(move || {
        let same_uid = local("/etc/passwd").into_iter().filter(|(_, other)| *other == uid);
        let local_names: BTreeSet<String> = same_uid.map(|(name, _)| name).collect();
        let mut names = local_names.clone();
        names.insert(login.to_string());
        names.extend(found(User::from_uid(Uid::from_raw(uid)))?.map(|user| user.name));
        let mut all = Vec::new();
        for name in &names {
            let Some((login, user)) = user_named(name)? else { continue };
            let gids = gids_of(&login, &user)?;
            let may_be_short = !local_names.contains(name) && {
                let local = local_gids();
                gids.iter().all(|gid| *gid == user.gid.as_raw() || local.contains(gid))
            };
            all.push(Memberships { login, groups: groups::names_of(&gids)?, gids, may_be_short });
        }
        Ok(all)
    })
    .await
}

fn listing(name: &str, wanted: &HashSet<String>) -> Result<Option<GroupListing>> {
    let read = groups::named(name, |group| {
        let (mut listing, mut first) =
            (GroupListing { gid: group.gid, ..GroupListing::default() }, Vec::new());
        for member in group.members.map(|member| member.to_string_lossy()) {
            listing.members.extend(wanted.get(&member.to_lowercase()).cloned());
            if first.len() <= FEW_MEMBERS {
                first.push(member.into_owned());
            }
        }
        (listing, first)
    });
    let Some((mut listing, first)) = read? else { return Ok(None) };
    listing.hides_members = first.is_empty() && !local_gids().contains(&listing.gid);
    if first.len() <= FEW_MEMBERS && !wanted.is_empty() {
        for member in first {
            listing.uids.extend(found(User::from_name(&member))?.map(|user| user.uid.as_raw()));
        }
    }
    Ok(Some(listing))
}

/// As it is written, or else in lower case.
fn either_case<T>(name: &str, find: impl Fn(&str) -> Result<Option<T>>) -> Result<Option<T>> {
    match (find(name)?, name.to_lowercase()) {
        (None, lower) if lower != name => find(&lower),
        (found, _) => Ok(found),
    }
}

fn meaning(restriction: &Restriction, wanted: &HashSet<String>) -> Result<Meaning> {
    let Restriction { name, may_be_user } = restriction;
    let user = if *may_be_user { either_case(name, user_named)? } else { None };
    let group = either_case(name, |name| listing(name, wanted))?;
    Ok(Meaning { group, uid: user.map(|(_, user)| user.uid.as_raw()), ..Meaning::default() })
}

/// Of each group's members, only the `wanted` are kept. Those are in lower case.
pub async fn survey(restrictions: Vec<Restriction>, wanted: HashSet<String>) -> Survey {
    let failed = |error: &vouch_core::Error| Meaning {
        failure: Some(error.to_string()),
        ..Meaning::default()
    };
    let asked = restrictions.clone();
    let meanings = look_up_groups(move || {
        let each = asked.iter().map(|each| meaning(each, &wanted));
        Ok(each.map(|meaning| meaning.unwrap_or_else(|error| failed(&error))).collect())
    });
    let meanings = meanings.await.unwrap_or_else(|error| vec![failed(&error); restrictions.len()]);
    Survey(restrictions.into_iter().zip(meanings).collect())
}
