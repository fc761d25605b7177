//! The ways in. A door learns who is calling, and decides nothing.

pub mod dbus;
pub mod socket;
pub mod tls;

use std::io::{self, ErrorKind};
use std::time::Duration;

use crate::call::{Stopping, stopped};

/// The next connection, or `None` once the daemon is stopping. `what` names it in a warning.
async fn next_connection<T, F: Future<Output = io::Result<T>>>(
    what: &str,
    accept: impl Fn() -> F,
    stopping: &mut Stopping,
) -> Option<T> {
    loop {
        let accepted = tokio::select! {
            accepted = accept() => accepted,
            () = stopped(stopping) => return None,
        };
        match accepted {
            Ok(connection) => return Some(connection),
            Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
            Err(error) => {
                tracing::warn!("cannot accept {what}: {error}");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
}
