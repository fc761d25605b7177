//! Work on every row, whatever its kind: copying a store, checking it, and resealing it.

use std::sync::PoisonError;

use vouch_core::{Error, Record, Records, Result};
use vouch_types::{Event, Kind, Origin};

use crate::engine::{Engine, Mode, Param, Row, Sql, Value};
use crate::log::Chain;
use crate::schema::{self, MIGRATIONS};
use crate::unsent::{APPEND, DELETE};
use crate::{Ahead, Committed, MasterKey, Store, Tx, damaged};

const BATCH: u32 = 2000;
const PUT_RECORD: &str = "INSERT INTO records (kind, name, owner, helper, due, sealed) VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING";

/// Hands every record to `take`, along with the transaction that it came from.
fn each_record(
    sql: &mut dyn Sql,
    mut take: impl FnMut(&mut dyn Sql, &Row) -> Result<()>,
) -> Result<()> {
    let query = "SELECT kind, name, owner, helper, due, sealed FROM records WHERE (kind, name) > ($1, $2) ORDER BY kind, name LIMIT $3";
    let mut rows = sql.query(query, &["".into(), "".into(), BATCH.into()])?;
    while let Some(last) = rows.last() {
        rows.iter().try_for_each(|row| take(sql, row))?;
        rows = sql.query(query, &[last.text(0)?.into(), last.text(1)?.into(), BATCH.into()])?;
    }
    Ok(())
}

fn put_record(sql: &mut dyn Sql, row: &Row, sealed: &[u8]) -> Result<()> {
    let due = (row.0[4] != Value::Null).then(|| row.int(4)).transpose()?;
    let [owner, helper] = [row.text_or_null(2)?, row.text_or_null(3)?].map(Param::Text);
    sql.execute(
        PUT_RECORD,
        &[
            row.text(0)?.into(),
            row.text(1)?.into(),
            owner,
            helper,
            Param::Int(due),
            Param::Bytes(sealed),
        ],
    )
}

fn copy_log(from: &mut Tx<'_>, to: &mut dyn Sql) -> Result<()> {
    let mut rows = from.lines_after(i64::MIN)?;
    while let Some(last) = rows.last() {
        for row in &rows {
            let [subject, helper] = [row.text_or_null(2)?, row.text_or_null(3)?].map(Param::Text);
            to.execute(
                APPEND,
                &[
                    row.int(0)?.into(),
                    row.int(1)?.into(),
                    subject,
                    helper,
                    row.text(4)?.into(),
                    Param::Bytes(row.bytes(5)?),
                ],
            )?;
        }
        rows = from.lines_after(last.int(0)?)?;
    }
    Ok(())
}

pub(crate) fn copy_rows(from: &mut Tx<'_>, to: &mut dyn Sql) -> Result<()> {
    each_record(from.sql()?, |_, row| put_record(to, row, row.bytes(5)?))?;
    copy_log(from, to)
}

/// The row's record, sealed under `new` in place of `old`.
fn reseal(row: &Row, old: &MasterKey, new: &MasterKey) -> Result<Vec<u8>> {
    let (kind, name) = (row.text(0)?, row.text(1)?);
    let plain = old
        .unseal(kind, name, row.bytes(5)?)
        .ok_or_else(|| damaged(format!("the {kind:?} record {name:?} was changed")))?;
    new.seal(kind, name, plain.expose())
}

impl Store {
    /// Copies one moment of the store, whole and still sealed, into a blank database.
    pub fn copy_to(&self, blank: &dyn Engine) -> Result<()> {
        let mut to = blank.begin(Mode::Write)?;
        if schema::version(&mut *to, blank.dialect(), schema::VERSION)? != 0 {
            return Err(Error::Invalid("That database already holds a store.".to_owned()));
        }
        schema::migrate(&mut *to, blank.dialect(), 0, MIGRATIONS)?;
        self.read(&Origin::default(), |from| copy_rows(from, &mut *to))?;
        to.commit()
    }

    pub fn master_key(&self) -> MasterKey {
        self.hold_key().clone()
    }

    /// Seals every record under `new`, in one transaction. The caller must have made `new`
    /// durable first: from the commit on, nothing opens without it.
    pub fn rotate(&self, origin: &Origin, new: MasterKey) -> Result<Committed<u64>> {
        let mut key = self.key.write().unwrap_or_else(PoisonError::into_inner);
        let (mut sql, mut count) = (self.engine().begin(Mode::Write)?, 0);
        each_record(&mut *sql, |sql, row| {
            count += 1;
            let params =
                [Param::Bytes(&reseal(row, &key, &new)?), row.text(0)?.into(), row.text(1)?.into()];
            sql.execute("UPDATE records SET sealed = $1 WHERE kind = $2 AND name = $3", &params)
        })?;
        let mut tx = Tx::for_writing(sql, &new, origin, Ahead::default())?;
        tx.log(Event::new(Kind::KeyRotated))?;
        let (news, head) = tx.commit()?;
        *key = new;
        Ok(Committed { value: count, news, head })
    }
}

impl Tx<'_> {
    /// Fails unless every record opens.
    pub fn check_records(&mut self) -> Result<()> {
        let key = self.key;
        each_record(self.sql()?, |_, row| reseal(row, key, key).map(drop))
    }

    /// Drops the records that do not open, so that a restore can mend a damaged store.
    pub fn drop_unreadable(&mut self) -> Result<()> {
        let key = self.key;
        self.forget()?;
        each_record(self.sql()?, |sql, row| match reseal(row, key, key) {
            Ok(_) => Ok(()),
            Err(_) => sql.execute(DELETE, &[row.text(0)?.into(), row.text(1)?.into()]),
        })
    }

    /// Takes over `other`'s log in place of this one.
    pub fn replace_log(&mut self, other: &mut Tx<'_>) -> Result<()> {
        *self.chain_mut()? = other.chain()?;
        self.sql()?.execute("DELETE FROM log", &[])?;
        copy_log(other, self.sql()?)
    }

    /// Adds the records of `other` that are missing here, except for the kinds in `leave` and
    /// for anything that has a time to be done by, such as a ticket or a queued mail.
    pub fn adopt_lasting(&mut self, other: &mut Tx<'_>, leave: &[&str]) -> Result<()> {
        self.chain_mut()?;
        self.forget()?;
        let (theirs, ours, to) = (other.key, self.key, self.sql()?);
        each_record(other.sql()?, |_, row| match row.text(0)? {
            kind if kind == Chain::KIND || leave.contains(&kind) || row.0[4] != Value::Null => {
                Ok(())
            }
            _ => put_record(to, row, &reseal(row, theirs, ours)?),
        })
    }
}
