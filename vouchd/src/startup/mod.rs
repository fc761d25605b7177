//! Starting, reloading and stopping, with or without systemd.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use nix::sys::prctl;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use sd_notify::NotifyState;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::{oneshot, watch};
use vouch_core::{Error, Result};

use crate::config::Config;
use crate::doors::dbus;
use crate::doors::socket::Socket;
use crate::fleet::Fleet;
use crate::host::Host;
use crate::{binding, housekeeping, mail, state_dir};

/// How long conversations that cannot be restarted get to finish.
const DRAIN: Duration = Duration::from_secs(10);

/// How long logins wait for records to be bound to their uids. Each login binds its own anyway.
const BINDING_HEAD_START: Duration = Duration::from_secs(1);

/// Turns true when the daemon is stopping. It stops once every copy has been dropped.
pub type Stopping = watch::Receiver<bool>;

pub async fn stopped(stopping: &mut Stopping) {
    drop(stopping.wait_for(|stop| *stop).await);
}

fn cannot_start(error: impl std::fmt::Display) -> Error {
    Error::Unavailable(format!("cannot start: {error}"))
}

/// Runs the daemon until it is told to stop.
pub fn run(config_dir: &Path) -> Result<()> {
    // No core dump, and no debugger of the same user, gets at the master key.
    prctl::set_dumpable(false).map_err(cannot_start)?;
    // Under systemd the unit sets this limit and forbids the call.
    if let Ok((soft @ ..16_384, hard)) = getrlimit(Resource::RLIMIT_NOFILE)
        && soft < hard
    {
        setrlimit(Resource::RLIMIT_NOFILE, hard.min(65_536), hard).unwrap_or_default();
    }

    let config = Config::load(config_dir)?;
    let socket = Socket::claim(&config.socket)?;
    let _state_dir = state_dir::enter(&config)?;
    let fleet = Arc::new(Fleet::open(config)?);

    let runtime =
        tokio::runtime::Builder::new_multi_thread().enable_all().build().map_err(cannot_start)?;
    let served = runtime.block_on(serve(socket, &fleet));
    // A lookup that hangs in NSS would otherwise hold up the exit for ever.
    runtime.shutdown_timeout(Duration::from_secs(1));
    if let Some(daemon) = fleet.daemon() {
        daemon.store.close();
    }
    served
}

async fn serve(socket: Socket, fleet: &Arc<Fleet>) -> Result<()> {
    let listen = |kind: SignalKind| signal(kind).map_err(cannot_start);
    let mut signals = [
        listen(SignalKind::hangup())?,
        listen(SignalKind::terminate())?,
        listen(SignalKind::interrupt())?,
    ];
    let (stop, stopping) = watch::channel(false);

    if let Some(daemon) = fleet.daemon() {
        daemon.keep_reserve().await;
        daemon.note_policy().await;
        fleet.spawn_chore(mail::run(daemon.clone(), stopping.clone()));
        fleet.spawn_chore(housekeeping::run(daemon.clone(), stopping.clone()));
        let (first_pass, over) = oneshot::channel::<()>();
        fleet.spawn_chore(binding::run(daemon, first_pass, stopping.clone()));
        drop(tokio::time::timeout(BINDING_HEAD_START, over).await);
    }
    fleet.start(&stopping)?;
    let host = Arc::new(Host::new(fleet.config().clone(), fleet.clone()));
    tokio::spawn(socket.open(host.clone(), stopping.clone())?);
    tokio::spawn(dbus::run(host, fleet.clone(), stopping));
    tracing::info!("listening on {}", fleet.config().socket.display());
    notify(&[NotifyState::Ready]);

    while wants_reload(&mut signals).await {
        notify(
            &[NotifyState::Reloading]
                .into_iter()
                .chain(NotifyState::monotonic_usec_now())
                .collect::<Vec<_>>(),
        );
        fleet.reload().await;
        notify(&[NotifyState::Ready]);
    }

    notify(&[NotifyState::Stopping]);
    stop.send_replace(true);
    if tokio::time::timeout(DRAIN, stop.closed()).await.is_err() {
        tracing::warn!("stopping with conversations unfinished");
    }
    if let Some(daemon) = fleet.daemon() {
        daemon.log_unchecked().await;
    }
    tracing::info!("stopped");
    Ok(())
}

/// Waits for a signal, feeding systemd's watchdog meanwhile. False means stop.
async fn wants_reload([hangup, terminate, interrupt]: &mut [Signal; 3]) -> bool {
    let period = sd_notify::watchdog_enabled().map(|timeout| timeout / 3);
    loop {
        notify(&[NotifyState::Watchdog]);
        // The sleep is a task of its own, so that wedged worker threads starve the watchdog.
        let tick = async { tokio::spawn(tokio::time::sleep(period.unwrap_or_default())).await };
        tokio::select! {
            _ = hangup.recv() => return true,
            _ = terminate.recv() => return false,
            _ = interrupt.recv() => return false,
            _ = tick, if period.is_some() => {}
        }
    }
}

/// Does nothing without systemd.
fn notify(states: &[NotifyState<'_>]) {
    if let Err(error) = sd_notify::notify(states) {
        tracing::warn!("cannot tell systemd: {error}");
    }
}
