//! The signal to stop.

use tokio::sync::watch;

/// Turns true when the daemon is stopping. It stops once every copy has been dropped.
pub type Stopping = watch::Receiver<bool>;

pub async fn stopped(stopping: &mut Stopping) {
    drop(stopping.wait_for(|stop| *stop).await);
}
