//! A host's way to its servers, under one certificate.

use std::collections::HashMap;
use std::sync::Mutex;

use vouch_core::hosts::Holder;
use vouch_core::{Error, Result};

use crate::config::fleet::Address;
use crate::fleet::link::Link;
use crate::fleet::tls::{Credentials, Dialler};
use crate::runtime::lock;

/// A new connection costs more than the login that it carries. Each probe closes the spare ones.
const MAX_IDLE: usize = 64;

pub struct Uplink {
    pub dialler: Dialler,
    pub holder: Holder,
    /// In the order that this host likes them.
    pub servers: Vec<Address>,
    idle: Mutex<Vec<Link>>,
    /// Why each server failed, until it next answers.
    failures: Mutex<HashMap<String, String>>,
}

impl Uplink {
    pub fn new(credentials: &Credentials, servers: Vec<Address>) -> Result<Self> {
        let (idle, failures) = Default::default();
        Ok(Self {
            dialler: credentials.dialler()?,
            holder: credentials.holder()?,
            servers,
            idle,
            failures,
        })
    }

    /// Those that failed last time come last.
    pub fn best_first(&self) -> Vec<Address> {
        let (mut servers, failures) = (self.servers.clone(), lock(&self.failures));
        servers.sort_by_key(|server| failures.contains_key(&server.to_string()));
        servers
    }

    /// An open connection that the server has not closed meanwhile.
    pub fn take_idle(&self, server: &Address) -> Option<Link> {
        let mut idle = lock(&self.idle);
        idle.retain_mut(Link::is_quiet);
        let place = idle.iter().rposition(|link| link.server == *server)?;
        Some(idle.remove(place))
    }

    pub fn keep(&self, link: Link) {
        let mut idle = lock(&self.idle);
        if idle.len() == MAX_IDLE {
            idle.remove(0);
        }
        idle.push(link);
    }

    pub fn keep_only(&self, link: Link) {
        *lock(&self.idle) = vec![link];
    }

    /// The journal hears of each change, and not of each attempt.
    pub fn failed(&self, server: &Address, why: &Error) {
        lock(&self.idle).retain(|link| link.server != *server);
        let why = vouch_types::text::clean(&why.to_string(), 500);
        if lock(&self.failures).insert(server.to_string(), why.clone()).as_ref() != Some(&why) {
            tracing::warn!("cannot use the server {server}: {why}");
        }
    }

    pub fn answered(&self, server: &Address) {
        if lock(&self.failures).remove(&server.to_string()).is_some() {
            tracing::info!("the server {server} answers again");
        }
    }
}
