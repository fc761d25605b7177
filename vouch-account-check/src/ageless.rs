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
                    fs::write(copy.0.join(entry.file_name()), ageless(&fs::read(entry.path())?))?;
                }
            }
        }
        Ok(copy)
    }

    pub fn folder(&self) -> &Path {
        &self.0
    }
}

impl Drop for Stacks {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

fn ageless(stack: &[u8]) -> Vec<u8> {
    let mut copy = Vec::new();
    for &byte in stack {
        copy.push(byte);
        if copy.ends_with(b"pam_unix.so") {
            copy.extend(b" no_pass_expiry");
        }
    }
    copy
}
