//! Stores and master keys from before a machine became a host. A former server's are the fleet's.

use std::path::PathBuf;

use vouch_core::{Error, Result};
use vouch_proto::state_files;
use vouch_store::files::{cannot, remove_if_there};
use vouch_types::text;

use crate::config::Config;
use crate::parts::store;
use crate::parts::store::state_dir::MACHINE_ID;

fn find(config: &Config, current_too: bool) -> Result<Vec<String>> {
    let folder = &config.state_dir;
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder).map_err(cannot("read", folder))? {
        let name = entry.map_err(cannot("read", folder))?.file_name();
        let name = name.to_string_lossy();
        // A copy of the store or of its key has a further ending.
        let is_secret = state_files::ALL.iter().any(|current| name.starts_with(current));
        if is_secret && (current_too || !state_files::ALL.contains(&&*name)) {
            found.push(text::clean(&folder.join(&*name).to_string_lossy(), 500));
        }
    }
    found.sort();
    Ok(found)
}

/// What this host has, and does not use.
pub fn unused(config: &Config) -> Result<Vec<String>> {
    find(config, config.fleet.local_users.is_empty())
}

/// An open store has been looked through, and an empty one is discarded after joining.
pub fn check_none_before_joining(config: &Config, store_is_open: bool) -> Result<()> {
    let found = find(config, !store_is_open && !store::is_pristine(config)?)?;
    if found.is_empty() {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "A host must hold no secrets of the fleet. Move these off the machine, and join again: {}.",
        text::list(&found)
    )))
}

/// Removes the empty store of a machine that has become a host, and the key made for it.
pub fn discard(config: &Config) -> Result<()> {
    let remove = |file: PathBuf| remove_if_there(&file).map_err(cannot("remove", &file));
    let names = state_files::ALL.into_iter().chain([MACHINE_ID]);
    names.map(|name| config.state_dir.join(name)).try_for_each(remove)
}
