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

use crate::call::Stopping;
use crate::chores::{binding, housekeeping, sender};
use crate::config::Config;
use crate::config::rulebook::Rulebook;
use crate::daemon::Daemon;
use crate::doors::socket::Socket;
use crate::doors::{dbus, tls};
use crate::fleet::{Fleet, Host, Relay, Role, Server};
use crate::machine::Machine;
use crate::parts::store::{self, state_dir};

/// How long conversations that cannot be restarted get to finish.
const DRAIN: Duration = Duration::from_secs(10);

/// How long logins wait for records to be bound to their uids. Each login binds its own anyway.
const BINDING_HEAD_START: Duration = Duration::from_secs(1);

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
    let relay = Arc::new(Relay::load(&config)?);
    let role = pick_role(&config, &relay)?;
    let fleet = Arc::new(Fleet::new(config, role, relay));

    let runtime =
        tokio::runtime::Builder::new_multi_thread().enable_all().build().map_err(cannot_start)?;
    let served = runtime.block_on(serve(socket, &fleet));
    // A lookup that hangs in NSS would otherwise hold up the exit for ever.
    runtime.shutdown_timeout(Duration::from_secs(1));
    if let Some(daemon) = fleet.role().daemon() {
        daemon.store.close();
    }
    served
}

/// Works out what this machine is, and opens its store if it has one.
fn pick_role(config: &Config, relay: &Arc<Relay>) -> Result<Role> {
    let daemon = || -> Result<Arc<Daemon>> {
        let rulebook = Rulebook::load(&config.dir)?;
        Daemon::new(config.clone(), rulebook, store::open(config)?).map(Arc::new)
    };
    let settings = &config.fleet;
    let is_host =
        relay.has_certificate() || settings.listen.is_none() && !settings.servers.is_empty();
    settings.check(config, is_host)?;
    Ok(match settings.listen {
        Some(address) => Role::Server(Arc::new(Server::open(daemon()?, address)?)),
        None if is_host => {
            let own = (!settings.local_users.is_empty()).then(daemon).transpose()?;
            Role::Host(Arc::new(Host { config: config.clone(), own, relay: relay.clone() }))
        }
        None => Role::Alone(daemon()?),
    })
}

async fn start_chores(fleet: &Fleet, daemon: Arc<Daemon>, stopping: &Stopping) {
    daemon.keep_reserve().await;
    daemon.note_policy().await;
    fleet.spawn_chore(sender::run(daemon.clone(), stopping.clone()));
    fleet.spawn_chore(housekeeping::run(daemon.clone(), stopping.clone()));
    let (first_pass, over) = oneshot::channel::<()>();
    fleet.spawn_chore(binding::run(daemon, first_pass, stopping.clone()));
    drop(tokio::time::timeout(BINDING_HEAD_START, over).await);
}

fn open_doors(socket: Socket, fleet: &Arc<Fleet>, stopping: Stopping) -> Result<()> {
    if let (Role::Server(server), Some(address)) = (fleet.role(), fleet.config.fleet.listen) {
        tokio::spawn(tls::open(server.clone(), address, stopping.clone())?);
        tokio::spawn(server.keep(stopping.clone()));
    } else {
        tokio::spawn(fleet.relay.clone().keep(stopping.clone()));
    }
    let machine =
        Arc::new(Machine::new(fleet.config.clone(), fleet.backend.clone(), fleet.clone()));
    tokio::spawn(socket.open(machine.clone(), stopping.clone())?);
    tokio::spawn(dbus::run(machine, fleet.clone(), stopping));
    tracing::info!("listening on {}", fleet.config.socket.display());
    Ok(())
}

/// Reads the certificates and the policy again.
async fn reload(fleet: &Fleet) {
    match fleet.role() {
        Role::Server(server) => server.refresh().await,
        _ => fleet.relay.reload().await,
    }
    if let Some(daemon) = fleet.role().daemon() {
        daemon.reload().await;
    }
}

async fn serve(socket: Socket, fleet: &Arc<Fleet>) -> Result<()> {
    let listen = |kind: SignalKind| signal(kind).map_err(cannot_start);
    let mut signals = [
        listen(SignalKind::hangup())?,
        listen(SignalKind::terminate())?,
        listen(SignalKind::interrupt())?,
    ];
    let (stop, stopping) = watch::channel(false);

    if let Some(daemon) = fleet.role().daemon() {
        start_chores(fleet, daemon, &stopping).await;
    }
    open_doors(socket, fleet, stopping)?;
    notify(&[NotifyState::Ready]);

    while wants_reload(&mut signals).await {
        notify(
            &[NotifyState::Reloading]
                .into_iter()
                .chain(NotifyState::monotonic_usec_now())
                .collect::<Vec<_>>(),
        );
        reload(fleet).await;
        notify(&[NotifyState::Ready]);
    }

    notify(&[NotifyState::Stopping]);
    stop.send_replace(true);
    if tokio::time::timeout(DRAIN, stop.closed()).await.is_err() {
        tracing::warn!("stopping with conversations unfinished");
    }
    if let Some(daemon) = fleet.role().daemon() {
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
