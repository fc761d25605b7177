//! Which account a file means by `Bob`, `bob@example.org` or `CORP\bob`.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs;

use nix::unistd::User;
use vouch_types::text;

pub enum Unmatched {
    NoAccount(String),
    /// It takes an admin to say which.
    Ambiguous(String),
}

impl Unmatched {
    pub fn reason(&self) -> String {
        let (Self::NoAccount(reason) | Self::Ambiguous(reason)) = self;
        reason.clone()
    }
}

pub type Match = Result<String, Unmatched>;

pub struct Accounts {
    /// `/etc/passwd`, by name in lower case. libc would read all of it for each name.
    local: HashMap<String, Vec<String>>,
    has_directory: bool,
}

impl Accounts {
    pub fn read() -> Self {
        let read = |path| String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned();
        let mut local: HashMap<String, Vec<String>> = HashMap::new();
        for name in read("/etc/passwd").lines().filter_map(|line| Some(line.split_once(':')?.0)) {
            local.entry(name.to_lowercase()).or_default().push(name.to_owned());
        }
        let switch = read("/etc/nsswitch.conf");
        let sources = switch.lines().find_map(|line| line.trim_start().strip_prefix("passwd:"));
        // systemd's accounts are its services', unless it has records of users.
        let has_records = ["/etc/userdb", "/run/userdb", "/var/lib/systemd/home"]
            .iter()
            .any(|folder| fs::read_dir(folder).is_ok_and(|mut files| files.next().is_some()));
        let is_local = |source: &str| source == "files" || (source == "systemd" && !has_records);
        let has_directory =
            local.is_empty() || !sources.is_some_and(|it| it.split_whitespace().all(is_local));
        Self { local, has_directory }
    }

    fn in_any_case(&self, name: &str) -> &[String] {
        self.local.get(&name.to_lowercase()).map_or(&[], Vec::as_slice)
    }

    fn named(&self, name: &str) -> Option<String> {
        let local = self.in_any_case(name).iter().find(|each| *each == name).cloned();
        local.or_else(|| Some(self.has_directory.then(|| User::from_name(name))?.ok()??.name))
    }

    /// The account of just that name, or else the only one that it could be a spelling of.
    pub fn find(&self, written: &str) -> Match {
        if let Some(account) = self.named(written) {
            return Ok(account);
        }
        let mut accounts = BTreeSet::new();
        for name in BTreeSet::from([written, split(written).0]) {
            accounts.extend(self.in_any_case(name).iter().cloned());
            let cases = BTreeSet::from([name.to_owned(), name.to_lowercase()]);
            accounts
                .extend(cases.iter().filter(|it| *it != written).filter_map(|it| self.named(it)));
        }
        let written = text::clean(written, 64);
        match accounts.len() {
            0 => Err(Unmatched::NoAccount(format!("there is no account named \"{written}\""))),
            1 => Ok(accounts.into_iter().collect()),
            _ => Err(Unmatched::Ambiguous(format!(
                "\"{written}\" fits the accounts {}; write the login that is meant",
                text::list(accounts)
            ))),
        }
    }

    /// The same for all the names in one file. Where it has `bob@example.org` and
    /// `bob@example.com`, neither is taken for `bob`.
    pub fn find_all<'a>(&self, names: impl Iterator<Item = &'a String>) -> HashMap<String, Match> {
        let names: HashSet<&String> = names.collect();
        let mut matches: HashMap<String, Match> =
            names.into_iter().map(|name| (name.to_owned(), self.find(name))).collect();
        let mut domains: HashMap<String, HashSet<String>> = HashMap::new();
        for (written, account) in
            matches.iter().filter_map(|(name, it)| Some((name, it.as_ref().ok()?)))
        {
            domains.entry(account.clone()).or_default().insert(split(written).1.to_lowercase());
        }
        for (written, found) in &mut matches {
            if let Ok(account) = found
                && domains[account].len() > 1
                && written.to_lowercase() != account.to_lowercase()
            {
                let why = "another name in this file fits it too; write the login that is meant";
                *found = Err(Unmatched::Ambiguous(format!("this could be {account}, but {why}")));
            }
        }
        matches
    }
}

/// The bare name and its domain.
fn split(name: &str) -> (&str, &str) {
    let windows = name.split_once('\\').map(|(domain, bare)| (bare, domain));
    windows.or_else(|| name.rsplit_once('@')).unwrap_or((name, ""))
}
