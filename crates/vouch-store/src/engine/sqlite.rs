//! SQLite, in write-ahead mode: one writer, and readers that never wait for it.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::types::{Assign, ValueRef};
use rusqlite::{Connection, ErrorCode, OpenFlags, ToSql};
use vouch_core::{Error, Result};

use super::{Dialect, Engine, Mode, Param, Row, Sql, Value};
use crate::files::{self, beside, cannot};

/// Free pages kept in the database, enough for some ten thousand logins on a full disk.
const RESERVE_BYTES: i64 = 4 * 1024 * 1024;
/// Well under the reserve, so that the write-ahead file never needs to outgrow it.
const CHECKPOINT_PAGES: u32 = 500;
const IDLE_READERS: usize = 4;

pub struct Sqlite {
    path: PathBuf,
    writer: Mutex<Option<Connection>>,
    readers: Mutex<Vec<Connection>>,
}

/// A panic cannot leave a connection half-way: its transaction is undone as it unwinds.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn fault(error: rusqlite::Error) -> Error {
    Error::Unavailable(match error.sqlite_error_code() {
        Some(ErrorCode::DiskFull) => {
            "the store's disk is full, and its reserve is used up".to_owned()
        }
        Some(ErrorCode::ReadOnly) => {
            "the store is read-only; check its disk, owner and mode".to_owned()
        }
        Some(ErrorCode::CannotOpen) => format!(
            "the store cannot be opened; check for a read-only disk, and its owner and mode ({error})"
        ),
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
            format!(
                "the store is damaged ({error}); move it away, start vouchd, and run `vouchctl restore`"
            )
        }
        _ => format!("the store failed: {error}"),
    })
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let connection = Connection::open_with_flags(
        path,
        OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX,
    )?;
    // The write-ahead file is part of the reserve, so it must outlive the last connection. This
    // also leaves a store that is refused exactly as it was.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    connection.busy_timeout(Duration::from_secs(5))?;
    connection.set_prepared_statement_cache_capacity(32);
    connection.execute_batch(&format!(
        "PRAGMA synchronous = FULL; PRAGMA temp_store = MEMORY; PRAGMA trusted_schema = OFF;
         PRAGMA secure_delete = FAST; PRAGMA wal_autocheckpoint = {CHECKPOINT_PAGES};"
    ))?;
    Ok(connection)
}

impl Sqlite {
    pub fn open(path: &Path) -> Result<Self> {
        let writer = connect(path).map_err(fault)?;
        Ok(Self {
            path: path.to_owned(),
            writer: Mutex::new(Some(writer)),
            readers: Mutex::default(),
        })
    }

    /// Has `fill` write a new database, which gets its name only when it is whole. So a
    /// database that is there but blank is damaged, and never taken for a new one.
    pub fn create(path: &Path, fill: impl FnOnce(Self) -> Result<()>) -> Result<()> {
        let draft = beside(path, ".draft");
        let clear = || {
            ["-wal", "-shm"]
                .iter()
                .try_for_each(|suffix| files::remove_if_there(&beside(&draft, suffix)))
        };
        clear().and_then(|()| files::draft(&draft)).map_err(cannot("create", &draft))?;
        connect(&draft)
            .and_then(|blank| blank.execute_batch("PRAGMA journal_mode = WAL"))
            .map_err(fault)?;
        fill(Self::open(&draft)?)?;
        connect(&draft).and_then(|filled| checkpoint(&filled)).map_err(fault)?;
        clear().and_then(|()| files::publish(&draft, path)).map_err(cannot("create", path))
    }

    fn closed() -> Error {
        Error::Unavailable("vouchd is stopping".to_owned())
    }
}

/// Moves all of the write-ahead file into the database.
fn checkpoint(connection: &Connection) -> rusqlite::Result<()> {
    let blocked: bool =
        connection.query_row("PRAGMA wal_checkpoint(RESTART)", [], |row| row.get(0))?;
    let busy = || {
        rusqlite::Error::SqliteFailure(rusqlite::ffi::Error::new(rusqlite::ffi::SQLITE_BUSY), None)
    };
    if blocked { Err(busy()) } else { Ok(()) }
}

impl Engine for Sqlite {
    fn dialect(&self) -> &'static Dialect {
        &Dialect {
            text: "TEXT",
            bytes: "BLOB",
            sequence: "INTEGER PRIMARY KEY",
            keep_inline: "",
            has_format: "SELECT 1 FROM sqlite_schema WHERE name = 'format'",
        }
    }

    fn begin(&self, mode: Mode) -> Result<Box<dyn Sql + '_>> {
        let (mut transaction, begin) = match mode {
            Mode::Write => (Transaction::Writing(lock(&self.writer)), "BEGIN IMMEDIATE"),
            Mode::Read | Mode::Glance => {
                let idle = lock(&self.readers).pop();
                let reader = idle.map_or_else(|| connect(&self.path), Ok).map_err(fault)?;
                (Transaction::Reading(Some(reader), &self.readers), "BEGIN")
            }
        };
        transaction.run(begin, &[])?;
        Ok(Box::new(transaction))
    }

    fn keep_copy(&self, _: &mut dyn Sql, version: u32) -> Result<()> {
        let copy = beside(&self.path, &format!(".format-{version}"));
        files::draft(&copy).map_err(cannot("create", &copy))?;
        let vacuum =
            |reader: Connection| reader.execute("VACUUM INTO $1", [copy.to_string_lossy()]);
        connect(&self.path).and_then(vacuum).map_err(fault)?;
        std::fs::File::open(&copy).and_then(|file| file.sync_all()).map_err(cannot("write", &copy))
    }

    /// Writing ballast and dropping it leaves free pages in the database, and a write-ahead
    /// file that is already large. Unlike a spare file, neither is ever handed back to the file
    /// system for another program to take.
    fn keep_reserve(&self) -> Result<()> {
        let writer = lock(&self.writer);
        let writer = writer.as_ref().ok_or_else(Self::closed)?;
        let free = "SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size";
        let free: i64 = writer.query_row(free, [], |row| row.get(0)).map_err(fault)?;
        let ahead = beside(&self.path, "-wal").metadata().map_or(0, |file| file.len());
        if free >= RESERVE_BYTES / 2 && ahead >= RESERVE_BYTES.unsigned_abs() {
            return Ok(());
        }
        let ballast = format!(
            "BEGIN IMMEDIATE; CREATE TABLE ballast AS SELECT zeroblob({RESERVE_BYTES}) AS space; COMMIT;
             DROP TABLE ballast;"
        );
        let kept = writer
            .execute_batch("DROP TABLE IF EXISTS ballast")
            .and_then(|()| writer.execute_batch(&ballast));
        if !writer.is_autocommit() {
            writer.execute_batch("ROLLBACK").map_err(fault)?;
        }
        kept.and_then(|()| checkpoint(writer)).map_err(fault)
    }

    fn close(&self) {
        lock(&self.readers).clear();
        let whole = lock(&self.writer).take().is_some_and(|writer| checkpoint(&writer).is_ok());
        // With its header blank the write-ahead file keeps its space, but cannot be replayed
        // onto another database that an admin copies into place.
        if whole {
            let ahead = OpenOptions::new().write(true).open(beside(&self.path, "-wal"));
            drop(
                ahead.and_then(|mut file| file.write_all(&[0; 32]).and_then(|()| file.sync_data())),
            );
        }
    }
}

enum Transaction<'a> {
    Writing(MutexGuard<'a, Option<Connection>>),
    Reading(Option<Connection>, &'a Mutex<Vec<Connection>>),
}

impl Transaction<'_> {
    fn connection(&self) -> Result<&Connection> {
        match self {
            Self::Writing(writer) => writer.as_ref(),
            Self::Reading(reader, _) => reader.as_ref(),
        }
        .ok_or_else(Sqlite::closed)
    }
}

impl ToSql for Param<'_> {
    fn to_sql(&self, slot: Assign<'_>) -> rusqlite::Result<()> {
        match self {
            Self::Int(number) => number.to_sql(slot),
            Self::Text(text) => text.to_sql(slot),
            Self::Bytes(bytes) => bytes.to_sql(slot),
        }
    }
}

fn value(column: ValueRef<'_>) -> Value {
    match column {
        ValueRef::Null => Value::Null,
        ValueRef::Integer(number) => Value::Int(number),
        ValueRef::Real(number) => Value::Text(number.to_string()),
        ValueRef::Text(text) => Value::Text(String::from_utf8_lossy(text).into_owned()),
        ValueRef::Blob(bytes) => Value::Bytes(bytes.to_vec()),
    }
}

impl Transaction<'_> {
    fn run(&mut self, sql: &str, params: &[Param<'_>]) -> Result<Vec<Row>> {
        let mut statement = self.connection()?.prepare_cached(sql).map_err(fault)?;
        let columns = statement.column_count();
        let read = |row: &rusqlite::Row<'_>| {
            (0..columns)
                .map(|column| row.get_ref(column).map(value))
                .collect::<Result<_, _>>()
                .map(Row)
        };
        statement
            .query_map(rusqlite::params_from_iter(params), read)
            .and_then(Iterator::collect)
            .map_err(fault)
    }
}

impl Sql for Transaction<'_> {
    fn query(&mut self, sql: &str, params: &[Param<'_>]) -> Result<Vec<Row>> {
        // After some errors SQLite undoes the transaction, and would commit each later statement.
        if self.connection()?.is_autocommit() {
            return Err(super::ended());
        }
        self.run(sql, params)
    }

    fn script(&mut self, sql: &str) -> Result<()> {
        self.connection()?.execute_batch(sql).map_err(fault)
    }

    fn commit(mut self: Box<Self>) -> Result<()> {
        self.execute("COMMIT", &[])
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        let undone = self.connection().is_ok_and(Connection::is_autocommit)
            || self.execute("ROLLBACK", &[]).is_ok();
        if let Self::Reading(reader, pool) = self {
            let mut pool = lock(pool);
            if undone && pool.len() < IDLE_READERS {
                pool.extend(reader.take());
            }
        }
    }
}
