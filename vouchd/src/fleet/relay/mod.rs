//! A host: joining, keeping a connection warm and a certificate fresh, and relaying calls.

mod forward;
mod membership;
mod uplink;

use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use membership::Membership;
use tokio::sync::Notify;
use uplink::Uplink;
use vouch_core::{Error, Result};
use vouch_proto::{Outcome, fleet};
use vouch_types::text;

use super::link::{self, Link};
use super::probe;
use super::server::authority::new_key;
use super::ticket::Ticket;
use super::tls::{self, Credentials};
use super::wire::Errand;
use crate::call::conversation::{self, Conversation};
use crate::call::{Call, Stopping, stopped};
use crate::config::Config;
use crate::config::fleet::{Address, MAX_SERVERS};
use crate::runtime::{blocking, lock, now};

const PROBE_EVERY: Duration = Duration::from_secs(60);
/// Probes between readings of an existing authority's files.
const REREAD_EVERY: u64 = 60;

pub struct Relay {
    config: Config,
    uplink: Mutex<Option<Arc<Uplink>>>,
    /// Held while it changes, so that a renewal cannot undo a join.
    membership: tokio::sync::Mutex<Option<Membership>>,
    changed: Notify,
}

fn uplink(config: &Config, membership: Option<&Membership>) -> Result<Option<Arc<Uplink>>> {
    let mut servers = config.fleet.servers.clone();
    let files = config.fleet.files(config)?.filter(|_| config.fleet.listen.is_none());
    let credentials = match (files, membership) {
        (Some(files), _) => Credentials::read(&files)?,
        (None, Some(membership)) => membership.credentials(),
        (None, None) => return Ok(None),
    };
    if let Some(membership) = membership.filter(|_| servers.is_empty()) {
        // Each host has an order of its own, which spreads them over the servers.
        let random = RandomState::new();
        servers = membership.servers.clone();
        servers.sort_by_key(|server| random.hash_one(server.to_string()));
    }
    Ok(Some(Arc::new(Uplink::new(&credentials, servers)?)))
}

impl Relay {
    pub fn load(config: &Config) -> Result<Self> {
        let membership = Membership::read(config)?;
        let uplink = Mutex::new(uplink(config, membership.as_ref())?);
        Ok(Self {
            config: config.clone(),
            uplink,
            membership: membership.into(),
            changed: Notify::new(),
        })
    }

    fn uplink(&self) -> Option<Arc<Uplink>> {
        lock(&self.uplink).clone()
    }

    pub fn has_certificate(&self) -> bool {
        self.uplink().is_some()
    }

    fn timeout(&self) -> Duration {
        self.config.fleet.timeout.into()
    }

    pub async fn forward(
        &self,
        call: Call,
        talk: &mut Conversation,
    ) -> conversation::Result<Outcome> {
        let not_joined = || {
            Error::Unavailable(
                "This host has yet to join its Vouch fleet. Tell an admin.".to_owned(),
            )
        };
        forward::forward(&*self.uplink().ok_or_else(not_joined)?, self.timeout(), call, talk).await
    }

    /// Takes up certificate files that have been replaced.
    pub async fn reload(&self) {
        let (config, membership) = (self.config.clone(), self.membership.lock().await);
        let known = membership.clone();
        match blocking(move || uplink(&config, known.as_ref())).await {
            Ok(uplink) => *lock(&self.uplink) = uplink,
            Err(error) => tracing::error!("keeping the old certificate: {error}"),
        }
    }

    /// Puts `new` on disk, and then to use.
    async fn adopt(&self, current: &mut Option<Membership>, new: Membership) -> Result<()> {
        let (config, saved) = (self.config.clone(), new.clone());
        let uplink = blocking(move || {
            uplink(&config, Some(&saved)).and_then(|uplink| saved.write(&config).map(|()| uplink))
        })
        .await?;
        (*lock(&self.uplink), *current) = (uplink, Some(new));
        self.changed.notify_one();
        Ok(())
    }

    /// Showing a ticket to a second server is safe, since it works at most once.
    pub async fn join(&self, ticket: Ticket) -> Result<fleet::Joined> {
        let mut membership = self.membership.lock().await;
        let Ticket { host, servers, authority, secret } = ticket;
        let (dialler, (key, public_key)) =
            (Credentials::trusting(&authority).dialler()?, new_key()?);
        let errand = Errand::Join { host: host.clone(), secret, public_key };
        let reachable =
            Some(&self.config.fleet.servers).filter(|own| !own.is_empty()).unwrap_or(&servers);
        let patience = self.timeout().min(Duration::from_secs(24) / reachable.len().max(1) as u32);
        let mut failures = String::new();
        for server in reachable {
            match link::within(patience, async {
                Link::open(&dialler, server).await?.ask(&errand).await
            })
            .await
            {
                Ok(issued) => {
                    let joined = fleet::Joined {
                        host,
                        servers: reachable.iter().map(Address::to_string).collect(),
                        local_users: self.local_users(),
                    };
                    self.adopt(
                        &mut membership,
                        Membership::new(servers.clone(), authority, issued, key)?,
                    )
                    .await?;
                    tracing::info!("joined the fleet as {}", text::clean(&joined.host, 255));
                    return Ok(joined);
                }
                Err(denial @ Error::Denied(_)) => return Err(denial),
                Err(why) => failures += &format!("\n  {server}: {why}"),
            }
        }
        Err(Error::Invalid(format!(
            "No server took the ticket. Check the network, both clocks, and `servers` under [fleet].{failures}"
        )))
    }

    fn local_users(&self) -> Vec<String> {
        self.config.fleet.local_users.iter().map(ToString::to_string).collect()
    }

    pub async fn keep(self: Arc<Self>, mut stopping: Stopping) {
        let tend = async {
            for round in 1_u64.. {
                if round.is_multiple_of(REREAD_EVERY) {
                    self.reload().await;
                }
                if let Err(error) = self.tend().await {
                    tracing::warn!("cannot renew this host's membership: {error}");
                }
                drop(tokio::time::timeout(PROBE_EVERY, self.changed.notified()).await);
            }
        };
        tokio::select! {
            () = tend => {}
            () = stopped(&mut stopping) => {}
        }
    }

    /// Finds the best server that answers, so that a login need not, and stays connected to it.
    async fn tend(&self) -> Result<()> {
        let Some(uplink) = self.uplink() else { return Ok(()) };
        for server in &uplink.servers {
            let probe = async {
                let mut link = match uplink.take_idle(server) {
                    Some(link) => link,
                    None => Link::open(&uplink.dialler, server).await?,
                };
                Ok((link.ask::<fleet::ServerState>(&Errand::Probe { password: None }).await?, link))
            };
            match link::within(self.timeout(), probe).await {
                Ok((state, mut link)) => {
                    uplink.answered(server);
                    self.catch_up(&uplink, &mut link, &state.servers).await?;
                    uplink.keep_only(link);
                    break;
                }
                Err(why) => uplink.failed(server, &why),
            }
        }
        Ok(())
    }

    /// Renews the certificate if that is due, and learns of servers that have come or gone.
    async fn catch_up(
        &self,
        uplink: &Arc<Uplink>,
        link: &mut Link,
        listed: &[String],
    ) -> Result<()> {
        let mut membership = self.membership.lock().await;
        let is_current = self.uplink().is_some_and(|current| Arc::ptr_eq(&current, uplink));
        let Some(old) = membership.clone().filter(|_| is_current) else { return Ok(()) };
        let mut servers: Vec<Address> =
            listed.iter().take(MAX_SERVERS).filter_map(|server| server.parse().ok()).collect();
        if servers.is_empty() {
            servers.clone_from(&old.servers);
        } else if !servers.contains(&link.server) {
            // A mistake in the list must not cut every host off for good.
            servers.push(link.server.clone());
        }
        if old.renew_at <= now() {
            let (key, public_key) = new_key()?;
            let issued =
                link::within(self.timeout(), link.ask(&Errand::Renew { public_key })).await?;
            let new = Membership::new(servers, old.authority, issued, key)?;
            self.adopt(&mut membership, new).await?;
            tracing::info!("renewed this host's certificate");
        } else if servers != old.servers {
            let mut new = old;
            new.servers = servers;
            self.adopt(&mut membership, new).await?;
        }
        Ok(())
    }

    pub async fn report(&self) -> fleet::Report {
        let mut report = fleet::Report {
            role: fleet::Role::Host,
            local_users: self.local_users(),
            ..fleet::Report::default()
        };
        if let Some(uplink) = self.uplink() {
            report.certificate = Some(tls::dates(&uplink.holder));
            report.servers = probe::all(&uplink.dialler, &uplink.servers, None).await;
        }
        report
    }
}
