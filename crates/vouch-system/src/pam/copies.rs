//! Files that `setup` makes in `/etc/pam.d` for services that have none there: a copy of the
//! vendor's stack, or of what libpam does without one.
//!
//! The first line holds a digest of what was copied. While that fits, the copy is `setup`'s
//! alone, to renew or delete. Once an admin has edited it, it is like any other file.

use std::path::Path;

use sha2::{Digest, Sha256};

use crate::{files, marks};

const LIKE_OTHER: &str =
    "auth include other\naccount include other\npassword include other\nsession include other\n";

/// What libpam would use for `service` if `/etc/pam.d` had no file for it.
pub fn original(service: &str) -> String {
    let vendors = super::SEARCHED[1..].iter().map(|folder| Path::new(folder).join(service));
    let mut texts = vendors.filter_map(|path| files::read(&path).ok()?);
    texts.next().unwrap_or_else(|| LIKE_OTHER.to_owned())
}

pub(super) fn digest(text: &str) -> String {
    Sha256::digest(files::encode(text))[..8].iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn heading(original: &str) -> String {
    let digest = digest(original.trim_end_matches('\n'));
    marks::add(&format!("# A copy of the system's default ({digest}), which --undo deletes."))
}

pub fn is_unedited(text: &str) -> bool {
    text.contains(&heading(&marks::strip(text)))
}

/// Whether `/etc/pam.d` has a copy that hides a later change of the vendor's.
pub fn is_outdated(service: &str) -> bool {
    super::read_service(service)
        .is_some_and(|text| is_unedited(&text) && !text.contains(&heading(&original(service))))
}
