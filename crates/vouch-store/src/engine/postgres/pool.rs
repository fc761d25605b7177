//! The connections to whichever of the URL's hosts takes writes.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tokio::sync::watch;
use vouch_core::{Error, Result};

use super::connection::{Connection, Fault, Request};
use super::{PATIENCE, Target};
use crate::engine::Row;

const MAX_IDLE: usize = 10;

/// Hosts are named by their place in the URL.
pub struct Pool {
    target: Target,
    idle: Mutex<Vec<Connection>>,
    /// The one that last took a connection, or was promoted. Connections to any other give up at once.
    primary: watch::Sender<usize>,
    /// The one to try first: that one, or the next once it seems stuck.
    first: AtomicUsize,
}

impl Pool {
    pub fn open(target: Target) -> Result<Self> {
        let pool = Self {
            target,
            idle: Mutex::default(),
            primary: watch::Sender::new(0),
            first: 0.into(),
        };
        pool.put_back(pool.connect()?);
        Ok(pool)
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Connection>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn clear(&self) {
        self.idle().clear();
    }

    pub fn primary(&self) -> usize {
        *self.primary.borrow()
    }

    pub fn move_to(&self, host: usize) {
        self.first.store(host, Ordering::Relaxed);
        self.primary.send_if_modified(|primary| std::mem::replace(primary, host) != host);
    }

    pub fn put_back(&self, connection: Connection) {
        let mut idle = self.idle();
        if idle.len() < MAX_IDLE && connection.host == self.primary() {
            idle.push(connection);
        }
    }

    fn connect(&self) -> Result<Connection> {
        let former = self.primary();
        let (hosts, first) = (&self.target.hosts, self.first.load(Ordering::Relaxed));
        let mut failures = Vec::new();
        for host in (0..hosts.len()).map(|turn| (first + turn) % hosts.len()) {
            match Connection::open(&self.target, host, former, self.primary.subscribe()) {
                Ok(connection) => {
                    self.move_to(host);
                    return Ok(connection);
                }
                Err(error) if hosts.len() == 1 => return Err(error),
                Err(error) => failures.push((host, format!("{}: {error}", hosts[host].name))),
            }
        }
        failures.sort();
        Err(Error::Unavailable(Vec::from_iter(failures.into_iter().map(|it| it.1)).join("; ")))
    }

    /// What has broken one connection has most likely broken the idle ones too.
    pub fn failed(&self, connection: &Connection, fault: Fault) -> Error {
        if fault.is_stuck() {
            self.first.store(connection.host + 1, Ordering::Relaxed);
        }
        if fault.is_stuck() || fault.is_hang_up() {
            self.idle().retain(|idle| idle.host != connection.host);
        }
        fault.into()
    }

    /// Opens a transaction with `requests`. An idle connection may have died with a restart of
    /// the server, and nothing has happened on it yet, so a new one takes its place.
    pub fn start(&self, requests: &[Request]) -> Result<(Connection, Vec<Row>)> {
        let idle = self.idle().pop();
        if let Some(mut connection) = idle {
            match connection.exchange(requests, PATIENCE) {
                Ok(rows) => return Ok((connection, rows)),
                Err(fault) if fault.is_hang_up() => drop(self.failed(&connection, fault)),
                Err(fault) => return Err(self.failed(&connection, fault)),
            }
        }
        let mut connection = self.connect()?;
        match connection.exchange(requests, PATIENCE) {
            Ok(rows) => Ok((connection, rows)),
            Err(fault) => Err(self.failed(&connection, fault)),
        }
    }
}
