//! The task that empties the outbox. Several daemons may share one: each letter is claimed in a
//! write transaction, and only by a daemon that has the mail server on the line.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use tokio::time::sleep;
use vouch_core::state::is_within;
use vouch_core::{Error, Result};
use vouch_types::{Span, Time};

use super::reminders;
use crate::call::{Stopping, stopped};
use crate::config::mail::Settings;
use crate::daemon::Daemon;
use crate::parts::mail::outbox::{self, Letter};
use crate::parts::mail::smtp::Connection;

const TICK: Duration = Duration::from_secs(1);
/// Between tries at a server that cannot be reached.
const LONGEST_PAUSE: Duration = Duration::from_secs(120);
/// Servers limit how many messages one connection may carry.
const PER_CONNECTION: usize = 20;
/// For a message under way when the daemon is told to stop.
const GRACE: Duration = Duration::from_secs(3);

pub async fn run(daemon: Arc<Daemon>, stopping: Stopping) {
    let Some(settings) = &daemon.config.mail else { return };
    let mut sender =
        Sender { daemon: &daemon, settings, stopping, clock_checked: None, reminder_error: None };
    let mut pause = TICK;
    while !*sender.stopping.borrow() {
        match sender.round().await {
            Ok(Busy(true)) => pause = TICK,
            Ok(Busy(false)) => {
                pause = TICK;
                tokio::select! {
                    () = sleep(TICK) => {}
                    () = daemon.post.news.notified() => {}
                    () = stopped(&mut sender.stopping) => {}
                }
            }
            Err(error) => {
                daemon.post.note_failure(&error.to_string());
                tokio::select! {
                    () = sleep(pause) => {}
                    () = stopped(&mut sender.stopping) => {}
                }
                pause = LONGEST_PAUSE.min(pause * 2);
            }
        }
    }
}

/// Whether there may be more to send at once.
struct Busy(bool);

struct Sender<'a> {
    daemon: &'a Arc<Daemon>,
    settings: &'a Settings,
    stopping: Stopping,
    clock_checked: Option<(Instant, Time)>,
    reminder_error: Option<Error>,
}

impl Sender<'_> {
    /// An `Err` is trouble with the server or the store, and not with one letter.
    async fn round(&mut self) -> Result<Busy> {
        let (daemon, origin) = (self.daemon, self.daemon.origin());
        let has_due = || daemon.read(&origin, |rules| outbox::has_due(rules.records, rules.now));
        self.watch_clock().await?;
        if !has_due().await? {
            // A failing directory is no reason to hold other mail back.
            let error = reminders::queue_some(daemon, self.settings).await.err();
            if let Some(error) = error.as_ref().filter(|_| error != self.reminder_error) {
                tracing::warn!("reminders have to wait: {error}");
            }
            self.reminder_error = error;
            return Ok(Busy(false));
        }
        let mut connection = tokio::select! {
            opened = Connection::open(&daemon.config, self.settings) => opened?,
            () = stopped(&mut self.stopping) => return Ok(Busy(false)),
        };
        for _ in 0..PER_CONNECTION {
            if *self.stopping.borrow() || !self.send_one(&mut connection).await? {
                break;
            }
        }
        connection.close().await;
        Ok(Busy(true))
    }

    /// Says whether the connection can go on to another.
    async fn send_one(&mut self, connection: &mut Connection) -> Result<bool> {
        let (daemon, origin) = (self.daemon, self.daemon.origin());
        let lease = vouch_store::random(8)?.expose().iter().fold(0, |n, b| n << 8 | u64::from(*b));
        let claim =
            daemon.write(&origin, move |rules| outbox::claim(rules.records, rules.now, lease));
        let Some(letter) = claim.await? else { return Ok(false) };
        let cut_short = async {
            stopped(&mut self.stopping).await;
            sleep(GRACE).await;
            Err(Error::Unavailable("vouchd stopped while sending".to_owned()))
        };
        let result = tokio::select! {
            result = connection.send(&letter) => result,
            result = cut_short => result,
        };
        let Err(error) = result else {
            daemon.post.note_success();
            daemon
                .write(&origin, move |rules| outbox::sent(rules.records, rules.now, &letter))
                .await?;
            return Ok(true);
        };
        daemon.post.note_failure(&error.to_string());
        let put_off =
            daemon.write(&origin, move |rules| outbox::failed(rules.records, rules.now, &letter));
        if put_off.await? {
            daemon.post.dropped.fetch_add(1, Ordering::Relaxed);
            tracing::error!("giving up on a message: {error}");
        }
        Ok(false)
    }

    /// Looks for letters that a change of clock has left due in the far future: at the start,
    /// after a jump, and hourly in case it was another daemon's clock.
    async fn watch_clock(&mut self) -> Result<()> {
        let is_steady = |(instant, time): (Instant, Time)| {
            let passed = Span::from(instant.elapsed());
            passed < Span::hours(1)
                && is_within(time + passed, Span::minutes(1), crate::runtime::now())
        };
        if self.clock_checked.is_some_and(is_steady) {
            return Ok(());
        }
        let (daemon, origin) = (self.daemon, self.daemon.origin());
        let (checked, mut after) = ((Instant::now(), crate::runtime::now()), Some(String::new()));
        while let Some(key) = after {
            let mut page: Vec<Letter> =
                daemon.read(&origin, move |rules| rules.records.page(&key, outbox::PAGE)).await?;
            after = page.last().map(|letter| letter.to.clone());
            page.retain(|letter| letter.is_stranded(crate::runtime::now()));
            if !page.is_empty() {
                let rescue = daemon.write(&origin, move |rules| {
                    page.iter().try_for_each(|it| outbox::rescue(rules.records, rules.now, &it.to))
                });
                rescue.await?;
            }
        }
        self.clock_checked = Some(checked);
        Ok(())
    }
}
