//! A server: its certificate, and what its admin can do to its hosts.

pub mod authority;
pub mod peer;

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use authority::Authority;
use rustls::pki_types::DnsName;
use tokio_rustls::TlsAcceptor;
use vouch_core::hosts::{self, Member, Standing};
use vouch_core::state::Period;
use vouch_core::{Error, Record, Result};
use vouch_proto::fleet::HostState;
use vouch_proto::{Admin, Outcome, Request, fleet, reply};
use vouch_store::random;
use vouch_types::{Origin, Span, Time, text};

use super::probe;
use super::ticket::Ticket;
use super::tls::{Credentials, Dialler, dates};
use crate::call::conversation::{self, Conversation, reply};
use crate::call::{Backend, Call, Serving, Stopping, stopped};
use crate::config::fleet::Address;
use crate::daemon::Daemon;
use crate::runtime::{blocking, lock, now};

const REFRESH: Duration = Duration::from_secs(3600);
const LONGEST_TICKET: Span = Span::days(1);

pub struct Server {
    pub daemon: Arc<Daemon>,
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
            dates: dates(&credentials.holder()?),
            acceptor: credentials.acceptor()?,
            dialler: credentials.anonymous().dialler()?,
        })
    }
}

impl Server {
    pub fn open(daemon: Arc<Daemon>, listen: SocketAddr) -> Result<Self> {
        let papers = Mutex::new(Arc::new(Papers::load(&daemon)?));
        let mut addresses = daemon.config.fleet.servers.clone();
        if addresses.is_empty() {
            let host = if listen.ip().is_unspecified() {
                daemon.config.host_name().to_owned()
            } else {
                listen.ip().to_string()
            };
            addresses.push(Address { host, port: listen.port() });
        }
        Ok(Self { daemon, addresses, papers })
    }

    /// Renews the server's own certificate, and takes up files that have been replaced.
    pub async fn keep(self: Arc<Self>, mut stopping: Stopping) {
        while tokio::time::timeout(REFRESH, stopped(&mut stopping)).await.is_err() {
            self.refresh().await;
        }
    }

    pub fn acceptor(&self) -> TlsAcceptor {
        self.papers().acceptor.clone()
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
        let (host, papers) = (host_name(host)?, self.papers());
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
            let replaces = hosts::invite(rules.records, &ticket.host, &ticket.secret, period)?;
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
        let host = host_name(host)?;
        if self.papers().is_own_authority {
            return Err(Error::Invalid(format!(
                "This fleet has its own authority. Run: vouchctl host invite {host}"
            )));
        }
        self.daemon
            .write(origin, move |rules| {
                Ok(row(&hosts::add(rules.records, &host, rules.now)?, rules.now))
            })
            .await
    }

    pub async fn revoke(&self, origin: &Origin, host: &str) -> Result<fleet::Host> {
        let host = host_name(host)?;
        self.daemon
            .write(origin, move |rules| {
                Ok(row(&hosts::revoke(rules.records, &host, rules.now)?, rules.now))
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
            let rows: Vec<_> = page.iter().map(|member| row(member, now())).collect();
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

impl Backend for Server {
    fn serve<'a>(&'a self, call: Call, talk: &'a mut Conversation) -> Serving<'a> {
        Box::pin(async move {
            let restores = call.caller.is_admin()
                && matches!(call.hello.request, Request::Admin { command: Admin::Restore { .. } });
            let outcome = self.daemon.serve(call, talk).await;
            // The backup may hold another authority.
            if restores {
                self.refresh().await;
            }
            outcome
        })
    }
}

fn row(member: &Member, now: Time) -> fleet::Host {
    let (state, expires_at) = match &member.standing {
        Standing::Invited { until } => (HostState::Invited, Some(*until)),
        Standing::Certified { expires_at, .. } => (HostState::Joined, Some(*expires_at)),
        Standing::Listed => (HostState::Joined, None),
        Standing::Revoked => (HostState::Revoked, None),
    };
    fleet::Host {
        host: member.name.clone(),
        state: if expires_at.is_some_and(|end| end <= now) { HostState::Expired } else { state },
        since: member.since.whole_seconds(),
        expires_at: expires_at.map(Time::whole_seconds),
    }
}

/// A host's name as its record, its certificate and the log spell it.
fn host_name(typed: &str) -> Result<String> {
    let name = typed.strip_suffix('.').unwrap_or(typed).to_ascii_lowercase();
    if DnsName::try_from(name.as_str()).is_err() {
        let typed = text::clean(typed, 80);
        return Err(Error::Invalid(format!(
            "\"{typed}\" is not a host name, such as web1 or web1.example.org."
        )));
    }
    Ok(name)
}
