//! Whose each imported token is.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use nix::unistd::{Uid, User};
use vouch_import::{Reading, Skipped};
use vouch_proto::ImportedToken;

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

/// Keeps a label as the owner only where it names an account. The rest stay unassigned.
pub fn check_labels(reading: &mut Reading<ImportedToken>) {
    let mut known: HashMap<String, bool> = HashMap::new();
    let mut exists = |name: &String| *known.entry(name.clone()).or_insert_with(|| is_account(name));
    for token in reading.records.iter_mut().map(|record| &mut record.value) {
        token.user =
            [token.user.take(), token.user_alias.take()].into_iter().flatten().find(&mut exists);
    }
}

/// Gives every token to `user`, or to nobody.
pub fn replace(reading: &mut Reading<ImportedToken>, user: Option<&str>) {
    for token in reading.records.iter_mut().map(|record| &mut record.value) {
        (token.user, token.user_alias) = (user.map(str::to_owned), None);
    }
}

/// In a file that names several users, skips all that is not `user`'s, so that one flag cannot
/// hand everyone's tokens to one person.
pub fn select(reading: &mut Reading<ImportedToken>, user: &str) {
    let named: HashSet<_> = reading.records.iter().filter_map(|r| r.value.user.as_ref()).collect();
    if named.len() < 2 {
        return;
    }
    let is_theirs = |token: &ImportedToken| {
        [&token.user, &token.user_alias].into_iter().any(|name| name.as_deref() == Some(user))
    };
    let others = reading.records.extract_if(.., |record| !is_theirs(&record.value));
    reading.skipped.extend(others.map(|record| Skipped {
        line: record.line,
        name: Some(record.value.token.serial.into()),
        reason: format!("the file names several users, and this token is not {user}'s"),
    }));
}
