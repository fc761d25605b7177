//! Where the master key is kept, and how it is replaced.
//!
//! A rotation writes the next key, then reseals the store in one transaction, then gives the
//! key its name. Killed at any point, it leaves a store that one of the two files opens.

use std::path::PathBuf;
use std::sync::Mutex;

use vouch_core::{Error, Result};
use vouch_proto::reply::Rotated;
use vouch_proto::state_files;
use vouch_store::engine::Engine;
use vouch_store::files::{self, cannot};
use vouch_store::{MasterKey, Store};
use vouch_types::Origin;

use crate::config::{self, Config};
use crate::parts::journal;
use crate::runtime::lock;

pub fn path(config: &Config) -> PathBuf {
    let given = config.key_file.clone().or_else(|| config::credential("master.key"));
    given.unwrap_or_else(|| own_path(config))
}

fn own_path(config: &Config) -> PathBuf {
    config.state_dir.join(state_files::MASTER_KEY)
}

fn next_path(config: &Config) -> PathBuf {
    config.state_dir.join("master.key.new")
}

/// A key is made only for a store that does not exist yet.
pub fn read_or_make(config: &Config, store_exists: bool) -> Result<MasterKey> {
    let path = path(config);
    match MasterKey::read(&path)? {
        Some(key) => Ok(key),
        None if store_exists => Err(Error::Unavailable(format!(
            "the master key {} is missing, and the store is useless without it; put it back. Nothing was changed",
            path.display()
        ))),
        None => {
            let key = MasterKey::generate()?;
            key.write(&path)?;
            tracing::info!(
                "made the master key {}; keep a copy apart from your backups",
                path.display()
            );
            Ok(key)
        }
    }
}

/// Opens the store with `key`, or with the next key if a rotation got as far as its commit.
pub fn open_store(config: &Config, engine: impl Engine + 'static, key: MasterKey) -> Result<Store> {
    let next_path = next_path(config);
    let Some(next) = MasterKey::read(&next_path)? else {
        let (is_wrong, path) = (Store::opens_with(&engine, &key) == Ok(false), path(config));
        let name_key = |error: Error| {
            if is_wrong {
                Error::Unavailable(format!("{error} (the key is {})", path.display()))
            } else {
                error
            }
        };
        return Store::open(engine, key).map_err(name_key);
    };
    if Store::opens_with(&engine, &key)? {
        files::remove_if_there(&next_path).map_err(cannot("remove", &next_path))?;
        return Store::open(engine, key);
    }
    let store = Store::open(engine, next)?;
    if let Some(place) = install_next(config)? {
        tracing::warn!(
            "using the rotated key {}; put it in the place of {}",
            next_path.display(),
            place.display()
        );
    }
    Ok(store)
}

/// A key that the admin keeps elsewhere is for the admin to replace; this returns its path.
fn install_next(config: &Config) -> Result<Option<PathBuf>> {
    let path = path(config);
    if path != own_path(config) {
        return Ok(Some(path));
    }
    files::rename(&next_path(config), &path).map_err(cannot("replace", &path))?;
    Ok(None)
}

pub fn rotate(config: &Config, store: &Store, origin: &Origin) -> Result<Rotated> {
    // Two at once could seal the store under one's key, and install the other's.
    static ROTATING: Mutex<()> = Mutex::new(());
    let _alone = lock(&ROTATING);
    let next_path = next_path(config);
    if next_path.exists() {
        return Err(Error::Denied(format!(
            "An earlier rotation left {}. If vouchd's log asks for it to be installed, do that; then restart vouchd.",
            next_path.display()
        )));
    }
    let next = MasterKey::generate()?;
    next.write(&next_path)?;
    let old_path = super::state_dir::dated(config, "master.key.until");
    store.master_key().write(&old_path)?;
    let committed = store.rotate(origin, next)?;
    journal::record(&committed.news, committed.head);
    let install_at = install_next(config)?;
    Ok(Rotated {
        resealed: committed.value,
        key_file: if install_at.is_some() { next_path } else { own_path(config) }
            .display()
            .to_string(),
        old_key_file: old_path.display().to_string(),
        install_at: install_at.map(|path| path.display().to_string()),
    })
}
