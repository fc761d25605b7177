//! The ways in which a manager's cell can name someone on a staff list.

use std::collections::{HashMap, HashSet};

use super::people::address;
use crate::field;

/// What a row is known by: its login, address, number, distinguished name and name, best first.
pub type Keys<'a> = [&'a str; 5];

#[derive(Default)]
pub struct Managers {
    /// `None` where several people share a key.
    by: [HashMap<String, Option<String>>; 6],
    present: HashSet<String>,
}

impl Managers {
    pub fn learn(&mut self, keys: Keys<'_>, has_left: bool) {
        let login = keys[0];
        let bare = login.rsplit('\\').next().and_then(|name| name.split('@').next());
        let keys = keys.into_iter().chain(bare);
        for (index, key) in self.by.iter_mut().zip(keys).filter(|(_, key)| !key.is_empty()) {
            let known = index.entry(Self::key(key)).or_insert_with(|| Some(login.to_owned()));
            known.take_if(|known| known != login);
        }
        if !has_left {
            self.present.insert(login.to_owned());
        }
    }

    /// Without case, and with `Smith, Ann` as `ann smith`.
    fn key(text: &str) -> String {
        match text.split_once(", ") {
            Some((last, first)) => format!("{first} {last}").to_lowercase(),
            None => text.to_lowercase(),
        }
    }

    pub fn login_of(&self, written: &str) -> Result<String, &'static str> {
        let common_name = field::strip_prefix_ignoring_case(written, "cn=")
            .or_else(|| field::strip_prefix_ignoring_case(written, "uid="))
            .map(|name| name.replace("\\,", "\0").split(',').take(1).collect::<String>());
        let name = common_name.map(|name| name.replace('\0', ","));
        let name = name.or_else(|| address(written).ok()).unwrap_or_else(|| written.to_owned());
        // As in Workday's `Bob Stone (1002)`.
        let (lead, number) = name.trim_end_matches(')').rsplit_once(" (").unwrap_or_default();
        let find = |key: &str| self.by.iter().find_map(|index| index.get(&Self::key(key)));
        let found = [written, &name, number, lead].into_iter().find_map(find);
        match found {
            Some(Some(login)) if self.present.contains(login) => Ok(login.clone()),
            Some(Some(_)) => Err("has left"),
            Some(None) => Err("could be several people"),
            // The manager may have an account without being in this list.
            None if field::login(&name).is_ok() && !name.contains([' ', '@']) => Ok(name),
            None => Err("is nobody in the file"),
        }
    }
}
