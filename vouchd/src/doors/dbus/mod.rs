//! The system bus. The daemon joins it whenever there is one, and nothing else depends on it.

mod interface;
mod relay;

use std::sync::Arc;
use std::time::Duration;

use interface::Vouch;
use relay::Relay;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use tokio::time::{sleep, timeout};
use zbus::connection::{Builder, Connection};
use zbus::object_server::SignalEmitter;

use crate::fleet::Fleet;
use crate::host::Host;
use crate::lifecycle::{Stopping, stopped};

const NAME: &str = "org.vouch.Vouch1";
const PATH: &str = "/org/vouch/Vouch1";
/// For the bus itself to answer.
const PATIENCE: Duration = Duration::from_secs(10);
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// Events within this time share one signal, so it shows neither their number nor their moment.
const SIGNAL_EVERY: Duration = Duration::from_secs(1);

/// The `[dbus]` section of `vouchd.toml`.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    enabled: bool,
    #[serde(deserialize_with = "unix_address")]
    address: Option<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { enabled: true, address: None }
    }
}

/// Over any other transport a bus has no credentials to pass on.
fn unix_address<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    let address = String::deserialize(deserializer)?;
    if address.starts_with("unix:") && address.parse::<zbus::Address>().is_ok() {
        return Ok(Some(address));
    }
    Err(D::Error::custom("expected a bus on a Unix socket, as in \"unix:path=/run/bus\""))
}

/// Serves until the daemon stops.
pub async fn run(host: Arc<Host>, fleet: Arc<Fleet>, mut stopping: Stopping) {
    let settings = &fleet.config().dbus;
    if !settings.enabled {
        return;
    }
    let (mut pause, mut complaint) = (FIRST_PAUSE, None);
    loop {
        let service = Vouch(Relay::new(host.clone(), stopping.clone()));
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
        if let Some(daemon) = fleet.daemon()
            && let Ok(head) = daemon.read(&daemon.origin(), |rules| rules.records.head()).await
            && known.replace(head).is_some_and(|known| known != head)
        {
            // A failure means that the bus has gone, which `closed` reports.
            drop(Vouch::changed(&emitter).await);
        }
        sleep(SIGNAL_EVERY).await;
    }
}
