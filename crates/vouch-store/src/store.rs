//! Opening a store, and running transactions on it.

use std::sync::{OnceLock, PoisonError, RwLock, RwLockReadGuard};

use vouch_core::{Error, Result};
use vouch_types::{Entry, Origin};

use crate::engine::{Engine, Mode};
use crate::log::Chain;
use crate::schema::{self, MIGRATIONS};
use crate::{Ahead, Link, MasterKey, Tx, damaged};

pub struct Store {
    pub(crate) first_engine: Box<dyn Engine>,
    pub(crate) moved_to: OnceLock<Box<dyn Engine>>,
    /// Each transaction holds it for reading, so that a rotation sees none under the old key.
    pub(crate) key: RwLock<MasterKey>,
}

/// A transaction that is durable.
pub struct Committed<T> {
    pub value: T,
    /// What it logged, and its alerts, whose `seq` is 0.
    pub news: Vec<Entry>,
    /// The log's last entry.
    pub head: Link,
}

impl Store {
    /// Whether the database holds no store yet, so that making a key for it destroys nothing.
    pub fn is_blank(engine: &dyn Engine) -> Result<bool> {
        Ok(schema::version(&mut *engine.begin(Mode::Read)?, engine.dialect(), schema::VERSION)?
            == 0)
    }

    /// Makes a store in a blank database, unless another daemon has just done so, and opens it.
    pub fn create(engine: impl Engine + 'static, key: MasterKey) -> Result<Self> {
        let mut sql = engine.begin(Mode::Write)?;
        if schema::version(&mut *sql, engine.dialect(), schema::VERSION)? == 0 {
            schema::migrate(&mut *sql, engine.dialect(), 0, MIGRATIONS)?;
            let origin = Origin::default();
            let mut tx = Tx::new(sql, &key, &origin);
            tx.start_chain(Chain::new()?);
            tx.commit()?;
        } else {
            drop(sql);
        }
        Self::open(engine, key)
    }

    /// Opens a store, and migrates it if it is older. One that is newer, or sealed under
    /// another key, is refused with nothing written.
    pub fn open(engine: impl Engine + 'static, key: MasterKey) -> Result<Self> {
        Self::open_with(engine, key, MIGRATIONS)
    }

    fn open_with(
        engine: impl Engine + 'static,
        key: MasterKey,
        migrations: &[&str],
    ) -> Result<Self> {
        let (known, dialect) = (migrations.len() as u32, engine.dialect());
        let version = schema::version(&mut *engine.begin(Mode::Read)?, dialect, known)?;
        if version == 0 {
            return Err(damaged(
                "it is empty; move it away, start vouchd, and run `vouchctl restore`",
            ));
        }
        if !Self::opens_with(&engine, &key)? {
            return Err(Error::Unavailable(
                "the master key is not this store's; put the right one back. Nothing was changed"
                    .to_owned(),
            ));
        }
        if version < known {
            let mut sql = engine.begin(Mode::Write)?;
            // Another daemon may have migrated it while this one waited.
            let version = schema::version(&mut *sql, dialect, known)?;
            if version < known {
                engine.keep_copy(&mut *sql, version)?;
                schema::migrate(&mut *sql, dialect, version, migrations)?;
                sql.commit()?;
            }
        }
        Ok(Self {
            first_engine: Box::new(engine),
            moved_to: OnceLock::new(),
            key: RwLock::new(key),
        })
    }

    pub(crate) fn engine(&self) -> &dyn Engine {
        &**self.moved_to.get().unwrap_or(&self.first_engine)
    }

    pub(crate) fn hold_key(&self) -> RwLockReadGuard<'_, MasterKey> {
        self.key.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn opens_with(engine: &dyn Engine, key: &MasterKey) -> Result<bool> {
        Tx::new(engine.begin(Mode::Read)?, key, &Origin::default()).has_right_key()
    }

    /// Runs `work` on one moment of the store. It must not write.
    pub fn read<T>(
        &self,
        origin: &Origin,
        work: impl FnOnce(&mut Tx<'_>) -> Result<T>,
    ) -> Result<T> {
        let key = self.hold_key();
        work(&mut Tx::new(self.engine().begin(Mode::Read)?, &key, origin))
    }

    /// The same in one round trip, if `work` reads only what is `ahead`. Anything else that it
    /// reads may be from a later moment.
    pub fn glance<T>(
        &self,
        origin: &Origin,
        ahead: &Ahead,
        work: impl FnOnce(&mut Tx<'_>) -> Result<T>,
    ) -> Result<T> {
        let key = self.hold_key();
        let mut tx = Tx::new(self.engine().begin(Mode::Glance)?, &key, origin);
        tx.fetch(ahead)?;
        work(&mut tx)
    }

    /// Runs `work` alone, and commits it unless it fails.
    pub fn write<T>(
        &self,
        origin: &Origin,
        work: impl FnOnce(&mut Tx<'_>) -> Result<T>,
    ) -> Result<Committed<T>> {
        let key = self.hold_key();
        let mut tx =
            Tx::for_writing(self.engine().begin(Mode::Write)?, &key, origin, Ahead::default())?;
        let value = work(&mut tx)?;
        let (news, head) = tx.commit()?;
        Ok(Committed { value, news, head })
    }

    /// Runs the jobs one after another, each as [`Self::write`] would, under one lock and with one
    /// commit. A job that fails leaves nothing, and does not fail the others. If the store fails,
    /// so do all.
    pub fn write_together<T>(
        &self,
        ahead: Ahead,
        jobs: Vec<(&Origin, impl FnOnce(&mut Tx<'_>) -> Result<T>)>,
    ) -> Result<Vec<Result<Committed<T>>>> {
        let (key, nobody) = (self.hold_key(), Origin::default());
        let mut tx = Tx::for_writing(self.engine().begin(Mode::Write)?, &key, &nobody, ahead)?;
        let mut done = Vec::with_capacity(jobs.len());
        for (origin, work) in jobs {
            done.push(tx.run_job(origin, work).map(|(value, news, head)| Committed {
                value,
                news,
                head,
            }));
        }
        tx.commit().map(|_| done)
    }

    /// Runs `work` as [`Self::write`] would, and undoes it: a dry run.
    pub fn rehearse<T>(
        &self,
        origin: &Origin,
        work: impl FnOnce(&mut Tx<'_>) -> Result<T>,
    ) -> Result<T> {
        let key = self.hold_key();
        work(&mut Tx::for_writing(
            self.engine().begin(Mode::Write)?,
            &key,
            origin,
            Ahead::default(),
        )?)
    }

    /// The same without the write lock, for `work` that reads only by key, owner and helper. By
    /// helper, it does not see records that it has added.
    pub fn imagine<T>(
        &self,
        origin: &Origin,
        work: impl FnOnce(&mut Tx<'_>) -> Result<T>,
    ) -> Result<T> {
        let key = self.hold_key();
        let sql = self.engine().begin(Mode::Read)?;
        work(&mut Tx::for_writing(sql, &key, origin, Ahead::default())?.imagined())
    }

    pub fn keep_reserve(&self) -> Result<()> {
        self.engine().keep_reserve()
    }

    pub fn close(&self) {
        self.engine().close();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Sqlite;

    fn format_of(path: &std::path::Path) -> u32 {
        let engine = Sqlite::open(path).unwrap();
        schema::version(&mut *engine.begin(Mode::Read).unwrap(), engine.dialect(), 99).unwrap()
    }

    #[test]
    fn a_migration_is_whole_or_absent_and_leaves_a_copy() {
        let folder = tempfile::tempdir().unwrap();
        let (path, key) = (folder.path().join("vouch.db"), MasterKey::generate().unwrap());
        Sqlite::create(&path, |blank| Store::create(blank, key.clone()).map(drop)).unwrap();
        let upgrade = |next| {
            Store::open_with(
                Sqlite::open(&path).unwrap(),
                key.clone(),
                &[MIGRATIONS, &[next]].concat(),
            )
        };

        assert!(upgrade("CREATE TABLE extra (n BIGINT); nonsense").is_err());
        assert_eq!(format_of(&path), schema::VERSION);
        upgrade("CREATE TABLE extra (n BIGINT)").unwrap().close();
        assert_eq!(format_of(&path), schema::VERSION + 1);
        let copy = folder.path().join(format!("vouch.db.format-{}", schema::VERSION));
        assert!(Store::open(Sqlite::open(&copy).unwrap(), key.clone()).is_ok());

        let before = std::fs::read(&path).unwrap();
        let refusal = Store::open(Sqlite::open(&path).unwrap(), key).err().unwrap();
        assert!(refusal.to_string().contains("from a newer Vouch"));
        assert_eq!(std::fs::read(&path).unwrap(), before);
    }
}
