//! PostgreSQL, shared by any number of daemons. One advisory lock makes their writes serial.
//!
//! A statement whose result nobody waits for travels with the next one that has one, so that a
//! writer holds the lock for as few round trips as it can.

mod connection;
mod pool;
mod promotion;
mod target;
mod trust;

use std::sync::Arc;
use std::time::Duration;

use connection::{Connection, Fault, Request};
use pool::Pool;
pub use target::Target;
use vouch_core::Result;

use super::{Dialect, Engine, Mode, Param, Row, Sql, ended};

/// Each statement after the lock gets a new snapshot, and so sees the last writer's work. The
/// lock's number spells `vouch`. The timeout frees it from a daemon that froze while it held it.
const BEGIN_WRITE: [&str; 2] = [
    "BEGIN ISOLATION LEVEL READ COMMITTED",
    "SELECT set_config('idle_in_transaction_session_timeout', '5s', true)
     FROM pg_advisory_xact_lock(508676105064)",
];
const BEGIN_READ: [&str; 1] = ["BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"];

/// For one round trip. It is longer than the server's own `lock_timeout`, whose error says more.
const PATIENCE: Duration = Duration::from_secs(7);
/// A migration may rewrite a whole table.
const SCRIPT_PATIENCE: Duration = Duration::from_secs(3600);
const MAX_UNSENT: usize = 256;

pub struct Postgres(Arc<Pool>);

impl Postgres {
    /// Connects once, so that a wrong address or password shows at once.
    pub fn open(target: Target) -> Result<Self> {
        let pool = Arc::new(Pool::open(target.clone())?);
        if target.hosts.len() > 1 {
            promotion::watch_for(&pool, &target)?;
        }
        Ok(Self(pool))
    }
}

impl Engine for Postgres {
    fn dialect(&self) -> &'static Dialect {
        &Dialect {
            text: "TEXT COLLATE \"C\"",
            bytes: "BYTEA",
            sequence: "BIGINT PRIMARY KEY",
            keep_inline: "ALTER TABLE records ALTER sealed SET STORAGE MAIN",
            has_format: "SELECT 1 FROM pg_tables
                         WHERE tablename = 'format' AND schemaname = ANY (current_schemas(false))",
        }
    }

    fn begin(&self, mode: Mode) -> Result<Box<dyn Sql + '_>> {
        let opening: &[&str] = match mode {
            Mode::Write => &BEGIN_WRITE,
            Mode::Read => &BEGIN_READ,
            Mode::Glance => &[],
        };
        let unsent = opening.iter().map(|sql| Request::new(sql, &[])).collect();
        Ok(Box::new(Transaction { pool: &self.0, mode, state: State::Unopened, unsent }))
    }

    fn keep_copy(&self, sql: &mut dyn Sql, version: u32) -> Result<()> {
        let copy = |table| format!("CREATE TABLE {table}_format_{version} AS TABLE {table};");
        sql.script(&["records", "log"].map(copy).concat())
    }

    fn close(&self) {
        self.0.clear();
    }
}

enum State {
    Unopened,
    Open(Box<Connection>),
    /// Its connection is back in the pool or, after any failure, closed, which undoes it.
    Ended,
}

struct Transaction<'a> {
    pool: &'a Pool,
    mode: Mode,
    state: State,
    unsent: Vec<Request>,
}

impl Transaction<'_> {
    /// Sends all that is unsent, and returns the rows of the last statement.
    fn send(&mut self) -> Result<Vec<Row>> {
        let requests = std::mem::take(&mut self.unsent);
        if matches!(self.state, State::Unopened) {
            self.state = State::Ended;
            let (connection, rows) = self.pool.start(&requests)?;
            self.state = State::Open(Box::new(connection));
            return Ok(rows);
        }
        self.on_connection(|connection| connection.exchange(&requests, PATIENCE))
    }

    fn on_connection<T>(
        &mut self,
        work: impl FnOnce(&mut Connection) -> Result<T, Fault>,
    ) -> Result<T> {
        let State::Open(mut connection) = std::mem::replace(&mut self.state, State::Ended) else {
            return Err(ended());
        };
        let value = work(&mut connection).map_err(|fault| self.pool.failed(&connection, fault))?;
        self.state = State::Open(connection);
        Ok(value)
    }

    fn end(&mut self, how: &str) -> Result<()> {
        if self.mode != Mode::Glance {
            self.query(how, &[])?;
        }
        if let State::Open(connection) = std::mem::replace(&mut self.state, State::Ended) {
            self.pool.put_back(*connection);
        }
        Ok(())
    }

    fn queue(&mut self, request: Request) -> Result<()> {
        // What opens a transaction may be sent twice, so no COMMIT must travel with it.
        if matches!(self.state, State::Unopened) {
            self.send()?;
        }
        self.unsent.push(request);
        let rows: usize = self.unsent.iter().map(Request::rows).sum();
        if rows < MAX_UNSENT { Ok(()) } else { self.send().map(drop) }
    }
}

/// Rows of `params` from arrays, one for each column, as in `unnest($1::text[], $2::bigint[])`.
fn unnest(params: &[Param<'_>]) -> String {
    let array = |(place, param): (usize, &Param<'_>)| match param {
        Param::Int(_) => format!("${place}::bigint[]"),
        Param::Text(_) => format!("${place}::text[]"),
        Param::Bytes(_) => format!("${place}::bytea[]"),
    };
    format!("unnest({})", Vec::from_iter((1..).zip(params).map(array)).join(", "))
}

fn numbered(prefix: &str, count: usize) -> String {
    Vec::from_iter((1..=count).map(|place| format!("{prefix}{place}"))).join(", ")
}

impl Sql for Transaction<'_> {
    fn query(&mut self, sql: &str, params: &[Param<'_>]) -> Result<Vec<Row>> {
        self.unsent.push(Request::new(sql, params));
        self.send()
    }

    fn execute(&mut self, sql: &str, params: &[Param<'_>]) -> Result<()> {
        self.queue(Request::new(sql, params))
    }

    fn insert_each(&mut self, sql: &str, rows: &[Vec<Param<'_>>]) -> Result<()> {
        let Some(first) = rows.first() else { return Ok(()) };
        let values = format!("VALUES ({})", numbered("$", first.len()));
        self.queue(Request::of_arrays(
            sql.replace(&values, &format!("SELECT * FROM {}", unnest(first))),
            rows,
        ))
    }

    /// `OFFSET 0` keeps the planner from making a join of it, which could read a whole index.
    fn query_each(&mut self, sql: &str, rows: &[Vec<Param<'_>>]) -> Result<Option<Vec<Row>>> {
        let Some(first) = rows.first() else { return Ok(None) };
        let (arrays, names, sql) =
            (unnest(first), numbered("p", first.len()), sql.replace('$', "p"));
        let sql = format!(
            "SELECT found.* FROM {arrays} AS wanted ({names}), LATERAL ({sql} OFFSET 0) AS found"
        );
        self.unsent.push(Request::of_arrays(sql, rows));
        self.send().map(Some)
    }

    fn script(&mut self, sql: &str) -> Result<()> {
        self.send()?;
        self.on_connection(|connection| connection.script(sql, SCRIPT_PATIENCE))
    }

    /// It is never tried twice: a commit whose answer was lost may have taken effect.
    fn commit(mut self: Box<Self>) -> Result<()> {
        self.end("COMMIT")
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        if matches!(self.state, State::Open(_)) {
            self.unsent.clear();
            drop(self.end("ROLLBACK"));
        }
    }
}
