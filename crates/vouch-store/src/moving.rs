//! Moving a store, whole, to another engine.
//!
//! If both copies ever took logins, a code could work once in each. So the new one arrives
//! *parked*, the old one is then parked for good, and only then is the new one put to use. A
//! parked store has its log's head under another name, and every write needs that head.

use std::sync::PoisonError;

use vouch_core::{Error, Record, Result};
use vouch_types::Origin;

use crate::engine::{Engine, Mode, Row, Sql};
use crate::log::Chain;
use crate::schema::{self, MIGRATIONS};
use crate::transfer::copy_rows;
use crate::{Store, Tx};

const PARKED: &str = "parked";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Blank,
    InUse,
    /// It has moved away, or has not finished arriving.
    Parked,
}

/// How many rows were copied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moved {
    pub records: u64,
    pub entries: u64,
}

pub fn standing(engine: &dyn Engine) -> Result<Standing> {
    standing_in(&mut *engine.begin(Mode::Read)?, engine)
}

fn standing_in(sql: &mut dyn Sql, engine: &dyn Engine) -> Result<Standing> {
    if schema::version(sql, engine.dialect(), schema::VERSION)? == 0 {
        return Ok(Standing::Blank);
    }
    Ok(if parked_head(sql)?.is_some() { Standing::Parked } else { Standing::InUse })
}

/// Whether a store holds any record of this kind. It takes no key to tell.
pub fn holds<R: Record>(engine: &dyn Engine) -> Result<bool> {
    let any = "SELECT 1 FROM records WHERE kind = $1 LIMIT 1";
    Ok(!engine.begin(Mode::Read)?.query(any, &[R::KIND.into()])?.is_empty())
}

fn parked_head(sql: &mut dyn Sql) -> Result<Option<Row>> {
    let head = "SELECT sealed FROM records WHERE kind = $1 AND name = $2";
    Ok(sql.query(head, &[Chain::KIND.into(), PARKED.into()])?.pop())
}

fn rename_head(sql: &mut dyn Sql, from: &str, to: &str) -> Result<()> {
    let rename = "UPDATE records SET name = $1 WHERE kind = $2 AND name = $3";
    sql.execute(rename, &[to.into(), Chain::KIND.into(), from.into()])
}

/// The last step of a move, which can be taken again after a crash: puts `new` to use, if it is
/// exactly what `old` was when that was parked.
pub fn finish(old: &dyn Engine, new: &dyn Engine) -> Result<()> {
    let left = parked_head(&mut *old.begin(Mode::Read)?)?;
    let mut sql = new.begin(Mode::Write)?;
    match standing_in(&mut *sql, new)? {
        Standing::InUse => Ok(()),
        Standing::Parked if parked_head(&mut *sql)? == left => {
            rename_head(&mut *sql, PARKED, Chain::KEY)?;
            sql.commit()
        }
        _ => Err(Error::Unavailable(
            "the store has moved, but not to this database; check [store] url".to_owned(),
        )),
    }
}

impl Store {
    /// Copies the store into a database that holds none, and goes on there. Transactions wait
    /// meanwhile.
    pub fn move_to(&self, new: impl Engine + 'static) -> Result<Moved> {
        let key = self.key.write().unwrap_or_else(PoisonError::into_inner);
        if self.moved_to.get().is_some() {
            return Err(Error::Invalid("The store has already moved.".to_owned()));
        }
        let (old, origin) = (self.engine(), Origin::default());
        let mut from = Tx::new(old.begin(Mode::Write)?, &key, &origin);
        if parked_head(from.sql()?)?.is_some() {
            return Err(Error::Invalid("Restart vouchd, to finish an earlier move.".to_owned()));
        }
        rename_head(from.sql()?, Chain::KEY, PARKED)?;
        let moved = count(from.sql()?)?;

        let mut to = new.begin(Mode::Write)?;
        make_room(&mut *to, &new)?;
        copy_rows(&mut from, &mut *to)?;
        if count(&mut *to)? != moved {
            return Err(crate::damaged("some of its rows could not be copied"));
        }
        to.commit()?;
        from.into_sql()?.commit()?;
        finish(old, &new).map_err(|error| {
            Error::Unavailable(format!("{error}. The copy is whole; restart vouchd to use it."))
        })?;
        self.moved_to.get_or_init(|| Box::new(new));
        Ok(moved)
    }
}

fn count(sql: &mut dyn Sql) -> Result<Moved> {
    let both = "SELECT (SELECT count(*) FROM records), (SELECT count(*) FROM log)";
    let row = sql.query(both, &[])?.pop().ok_or_else(|| crate::damaged("it cannot be counted"))?;
    Ok(Moved { records: row.count(0)?, entries: row.count(1)? })
}

fn make_room(sql: &mut dyn Sql, engine: &dyn Engine) -> Result<()> {
    match standing_in(sql, engine)? {
        Standing::Blank => schema::migrate(sql, engine.dialect(), 0, MIGRATIONS),
        // An earlier move got no further than this, and nothing has used its copy.
        Standing::Parked => sql.script("DELETE FROM records; DELETE FROM log"),
        Standing::InUse => Err(Error::Invalid(
            "That database already holds a store, and nothing was changed. If another server made it by starting early, stop that server, and drop and create the database again.".to_owned(),
        )),
    }
}
