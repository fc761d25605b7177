//! A private copy of PAM's stacks in which pam_unix disregards the age of a password, as it does
//! in Vouch's logins. Its verdict on an aged one would hide those of the modules after it.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::{FOLDERS, system};

pub struct Stacks(PathBuf);

impl Stacks {
    pub fn copy() -> io::Result<Self> {
        let copy = Self(system::private_folder()?);
        for folder in FOLDERS.into_iter().rev().filter(|folder| Path::new(folder).exists()) {
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                if entry.path().is_file() {
                    let stack = copy.ageless(&String::from_utf8_lossy(&fs::read(entry.path())?));
                    fs::write(copy.0.join(entry.file_name()), stack)?;
                }
            }
        }
        Ok(copy)
    }

    pub fn folder(&self) -> &Path {
        &self.0
    }

    /// Debian's libpam looks for an included file in `/etc/pam.d`, whichever folder it was given.
    fn ageless(&self, stack: &str) -> String {
        let (mut copy, mut before) = (String::new(), "");
        for piece in stack.split_inclusive(char::is_whitespace) {
            let word = piece.trim_end();
            if ["@include", "include", "substack"].contains(&before) && !word.is_empty() {
                copy += &self.0.join(piece).to_string_lossy();
            } else {
                copy += &piece.replace("pam_unix.so", "pam_unix.so no_pass_expiry");
            }
            if !word.is_empty() {
                before = word;
            }
        }
        copy
    }
}

impl Drop for Stacks {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}
