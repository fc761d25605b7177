//! PAM's configuration: reading it, working out whom it lets in, and changing it.

pub mod ageing;
pub mod copies;
pub mod edit;
pub mod paths;
pub mod service;
pub mod stack;
pub mod survey;

use std::path::{Path, PathBuf};

pub const FOLDER: &str = "/etc/pam.d";
pub const MODULE: &str = "pam_vouch.so";

/// Where libpam looks for a service or an included file, in order.
const SEARCHED: [&str; 3] = [FOLDER, "/usr/lib/pam.d", "/usr/etc/pam.d"];

pub fn read_service(name: &str) -> Option<String> {
    SEARCHED.iter().find_map(|folder| crate::files::read(&Path::new(folder).join(name)).ok()?)
}

/// The files in those folders, less the copies that editors and package managers leave there.
pub fn services() -> Vec<String> {
    const COPIES: [&str; 7] = [".dpkg-", ".rpm", ".pac", ".pam-old", ".bak", ".orig", "~"];
    let entries = SEARCHED.iter().flat_map(std::fs::read_dir).flatten().flatten();
    let mut names: Vec<String> = entries
        .filter(|entry| entry.path().is_file())
        .filter_map(|entry| entry.file_name().into_string().ok())
        .filter(|name| !name.starts_with('.') && !COPIES.iter().any(|copy| name.contains(copy)))
        .collect();
    names.sort();
    names.dedup();
    names
}

/// Where libpam would load `name` from: a bare name lies beside PAM's own modules.
pub fn module_path(name: &str) -> PathBuf {
    let own = format!("/usr/lib/{}-linux-*", std::env::consts::ARCH);
    let libraries = [&own, "/usr/lib64", "/lib64", "/usr/lib/*", "/lib/*", "/usr/lib", "/lib"];
    let permit = libraries.iter().find_map(|folder| {
        glob::glob(&format!("{folder}/security/pam_permit.so")).ok()?.flatten().next()
    });
    permit.as_deref().and_then(Path::parent).unwrap_or(Path::new("/lib/security")).join(name)
}

/// Debian's stacks, less the lines that decide nothing.
#[cfg(test)]
pub fn debian(name: &str) -> Option<String> {
    let text = match name {
        "common-auth" => {
            "auth [success=1 default=ignore] pam_unix.so nullok\nauth requisite pam_deny.so\n\
             auth required pam_permit.so\nauth optional pam_cap.so\n"
        }
        "common-account" => "account required pam_unix.so\n",
        "common-session" => "session required pam_unix.so\n",
        "sshd" => "@include common-auth\n@include common-account\n@include common-session\n",
        "su" => "auth sufficient pam_rootok.so\n@include common-auth\n@include common-account\n",
        "login" => {
            "auth requisite pam_nologin.so\n@include common-auth\nauth optional pam_group.so\n\
             @include common-account\n@include common-session\n"
        }
        _ => return None,
    };
    Some(text.to_owned())
}
