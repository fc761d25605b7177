//! One connection, driven by the calling thread.
//!
//! It wraps the asynchronous client because the blocking one can neither give up on a server
//! that has frozen nor send several statements at once.

use std::collections::HashMap;
use std::error::Error as _;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::runtime::Runtime;
use tokio::sync::watch;
use tokio_postgres::error::{Severity, SqlState};
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, Statement};
use vouch_core::Error;

use super::Target;
use crate::engine::{Param, Row, Value};

/// The timeouts end what a daemon leaves behind when it freezes or is cut off, even in the middle
/// of a reply. Every query has an index made for it, and a plan that was made while a table was
/// still small must not pass that over.
const SETTINGS: &str = "
    SET lock_timeout = '6s';
    SET idle_in_transaction_session_timeout = '15s';
    SET tcp_user_timeout = '5s';
    SET enable_seqscan = off;
    SET plan_cache_mode = force_generic_plan;
    SET jit = off;
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off';
";

pub enum Fault {
    Failed(tokio_postgres::Error),
    Silent(Duration),
    /// Another host takes the writes now.
    Deposed,
}

impl Fault {
    /// Whether the host may be unable to commit, as when it is frozen or has lost its standby.
    pub fn is_stuck(&self) -> bool {
        match self {
            Self::Failed(error) => error.code() == Some(&SqlState::LOCK_NOT_AVAILABLE),
            Self::Silent(_) => true,
            Self::Deposed => false,
        }
    }

    /// Whether the server closed the connection, as it does when it restarts.
    pub fn is_hang_up(&self) -> bool {
        let Self::Failed(error) = self else { return matches!(self, Self::Deposed) };
        match error.as_db_error() {
            Some(error) => error.parsed_severity() != Some(Severity::Error),
            None => error.is_closed() || error.source().is_some_and(|e| e.is::<std::io::Error>()),
        }
    }
}

impl From<tokio_postgres::Error> for Fault {
    fn from(error: tokio_postgres::Error) -> Self {
        Self::Failed(error)
    }
}

/// The server's details are left out, because they can quote a row.
impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Unavailable(match fault {
            Fault::Silent(patience) => {
                format!("PostgreSQL gave no answer in {} s", patience.as_secs())
            }
            Fault::Deposed => "PostgreSQL has failed over".to_owned(),
            Fault::Failed(error) => match (error.as_db_error(), error.source()) {
                (Some(error), _) if *error.code() == SqlState::LOCK_NOT_AVAILABLE => {
                    "PostgreSQL: another server has held the write lock for too long".to_owned()
                }
                (Some(error), _) => format!("PostgreSQL: {}", error.message()),
                (None, Some(cause)) => {
                    // rustls has no other way to pass on `trust`'s words.
                    format!("PostgreSQL: {error}: {cause}").replace("unexpected error: ", "")
                }
                (None, None) => format!("PostgreSQL: {error}"),
            },
        })
    }
}

/// A statement and its parameters, waiting to be sent.
pub struct Request {
    sql: String,
    params: Vec<Box<dyn ToSql + Sync>>,
    rows: usize,
}

impl Request {
    pub fn new(sql: &str, params: &[Param<'_>]) -> Self {
        let own = |param: &Param<'_>| -> Box<dyn ToSql + Sync> {
            match *param {
                Param::Int(number) => Box::new(number),
                Param::Text(text) => Box::new(text.map(str::to_owned)),
                Param::Bytes(bytes) => Box::new(bytes.to_vec()),
            }
        };
        Self { sql: sql.to_owned(), params: params.iter().map(own).collect(), rows: 1 }
    }

    /// With one array for each column of `rows`, of which there is at least one.
    pub fn of_arrays(sql: String, rows: &[Vec<Param<'_>>]) -> Self {
        let array = |(place, first): (usize, &Param<'_>)| -> Box<dyn ToSql + Sync> {
            let column = rows.iter().map(|row| row[place]);
            match first {
                Param::Int(_) => Box::new(Vec::from_iter(column.map(|it| match it {
                    Param::Int(number) => number,
                    _ => None,
                }))),
                Param::Text(_) => Box::new(Vec::from_iter(column.map(|it| match it {
                    Param::Text(text) => text.map(str::to_owned),
                    _ => None,
                }))),
                Param::Bytes(_) => Box::new(Vec::from_iter(column.map(|it| match it {
                    Param::Bytes(bytes) => Some(bytes.to_vec()),
                    _ => None,
                }))),
            }
        };
        Self { sql, params: rows[0].iter().enumerate().map(array).collect(), rows: rows.len() }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }
}

/// A runtime that may be dropped anywhere, inside another one too.
struct Driver(Option<Runtime>);

impl Driver {
    fn new() -> std::io::Result<Self> {
        Ok(Self(Some(tokio::runtime::Builder::new_current_thread().enable_all().build()?)))
    }

    fn run<T>(
        &self,
        patience: Duration,
        deposed: impl Future,
        work: impl Future<Output = Result<T, Fault>>,
    ) -> Result<T, Fault> {
        let runtime = self.0.as_ref().expect("only dropping takes it");
        runtime.block_on(async {
            tokio::select! {
                biased;
                _ = deposed => Err(Fault::Deposed),
                finished = work => finished,
                () = tokio::time::sleep(patience) => Err(Fault::Silent(patience)),
            }
        })
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

pub struct Connection {
    /// Its place in the URL.
    pub host: usize,
    primary: watch::Receiver<usize>,
    client: Client,
    statements: HashMap<String, Statement>,
    driver: Driver,
}

impl Connection {
    /// The whole handshake is timed: the kernel of a frozen host still takes connections. It ends
    /// at once when another thread finds that some other host has taken over from `former`.
    pub fn open(
        target: &Target,
        host: usize,
        former: usize,
        mut primary: watch::Receiver<usize>,
    ) -> Result<Self, Error> {
        let driver = Driver::new()
            .map_err(|error| Error::Unavailable(format!("cannot reach PostgreSQL: {error}")))?;
        let deposed = primary.wait_for(|primary| ![host, former].contains(primary));
        let client = driver.run(target.handshake_time, deposed, async {
            let (client, connection) =
                target.hosts[host].config.connect(target.tls.clone()).await?;
            tokio::spawn(connection);
            client.batch_execute(SETTINGS).await?;
            Ok(client)
        })?;
        Ok(Self { host, primary, client, statements: HashMap::new(), driver })
    }

    /// Runs `requests` in order in one round trip, and returns the rows of the last.
    pub fn exchange(
        &mut self,
        requests: &[Request],
        patience: Duration,
    ) -> Result<Vec<Row>, Fault> {
        let Self { host, primary, client, statements, driver } = self;
        let work = async {
            for Request { sql, .. } in requests {
                if !statements.contains_key(sql) {
                    statements.insert(sql.clone(), client.prepare(sql).await?);
                }
            }
            let mut answers = Vec::with_capacity(requests.len());
            for Request { sql, params, .. } in requests {
                let (client, statement) = (&*client, &statements[sql]);
                let mut answer = Box::pin(futures_util::future::maybe_done(async move {
                    let params: Vec<_> = params.iter().map(Box::as_ref).collect();
                    client.query(statement, &params).await
                }));
                // The first poll queues it. If it cannot be, no COMMIT may follow the gap.
                answer.as_mut().now_or_never();
                if answer.as_mut().output_mut().is_some_and(|early| early.is_err()) {
                    answers = vec![answer];
                    break;
                }
                answers.push(answer);
            }
            let mut rows = Vec::new();
            for mut answer in answers {
                answer.as_mut().await;
                rows = answer.as_mut().take_output().expect("it has been awaited")?;
            }
            Ok(rows.iter().map(row).collect::<Result<_, _>>()?)
        };
        driver.run(patience, primary.wait_for(|primary| primary != host), work)
    }

    pub fn script(&mut self, sql: &str, patience: Duration) -> Result<(), Fault> {
        let Self { host, primary, client, driver, .. } = self;
        let deposed = primary.wait_for(|primary| primary != host);
        driver.run(patience, deposed, async { Ok(client.batch_execute(sql).await?) })
    }
}

fn row(row: &tokio_postgres::Row) -> Result<Row, tokio_postgres::Error> {
    let value = |(index, column): (usize, &tokio_postgres::Column)| {
        let value = match *column.type_() {
            Type::INT8 => row.try_get::<_, Option<i64>>(index)?.map(Value::Int),
            Type::INT4 => row.try_get::<_, Option<i32>>(index)?.map(|n| Value::Int(n.into())),
            Type::BYTEA => row.try_get::<_, Option<Vec<u8>>>(index)?.map(Value::Bytes),
            _ => row.try_get::<_, Option<String>>(index)?.map(Value::Text),
        };
        Ok(value.unwrap_or(Value::Null))
    };
    row.columns().iter().enumerate().map(value).collect::<Result<_, _>>().map(Row)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_handshake_with_a_frozen_host_ends_when_another_takes_over() {
        let frozen = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("postgres://{}/vouch?sslmode=disable", frozen.local_addr().unwrap());
        let (target, primary) = (Target::new(&url, None, None).unwrap(), watch::Sender::new(0));
        std::thread::scope(|scope| {
            let opening =
                scope.spawn(|| Connection::open(&target, 0, 0, primary.subscribe()).err());
            let _unanswered = frozen.accept().unwrap();
            primary.send_replace(1);
            let error = opening.join().unwrap().unwrap();
            assert!(error.to_string().contains("has failed over"), "{error}");
        });
    }
}
