//! A server: its certificate, and what its admin can do to the roll of hosts.

pub mod authority;
mod door;
mod lobby;
pub mod roll;

use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use authority::Authority;
use roll::Member;
use tokio_rustls::TlsAcceptor;
use vouch_core::state::Period;
use vouch_core::{Error, Record, Result};
use vouch_proto::{Outcome, fleet, reply};
use vouch_store::random;
use vouch_types::{Origin, Span};

use super::probe;
use super::settings::Address;
use super::ticket::Ticket;
use super::tls::{Credentials, Dialler};
use crate::conversation::{self, Conversation, reply};
use crate::daemon::Daemon;
use crate::lifecycle::{Stopping, stopped};
use crate::{blocking, lock, now};

const REFRESH: Duration = Duration::from_secs(3600);
const LONGEST_TICKET: Span = Span::days(1);

pub struct Server {
    pub daemon: Arc<Daemon>,
    listener: TcpListener,
    /// Where hosts are sent.
    addresses: Vec<Address>,
    papers: Mutex<Arc<Papers>>,
}

/// All that follows from the server's present certificate.
struct Papers {
    authority: Authority,
    is_own_authority: bool,
    dates: fleet::Certificate,
    acceptor: TlsAcceptor,
    /// To other servers.
    dialler: Dialler,
}

impl Papers {
    fn load(daemon: &Daemon) -> Result<Self> {
        let authority = Authority::of(&daemon.store, &daemon.origin())?;
        let credentials = match daemon.config.fleet.files(&daemon.config)? {
            Some(files) => Credentials::read(&files)?,
            None => authority.server_credentials(now())?,
        };
        Ok(Self {
            authority,
            is_own_authority: credentials.is_own_authority,
            dates: credentials.holder()?.dates(),
            acceptor: credentials.acceptor()?,
            dialler: credentials.anonymous().dialler()?,
        })
    }
}

fn cannot_listen(error: std::io::Error) -> Error {
    Error::Unavailable(format!("cannot listen for hosts at [fleet] `listen`: {error}"))
}

impl Server {
    pub fn open(daemon: Arc<Daemon>, listen: SocketAddr) -> Result<Self> {
        let papers = Mutex::new(Arc::new(Papers::load(&daemon)?));
        let listener = door::listen(listen).map_err(cannot_listen)?;
        let mut addresses = daemon.config.fleet.servers.clone();
        if addresses.is_empty() {
            let host = if listen.ip().is_unspecified() {
                daemon.config.host_name().to_owned()
            } else {
                listen.ip().to_string()
            };
            addresses.push(Address { host, port: listen.port() });
        }
        Ok(Self { daemon, listener, addresses, papers })
    }

    pub fn start(self: Arc<Self>, stopping: &Stopping) -> Result<()> {
        let listener = self
            .listener
            .try_clone()
            .and_then(tokio::net::TcpListener::from_std)
            .map_err(cannot_listen)?;
        tracing::info!("serving hosts on {}", listener.local_addr().map_err(cannot_listen)?);
        tokio::spawn(door::run(self.clone(), listener, stopping.clone()));
        let mut stopping = stopping.clone();
        tokio::spawn(async move {
            while tokio::time::timeout(REFRESH, stopped(&mut stopping)).await.is_err() {
                self.refresh().await;
            }
        });
        Ok(())
    }

    fn papers(&self) -> Arc<Papers> {
        lock(&self.papers).clone()
    }

    pub async fn refresh(&self) {
        let daemon = self.daemon.clone();
        match blocking(move || Papers::load(&daemon)).await {
            Ok(papers) => *lock(&self.papers) = Arc::new(papers),
            Err(error) => tracing::error!("keeping the old certificate: {error}"),
        }
    }

    pub async fn invite(
        &self,
        origin: &Origin,
        host: &str,
        valid_for: Span,
    ) -> Result<fleet::Ticket> {
        let (host, papers) = (roll::host_name(host)?, self.papers());
        if !papers.is_own_authority {
            return Err(Error::Invalid(format!(
                "This fleet uses an existing authority. Have that certify the host, and run: vouchctl host add {host}"
            )));
        }
        if valid_for > LONGEST_TICKET {
            return Err(Error::Invalid(format!("A ticket lasts at most {LONGEST_TICKET}.")));
        }
        let ticket = Ticket {
            host,
            servers: self.addresses.clone(),
            authority: papers.authority.anchor()?,
            secret: random(16)?,
        };
        let invite = self.daemon.write(origin, move |rules| {
            let period = Period::starting(rules.now, valid_for);
            let replaces = roll::invite(rules.records, &ticket.host, &ticket.secret, period)?;
            Ok(fleet::Ticket {
                ticket: ticket.written(),
                host: ticket.host,
                expires_at: period.until.whole_seconds(),
                replaces,
            })
        });
        invite.await
    }

    pub async fn add(&self, origin: &Origin, host: &str) -> Result<fleet::Host> {
        let host = roll::host_name(host)?;
        if self.papers().is_own_authority {
            return Err(Error::Invalid(format!(
                "This fleet has its own authority. Run: vouchctl host invite {host}"
            )));
        }
        self.daemon
            .write(origin, move |rules| {
                Ok(roll::add(rules.records, &host, rules.now)?.row(rules.now))
            })
            .await
    }

    pub async fn revoke(&self, origin: &Origin, host: &str) -> Result<fleet::Host> {
        let host = roll::host_name(host)?;
        self.daemon
            .write(origin, move |rules| {
                Ok(roll::revoke(rules.records, &host, rules.now)?.row(rules.now))
            })
            .await
    }

    pub async fn list(&self, talk: &mut Conversation) -> conversation::Result<Outcome> {
        let (origin, mut after) = (self.daemon.origin(), String::new());
        loop {
            let page = self
                .daemon
                .read(&origin, move |rules| rules.records.page::<Member>(&after, 1000))
                .await?;
            let Some(last) = page.last() else { return reply(&reply::Nothing {}) };
            after = last.key();
            let rows: Vec<_> = page.iter().map(|member| member.row(now())).collect();
            talk.rows(rows).await?;
        }
    }

    fn state(&self) -> fleet::ServerState {
        fleet::ServerState {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            time: now(),
            policy_digest: self.daemon.rulebook().digest.clone(),
            certificate: self.papers().dates,
            store_error: lock(&self.daemon.store_error).clone(),
            servers: self.daemon.config.fleet.servers.iter().map(Address::to_string).collect(),
        }
    }

    pub async fn report(&self) -> fleet::Report {
        let papers = self.papers();
        fleet::Report {
            role: fleet::Role::Server,
            certificate: Some(papers.dates),
            servers: probe::all(&papers.dialler, &self.addresses, Some(&papers.authority.password))
                .await,
            ..fleet::Report::default()
        }
    }
}
