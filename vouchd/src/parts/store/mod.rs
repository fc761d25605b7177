//! Finding and opening the store, on whichever engine holds it.

pub mod ahead;
pub mod key_file;
pub mod state_dir;

use vouch_core::hosts::Member;
use vouch_core::state::{Account, Relation, Token};
use vouch_core::{Error, Result};
use vouch_store::engine::{Engine, Postgres, Sqlite, Target};
use vouch_store::files::{beside, cannot};
use vouch_store::moving::{self, Standing};
use vouch_store::{Store, Tx};

use crate::config::{self, Config};

pub type Rules<'a, 'tx> = vouch_core::Rules<'a, Tx<'tx>>;

pub fn postgres(config: &Config) -> Result<Option<Postgres>> {
    let store = &config.store;
    let Some(url) = &store.url else { return Ok(None) };
    let [password, ca] = [&store.password_file, &store.ca_file]
        .map(|path| path.as_ref().map(|path| config.dir.join(path)));
    let password = password.or_else(|| config::credential("store.password"));
    Postgres::open(Target::new(url, password.as_deref(), ca.as_deref())?).map(Some)
}

/// What the state folder has to say about where the store is.
enum OwnFile {
    /// There is none, or just the empty one that vouchd makes when it is first installed.
    Unused,
    InUse,
    Moved(Box<Sqlite>),
}

fn holds_anyone(engine: &dyn Engine) -> Result<bool> {
    Ok(moving::holds::<Account>(engine)?
        || moving::holds::<Token>(engine)?
        || moving::holds::<Relation>(engine)?
        || moving::holds::<Member>(engine)?)
}

fn own_file(config: &Config) -> Result<OwnFile> {
    let path = state_dir::store_path(config);
    if !path.exists() {
        return Ok(OwnFile::Unused);
    }
    let look = || {
        let engine = Sqlite::open(&path)?;
        Ok(if moving::standing(&engine)? == Standing::Parked {
            OwnFile::Moved(Box::new(engine))
        } else if holds_anyone(&engine)? {
            OwnFile::InUse
        } else {
            OwnFile::Unused
        })
    };
    look().map_err(|error: Error| Error::Unavailable(format!("{}: {error}", path.display())))
}

/// Never opens one of two stores that could both take the same code.
pub fn open(config: &Config) -> Result<Store> {
    let path = state_dir::store_path(config);
    let Some(database) = postgres(config)? else {
        // Whatever else is wrong with the file, opening it says so best.
        if let Ok(OwnFile::Moved(_)) = own_file(config) {
            return Err(Error::Unavailable(format!(
                "the store has moved from {} to PostgreSQL; put [store] url back in vouchd.toml",
                path.display()
            )));
        }
        return open_sqlite(config);
    };
    match (own_file(config)?, moving::standing(&database)?) {
        // An empty one is from a second server that started too early.
        (OwnFile::InUse, Standing::InUse) if holds_anyone(&database)? => {
            return Err(Error::Unavailable(format!(
                "there are two stores, one in {} and one in PostgreSQL; move that file away, or remove [store] url",
                path.display()
            )));
        }
        (OwnFile::InUse, _) => {
            tracing::warn!(
                "still using {}; `vouchctl store migrate` moves it to PostgreSQL",
                path.display()
            );
            return open_sqlite(config);
        }
        (OwnFile::Moved(old), _) => moving::finish(&*old, &database)?,
        (OwnFile::Unused, Standing::Blank) => {
            let store = Store::create(database, key_file::read_or_make(config, false)?)?;
            tracing::info!("the store in PostgreSQL is new");
            return Ok(store);
        }
        (OwnFile::Unused, Standing::Parked) => {
            return Err(Error::Unavailable(
                "the store has not finished moving to PostgreSQL; restart vouchd where `vouchctl store migrate` was run, and run that again".to_owned(),
            ));
        }
        (OwnFile::Unused, Standing::InUse) => {}
    }
    key_file::open_store(config, database, key_file::read_or_make(config, true)?)
}

fn open_sqlite(config: &Config) -> Result<Store> {
    let path = state_dir::store_path(config);
    let exists = path.symlink_metadata().is_ok();
    let key = key_file::read_or_make(config, exists)?;
    let in_file = |error: Error| Error::Unavailable(format!("{}: {error}", path.display()));
    if !exists {
        // Left over from a database that was moved away, they would be read into the new one.
        for leftover in
            ["-wal", "-shm"].map(|suffix| beside(&path, suffix)).iter().filter(|path| path.exists())
        {
            std::fs::rename(leftover, beside(leftover, ".old"))
                .map_err(cannot("move", leftover))?;
        }
        Sqlite::create(&path, |blank| Store::create(blank, key.clone()).map(drop))
            .map_err(in_file)?;
        tracing::info!("made the store {}", path.display());
    }
    Sqlite::open(&path)
        .and_then(|engine| key_file::open_store(config, engine, key))
        .map_err(in_file)
}

/// Whether the state folder's store is just the empty one from the first start.
pub fn is_pristine(config: &Config) -> Result<bool> {
    Ok(state_dir::store_path(config).exists() && matches!(own_file(config)?, OwnFile::Unused))
}

pub fn awaits_migration(config: &Config) -> Result<bool> {
    Ok(config.store.url.is_some() && matches!(own_file(config)?, OwnFile::InUse))
}
