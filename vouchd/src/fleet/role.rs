//! What this machine is in a fleet, if anything.

use std::sync::Arc;

use super::own_users::Host;
use super::server::Server;
use crate::call::Backend;
use crate::daemon::Daemon;

#[derive(Clone)]
pub enum Role {
    Alone(Arc<Daemon>),
    Server(Arc<Server>),
    Host(Arc<Host>),
}

impl Role {
    /// What takes this machine's own calls.
    pub fn backend(&self) -> Arc<dyn Backend> {
        match self.clone() {
            Self::Alone(daemon) => Arc::new(daemon),
            Self::Server(server) => server,
            Self::Host(host) => host,
        }
    }

    /// What decides with this machine's store, if it has one.
    pub fn daemon(&self) -> Option<Arc<Daemon>> {
        match self {
            Self::Alone(daemon) => Some(daemon.clone()),
            Self::Server(server) => Some(server.daemon.clone()),
            Self::Host(host) => host.own.clone(),
        }
    }
}
