//! The system bus. The daemon joins it whenever there is one, and nothing else depends on it.

mod exchange;
mod interface;

use std::sync::Arc;
use std::time::Duration;

use exchange::Exchange;
use interface::Vouch;
use tokio::time::{sleep, timeout};
use zbus::connection::{Builder, Connection};
use zbus::object_server::SignalEmitter;

use crate::call::{Stopping, stopped};
use crate::config::dbus::Settings;
use crate::fleet::Fleet;
use crate::machine::Machine;

const NAME: &str = "org.vouch.Vouch1";
const PATH: &str = "/org/vouch/Vouch1";
/// For the bus itself to answer.
const PATIENCE: Duration = Duration::from_secs(10);
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// Events within this time share one signal, so it shows neither their number nor their moment.
const SIGNAL_EVERY: Duration = Duration::from_secs(1);

/// Serves until the daemon stops.
pub async fn run(machine: Arc<Machine>, fleet: Arc<Fleet>, mut stopping: Stopping) {
    let settings = &fleet.config.dbus;
    if !settings.enabled {
        return;
    }
    let (mut pause, mut complaint) = (FIRST_PAUSE, None);
    loop {
        let service = Vouch(Exchange::new(machine.clone(), stopping.clone()));
        let joined = tokio::select! {
            joined = join(settings, service) => joined,
            () = stopped(&mut stopping) => return,
        };
        match joined {
            Ok(connection) => {
                tracing::info!("on the bus as {NAME}");
                (pause, complaint) = (FIRST_PAUSE, None);
                tokio::select! {
                    () = connection.closed() => {}
                    () = announce(&connection, &fleet) => {}
                    () = stopped(&mut stopping) => break connection.graceful_shutdown().await,
                }
            }
            Err(why) if complaint.as_ref() == Some(&why) => {}
            Err(why) => {
                tracing::info!("not on the bus, and trying on: {why}");
                complaint = Some(why);
            }
        }
        tokio::select! {
            () = sleep(pause) => pause = LONGEST_PAUSE.min(pause * 2),
            () = stopped(&mut stopping) => return,
        }
    }
}

async fn join(settings: &Settings, service: Vouch) -> Result<Connection, String> {
    let builder = settings.address.as_deref().map_or_else(Builder::system, Builder::address);
    // Callers hand this name their PINs, so nobody may take it over.
    let builder = builder.allow_name_replacements(false).replace_existing_names(false);
    let joined = builder.method_timeout(PATIENCE).serve_at(PATH, service).name(NAME).build();
    match timeout(PATIENCE, joined).await {
        Ok(Ok(connection)) => Ok(connection),
        Ok(Err(zbus::Error::NameTaken)) => Err(format!("another program has the name {NAME}")),
        // The bus's own words hold a number that changes at every try.
        Ok(Err(error)) if error.to_string().contains("AccessDenied") => {
            Err(format!("the bus's policy forbids it; install {NAME}.conf"))
        }
        Ok(Err(error)) => Err(error.to_string()),
        Err(_) => Err("the bus does not answer".to_owned()),
    }
}

/// Signals when the log has grown, also by another daemon's doing. A lock has no entry, so it
/// cannot be heard here. A host with no store has no log to watch. It never returns.
async fn announce(connection: &Connection, fleet: &Fleet) {
    let Ok(emitter) = SignalEmitter::new(connection, PATH) else {
        return std::future::pending().await;
    };
    let mut known = None;
    loop {
        if let Some(daemon) = fleet.role().daemon()
            && let Ok(head) = daemon.read(&daemon.origin(), |rules| rules.records.head()).await
            && known.replace(head).is_some_and(|known| known != head)
        {
            // A failure means that the bus has gone, which `closed` reports.
            drop(Vouch::changed(&emitter).await);
        }
        sleep(SIGNAL_EVERY).await;
    }
}
