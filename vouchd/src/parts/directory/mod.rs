//! The system's accounts and groups, through NSS. A directory can be slow or hang, so every
//! lookup has a time limit, and none happens inside a transaction.

pub mod account_check;
mod everyone;
mod groups;
mod survey;

use std::collections::BTreeSet;
use std::ffi::CString;
use std::time::Duration;

pub use everyone::Everyone;
use nix::errno::Errno;
use nix::unistd::{Uid, User, getgrouplist};
pub use survey::{names_of, survey};
use tokio::sync::Semaphore;
use vouch_core::policy::Person;
use vouch_core::rules::Party;
use vouch_core::{Error, Result};
use vouch_types::Login;

use crate::runtime::blocking;

const PATIENCE: Duration = Duration::from_secs(5);
/// A hung lookup keeps its thread and its place, so this bounds the threads that can be lost.
static LOOKUPS: Semaphore = Semaphore::const_new(64);
/// For the accounts in `/etc/passwd`, once a hung remote directory has taken all of `LOOKUPS`.
/// They are the ones that must get in to mend it.
static LOCAL_LOOKUPS: Semaphore = Semaphore::const_new(8);
/// Apart from the others, so that groups that are slow to read hold up no token login.
static GROUP_LOOKUPS: Semaphore = Semaphore::const_new(32);

async fn look_up_groups<T: Send + 'static>(
    lookup: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    look_up_in(&GROUP_LOOKUPS, lookup).await
}

/// For the account whose field number `field` in `/etc/passwd` would be `value`.
async fn look_up_account<T: Send + 'static>(
    field: usize,
    value: String,
    lookup: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let is_local = move || {
        let passwd = std::fs::read("/etc/passwd").unwrap_or_default();
        Ok(String::from_utf8_lossy(&passwd)
            .lines()
            .any(|line| line.split(':').nth(field) == Some(&value)))
    };
    let local = LOOKUPS.available_permits() == 0 && look_up_in(&LOCAL_LOOKUPS, is_local).await?;
    look_up_in(if local { &LOCAL_LOOKUPS } else { &LOOKUPS }, lookup).await
}

async fn look_up_in<T: Send + 'static>(
    places: &'static Semaphore,
    lookup: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let limited = async {
        let place = places.acquire().await;
        blocking(move || (lookup(), place).0).await
    };
    let silent = |_| Error::Unavailable("the account directory (NSS) does not answer".to_owned());
    tokio::time::timeout(PATIENCE, limited).await.map_err(silent)?
}

/// Some NSS modules report "no such entry" as an error.
fn found<T>(result: nix::Result<Option<T>>) -> Result<Option<T>> {
    match result {
        Err(Errno::ENOENT | Errno::ESRCH) => Ok(None),
        other => other.map_err(|errno| {
            Error::Unavailable(format!("the account directory (NSS) failed: {errno}"))
        }),
    }
}

/// The account under its own spelling, so that `Alice` and `alice` are one where the directory
/// says so.
fn user_named(name: &str) -> Result<Option<(Login, User)>> {
    let Some(mut user) =
        name.parse::<Login>().map_or(Ok(None), |name| found(User::from_name(name.as_str())))?
    else {
        return Ok(None);
    };
    // Some directories answer in the case in which they were asked.
    if user.name.contains(char::is_uppercase) {
        let by_uid = found(User::from_uid(user.uid))?;
        user = by_uid
            .filter(|other| other.name.to_lowercase() == user.name.to_lowercase())
            .unwrap_or(user);
    }
    Ok(user.name.parse().ok().map(|login| (login, user)))
}

fn gids_of(login: &Login, user: &User) -> Result<BTreeSet<u32>> {
    let gids = CString::new(login.as_str())
        .map_or(Err(Errno::EINVAL), |name| getgrouplist(&name, user.gid));
    Ok(found(gids.map(Some))?.into_iter().flatten().map(|gid| gid.as_raw()).collect())
}

fn person_named(name: &str) -> Result<Option<Person>> {
    let Some((login, user)) = user_named(name)? else {
        return Ok(None);
    };
    let groups = groups::names_of(&gids_of(&login, &user)?)?;
    Ok(Some(Person { groups, ..Person::new(login, user.uid.as_raw()) }))
}

/// The account's own name and its uid.
pub async fn account(name: &str) -> Result<Option<(Login, u32)>> {
    let name = name.to_owned();
    look_up_account(0, name.clone(), move || {
        Ok(user_named(&name)?.map(|(login, user)| (login, user.uid.as_raw())))
    })
    .await
}

pub async fn login(name: &str) -> Result<Option<Login>> {
    Ok(account(name).await?.map(|(login, _)| login))
}

pub async fn login_of(uid: u32) -> Result<Option<Login>> {
    look_up_account(2, uid.to_string(), move || {
        Ok(found(User::from_uid(Uid::from_raw(uid)))?.and_then(|user| user.name.parse().ok()))
    })
    .await
}

/// The account with its groups. One that does not exist keeps the name that it was asked by.
pub async fn party(login: &Login) -> Result<Party> {
    let login = login.clone();
    look_up_groups(move || {
        Ok(person_named(login.as_str())?.map_or(Party { login, person: None }, Party::from))
    })
    .await
}
