//! What the machine says about its accounts.

use std::fs;
use std::path::Path;

use nix::unistd::{Group, Uid, User};

const ADMIN_GROUPS: [&str; 3] = ["sudo", "wheel", "admin"];

pub fn find(name: &str) -> Option<User> {
    User::from_name(name).ok().flatten()
}

pub fn has_shell(user: &User) -> bool {
    !["nologin", "false", "sync", "halt", "shutdown"].iter().any(|name| user.shell.ends_with(name))
}

/// Local accounts that someone could log in to. A directory's may be too many to list.
pub fn local() -> Vec<User> {
    let table = fs::read("/etc/passwd").unwrap_or_default();
    let table = String::from_utf8_lossy(&table);
    let users = table.lines().filter_map(|line| find(line.split(':').next()?));
    let is_person = |user: &User| user.uid.is_root() || user.uid.as_raw() >= 1000;
    users.filter(|user| has_shell(user) && (is_person(user) || has_ssh_key(user))).collect()
}

/// Only the usual file is looked at.
pub fn has_ssh_key(user: &User) -> bool {
    fs::metadata(user.dir.join(".ssh/authorized_keys")).is_ok_and(|file| file.len() > 0)
}

/// The account that became root to run this.
pub fn invoker() -> Option<String> {
    let logged_in = || {
        let uid = fs::read_to_string(Path::new("/proc/self/loginuid")).ok()?.trim().parse().ok()?;
        Some(User::from_uid(Uid::from_raw(uid)).ok()??.name)
    };
    std::env::var("SUDO_USER").ok().or_else(logged_in)
}

/// Accounts that can presumably become root, the invoker first.
pub fn admins() -> Vec<String> {
    let groups = ADMIN_GROUPS.iter().filter_map(|name| Group::from_name(name).ok().flatten());
    let members = groups.flat_map(|group| group.mem);
    let mut admins = Vec::new();
    for name in invoker().into_iter().chain(members).chain(["root".to_owned()]) {
        if !admins.contains(&name) {
            admins.push(name);
        }
    }
    admins
}
