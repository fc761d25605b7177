//! Whose each imported token is.

use std::collections::HashSet;
use std::path::Path;

use nix::unistd::{Uid, User};
use vouch_import::{Reading, Record, Skipped};
use vouch_proto::ImportedToken;

use crate::account_names::{Accounts, Unmatched};

/// The account whose own `~/.google_authenticator` this is. A copy elsewhere says nothing: it
/// belongs to whoever copied it.
pub fn at_home(path: &Path, file_owner: u32) -> Option<String> {
    let user = User::from_uid(Uid::from_raw(file_owner)).ok()??;
    let usual = user.dir.canonicalize().ok()?.join(".google_authenticator");
    let path = std::path::absolute(path).ok()?;
    (path.parent()?.canonicalize().ok()?.join(path.file_name()?) == usual).then_some(user.name)
}

pub fn is_account(name: &str) -> bool {
    User::from_name(name).is_ok_and(|user| user.is_some())
}

/// Puts accounts in place of the file's names. A label that is no account leaves its token
/// unassigned. Any other such name skips it, unless the owners are about to be `replaced`.
pub fn find(reading: &mut Reading<ImportedToken>, replaced: bool) {
    let named = reading.records.iter().filter_map(|record| record.value.user.as_ref());
    let matches = Accounts::read().find_all(named.chain(&reading.skipped_users));
    let are_labels = !reading.format.names_accounts();
    reading.records.retain_mut(|Record { line, value }| {
        match value.user.as_ref().map(|user| &matches[user]) {
            Some(Ok(account)) => value.user = Some(account.clone()),
            Some(Err(Unmatched::NoAccount(_))) if are_labels => value.user = None,
            Some(Err(why)) if are_labels && !replaced => {
                reading.notes.push(format!("line {line} is unassigned: {}", why.reason()));
                value.user = None;
            }
            Some(Err(why)) if !replaced => {
                let name = Some(value.token.serial.to_string());
                reading.skipped.push(Skipped { line: *line, name, reason: why.reason() });
                return false;
            }
            Some(Err(_)) | None => {}
        }
        true
    });
}

/// Gives every token to `user`, or to nobody.
pub fn replace(reading: &mut Reading<ImportedToken>, user: Option<&str>) {
    reading.records.iter_mut().for_each(|record| record.value.user = user.map(str::to_owned));
}

/// In a file that names several users, skips all that is not `user`'s, so that one flag cannot
/// hand everyone's tokens to one person.
pub fn select(reading: &mut Reading<ImportedToken>, user: &str) {
    let named: HashSet<_> = reading.records.iter().filter_map(|r| r.value.user.as_ref()).collect();
    if named.len() < 2 {
        return;
    }
    let others =
        reading.records.extract_if(.., |record| record.value.user.as_deref() != Some(user));
    reading.skipped.extend(others.map(|record| Skipped {
        line: record.line,
        name: Some(record.value.token.serial.into()),
        reason: format!("the file names several users, and this token is not {user}'s"),
    }));
}
