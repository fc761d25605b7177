//! Ending what has run out, and pruning the log.

use std::sync::Arc;
use std::time::{Duration, Instant};

use vouch_core::Result;
use vouch_types::{Span, Time};

use crate::call::{Stopping, stopped};
use crate::daemon::Daemon;

const TICK: Duration = Duration::from_secs(1);
/// Ticks between the slower chores.
const SLOW: u64 = 60;

pub async fn run(daemon: Arc<Daemon>, mut stopping: Stopping) {
    let started = (Instant::now(), crate::runtime::now());
    let mut last_error = None;
    for tick in 0.. {
        let error = chores(&daemon, tick % SLOW == 0, started).await.err();
        if let Some(error) = error.as_ref().filter(|_| error != last_error) {
            tracing::warn!("housekeeping failed: {error}");
        }
        last_error = error;
        tokio::select! {
            () = tokio::time::sleep(TICK) => {}
            () = stopped(&mut stopping) => return,
        }
    }
}

async fn chores(daemon: &Arc<Daemon>, slow_too: bool, started: (Instant, Time)) -> Result<()> {
    let origin = daemon.origin();
    daemon.log_unchecked().await;
    if daemon.read(&origin, |rules| rules.needs_sweep()).await? {
        daemon.write(&origin, |rules| rules.sweep()).await?;
    }
    if !slow_too {
        return Ok(());
    }
    daemon.keep_reserve().await;
    if let Some(keep_for) = daemon.rulebook().policy.log.keep_for {
        // A clock that leaps ahead must not take the log with it.
        let before =
            crate::runtime::now().min(started.1 + Span::from(started.0.elapsed())) - keep_for;
        prune(daemon, &origin, before).await?;
    }
    Ok(())
}

/// Prunes a batch at a time, so that logins get in between, and says how many entries went.
pub async fn prune(
    daemon: &Arc<Daemon>,
    origin: &vouch_types::Origin,
    before: Time,
) -> Result<u64> {
    // Each batch logs itself, and those entries must not keep the loop going.
    let before = before.min(crate::runtime::now().whole_seconds());
    let mut total = 0;
    loop {
        let pruned = daemon.write(origin, move |rules| rules.records.prune(before)).await?;
        if pruned == 0 {
            return Ok(total);
        }
        total += pruned;
    }
}
