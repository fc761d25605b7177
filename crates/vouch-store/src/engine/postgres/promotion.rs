//! Noticing that a standby has been promoted, without waiting for the old primary to fail.
//!
//! That may take long, or never happen: one that has lost its standby still answers reads. So each
//! host is asked for its timeline, which every promotion raises. Two names for one database give
//! the same answer, and neither displaces the other.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

use tokio::sync::watch;
use vouch_core::{Error, Result};

use super::Target;
use super::connection::{Connection, Request};
use super::pool::Pool;

const PAUSE: Duration = Duration::from_secs(1);
/// The timeline begins the name of a WAL file, in hexadecimal.
const TIMELINE: &str = "SELECT CASE WHEN pg_is_in_recovery() THEN '0'
                        ELSE left(pg_walfile_name(pg_current_wal_lsn()), 8) END";

/// Gives each host a thread, which ends with the pool.
pub fn watch_for(pool: &Arc<Pool>, target: &Target) -> Result<()> {
    // Each host's last answer: 0 for a standby, and until it has given one.
    let timelines: Arc<[AtomicU32]> = target.hosts.iter().map(|_| 0.into()).collect();
    for host in 0..target.hosts.len() {
        let (pool, target, timelines) =
            (Arc::downgrade(pool), target.with_standbys(), timelines.clone());
        std::thread::Builder::new()
            .spawn(move || keep_asking(&pool, &target, host, &timelines))
            .map_err(|error| Error::Unavailable(format!("cannot watch PostgreSQL: {error}")))?;
    }
    Ok(())
}

fn keep_asking(pool: &Weak<Pool>, target: &Target, host: usize, timelines: &[AtomicU32]) {
    let (never_deposed, mut connection) = (watch::Sender::new(host), None);
    loop {
        if connection.is_none() {
            connection = Connection::open(target, host, host, never_deposed.subscribe()).ok();
        }
        let answer = connection.as_mut().and_then(|it| timeline(it, target.handshake_time));
        let Some(pool) = pool.upgrade() else { return };
        if let Some(timeline) = answer {
            timelines[host].store(timeline, Ordering::Relaxed);
            if (1..timeline).contains(&timelines[pool.primary()].load(Ordering::Relaxed)) {
                pool.move_to(host);
            }
        } else {
            connection = None;
        }
        drop(pool);
        std::thread::sleep(PAUSE);
    }
}

fn timeline(connection: &mut Connection, patience: Duration) -> Option<u32> {
    let rows = connection.exchange(&[Request::new(TIMELINE, &[])], patience).ok()?;
    u32::from_str_radix(rows.first()?.text(0).ok()?, 16).ok()
}
