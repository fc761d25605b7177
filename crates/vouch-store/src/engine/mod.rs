//! The little that differs between SQL engines.

mod postgres;
mod sqlite;

pub use postgres::{Postgres, Target};
pub use sqlite::Sqlite;
use vouch_core::Result;

use crate::damaged;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Sees one moment of the store, and holds up nobody.
    Read,
    /// The same for each statement by itself.
    Glance,
    /// Its first statement, at the latest, waits until no other writer in any daemon is at work.
    Write,
}

/// How an engine spells the types in the schema.
pub struct Dialect {
    /// Text that sorts by its bytes.
    pub text: &'static str,
    pub bytes: &'static str,
    /// A 64-bit primary key.
    pub sequence: &'static str,
    /// Keeps a busy account's record in its row, where a login rewrites it most cheaply.
    pub keep_inline: &'static str,
    /// A query that gives a row exactly if the table `format` exists.
    pub has_format: &'static str,
}

pub trait Engine: Send + Sync {
    fn dialect(&self) -> &'static Dialect;

    fn begin(&self, mode: Mode) -> Result<Box<dyn Sql + '_>>;

    /// Keeps a copy of the store as it is in format `version`, which is about to be migrated.
    /// `sql` is the migration's transaction, which has written nothing yet.
    fn keep_copy(&self, sql: &mut dyn Sql, version: u32) -> Result<()>;

    /// Sets disk space aside, so that logins go on when the disk is full.
    fn keep_reserve(&self) -> Result<()> {
        Ok(())
    }

    /// For a clean shutdown. Nothing may be begun afterwards.
    fn close(&self) {}
}

/// One transaction. Dropping it undoes it. Parameters are `$1`, `$2`, …, first used in order.
pub trait Sql {
    fn query(&mut self, sql: &str, params: &[Param<'_>]) -> Result<Vec<Row>>;

    fn execute(&mut self, sql: &str, params: &[Param<'_>]) -> Result<()> {
        self.query(sql, params).map(drop)
    }

    /// An `INSERT … VALUES ($1, …)` for each of `rows`, no two of which conflict.
    fn insert_each(&mut self, sql: &str, rows: &[Vec<Param<'_>>]) -> Result<()> {
        rows.iter().try_for_each(|row| self.execute(sql, row))
    }

    /// The results of a query for each of `rows`, in one round trip. `None` from an engine that
    /// has no round trips to save.
    fn query_each(&mut self, _sql: &str, _rows: &[Vec<Param<'_>>]) -> Result<Option<Vec<Row>>> {
        Ok(None)
    }

    /// Several statements, with no parameters.
    fn script(&mut self, sql: &str) -> Result<()>;

    /// Returns once the transaction is durable.
    fn commit(self: Box<Self>) -> Result<()>;
}

#[derive(Clone, Copy)]
pub enum Param<'a> {
    Int(Option<i64>),
    Text(Option<&'a str>),
    Bytes(&'a [u8]),
}

impl<'a> From<&'a str> for Param<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(Some(text))
    }
}

impl From<i64> for Param<'_> {
    fn from(number: i64) -> Self {
        Self::Int(Some(number))
    }
}

impl From<u64> for Param<'_> {
    fn from(number: u64) -> Self {
        i64::try_from(number).unwrap_or(i64::MAX).into()
    }
}

impl From<u32> for Param<'_> {
    fn from(number: u32) -> Self {
        i64::from(number).into()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    Null,
    Int(i64),
    Text(String),
    Bytes(Vec<u8>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row(pub Vec<Value>);

impl Row {
    pub fn int(&self, column: usize) -> Result<i64> {
        match self.0.get(column) {
            Some(Value::Int(number)) => Ok(*number),
            _ => Err(damaged("a number is missing")),
        }
    }

    pub fn count(&self, column: usize) -> Result<u64> {
        self.int(column)?.try_into().map_err(|_| damaged("a count is negative"))
    }

    pub fn text(&self, column: usize) -> Result<&str> {
        self.text_or_null(column)?.ok_or_else(|| damaged("a text is missing"))
    }

    pub fn text_or_null(&self, column: usize) -> Result<Option<&str>> {
        match self.0.get(column) {
            Some(Value::Text(text)) => Ok(Some(text)),
            Some(Value::Null) => Ok(None),
            _ => Err(damaged("a text is not text")),
        }
    }

    pub fn bytes(&self, column: usize) -> Result<&[u8]> {
        match self.0.get(column) {
            Some(Value::Bytes(bytes)) => Ok(bytes),
            _ => Err(damaged("some bytes are missing")),
        }
    }
}

fn ended() -> vouch_core::Error {
    vouch_core::Error::Unavailable("the transaction has already failed".to_owned())
}
