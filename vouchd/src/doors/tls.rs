//! The TLS door. A host's certificate says which host it is, and the roll whether it still may
//! call. Everything else in a call is only that host's word.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use nix::sys::socket::Backlog;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use vouch_core::Error;
use vouch_proto::frame::Message;
use vouch_proto::{Outcome, Step};
use vouch_types::{Origin, Secret};

use super::lobby::{Eviction, Lobby};
use super::{Server, roll};
use crate::call::{Backend, Call, Caller, network};
use crate::conversation::{Conversation, Result, Stop, reply};
use crate::doors::next_connection;
use crate::fleet::tls::{Holder, Lineage, cannot_certify};
use crate::fleet::wire::{Errand, Issued};
use crate::lifecycle::{Stopping, stopped};
use crate::now;
use crate::shares::Shares;

const HANDSHAKE_TIME: Duration = Duration::from_secs(10);
/// A host that is alive probes every minute.
const IDLE_TIME: Duration = Duration::from_secs(180);
/// How soon a revoked host stops hearing, in a conversation that has already begun.
const RECHECK: Duration = Duration::from_secs(2);

pub fn listen(address: SocketAddr) -> io::Result<std::net::TcpListener> {
    let listener = std::net::TcpListener::bind(address)?;
    // When one server fails, all its hosts arrive at the next together.
    nix::sys::socket::listen(&listener, Backlog::MAXCONN)?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

pub async fn run(server: Arc<Server>, listener: TcpListener, mut stopping: Stopping) {
    let (mut lobby, hosts) = (Lobby::new(256, 1024), Arc::new(Shares::new(256, 8192)));
    while let Some((stream, from)) =
        next_connection("a host", || listener.accept(), &mut stopping).await
    {
        let eviction = lobby.enter(network(&from.ip().to_string()));
        let visit = Visit { server: server.clone(), from, holder: None };
        tokio::spawn(visit.attend(stream, eviction, hosts.clone(), stopping.clone()));
    }
    // Hosts must find the port closed, and not wait in its queue while conversations drain.
    let _ = nix::sys::socket::shutdown(
        std::os::fd::AsRawFd::as_raw_fd(&listener),
        nix::sys::socket::Shutdown::Both,
    );
}

/// One connection.
struct Visit {
    server: Arc<Server>,
    from: SocketAddr,
    /// `None` for a newcomer, another server or a stranger.
    holder: Option<Holder>,
}

impl Visit {
    async fn attend(
        mut self,
        stream: TcpStream,
        mut eviction: Eviction,
        hosts: Arc<Shares>,
        mut stopping: Stopping,
    ) {
        drop(stream.set_nodelay(true));
        let handshake =
            Box::pin(timeout(HANDSHAKE_TIME, self.server.papers().acceptor.accept(stream)));
        let stream = tokio::select! {
            finished = handshake => finished,
            _ = &mut eviction => return,
            () = stopped(&mut stopping) => return,
        };
        let Ok(Ok(stream)) = stream else { return };
        self.holder =
            stream.get_ref().1.peer_certificates().and_then(|chain| Holder::of(chain.first()?));
        let talk = Conversation::with_relay(stream, stopping);
        let share = self.holder.as_ref().and_then(|holder| hosts.take(&holder.name));
        let is_crowded = self.holder.is_some() && share.is_none();
        let eviction = share.is_none().then_some(eviction);
        let evicted = async { eviction?.await.err() };
        tokio::select! {
            () = self.serve(talk, is_crowded) => {}
            Some(_) = evicted => {}
        }
    }

    async fn serve(&self, mut talk: Conversation, is_crowded: bool) {
        let mut patience = HANDSHAKE_TIME;
        while talk.begin_again(patience).await {
            let outcome = match talk.receive(Errand::LIMIT).await {
                // Not "unavailable", which a PAM stack may be set to skip.
                Ok(_) if is_crowded => {
                    Err(Stop::denied("This host has too many logins under way. Try again."))
                }
                Ok(errand) => Box::pin(self.run(errand, &mut talk)).await,
                Err(error) => Err(Error::Unavailable(format!(
                    "the server cannot read the request ({error}); is it older than this host?"
                ))
                .into()),
            };
            let is_welcome = outcome.is_ok() && self.holder.is_some();
            let outcome = outcome.unwrap_or_else(|Stop(failure)| Outcome::Failed(failure));
            if !is_welcome {
                return talk.finish(outcome).await;
            }
            if talk.send(&Step::Done(outcome)).await.is_err() {
                return;
            }
            patience = IDLE_TIME;
        }
    }

    /// An `Err` ends the connection.
    async fn run(&self, errand: Errand, talk: &mut Conversation) -> Result<Outcome> {
        let Some(holder) = &self.holder else {
            return match errand {
                Errand::Join { host, secret, public_key } => {
                    self.join(&host, secret, public_key).await
                }
                Errand::Probe { password: Some(password) }
                    if password == self.server.papers().authority.password =>
                {
                    reply(&self.server.state())
                }
                _ => Err(Stop::denied("The server does not know this machine.")),
            };
        };
        self.admit(holder).await?;
        match errand {
            Errand::Call(call) => self.call(holder, *call, talk).await,
            Errand::Probe { .. } => reply(&self.server.state()),
            Errand::Renew { public_key } => self.renew(holder.clone(), public_key).await,
            Errand::Join { .. } => Err(Stop::invalid("A host joins without a certificate.")),
        }
    }

    fn origin(&self, host: &str) -> Origin {
        Origin {
            host: host.to_owned(),
            remote_host: Some(self.from.ip().to_canonical().to_string()),
            ..Origin::default()
        }
    }

    async fn admit(&self, holder: &Holder) -> vouch_core::Result<()> {
        let (daemon, holder) = (&self.server.daemon, holder.clone());
        let is_own_authority = self.server.papers().is_own_authority;
        daemon
            .read(&daemon.origin(), move |rules| {
                roll::admit(rules.records, &holder, is_own_authority, rules.now).map(drop)
            })
            .await
    }

    async fn call(&self, holder: &Holder, call: Call, talk: &mut Conversation) -> Result<Outcome> {
        let call = Call {
            caller: Caller { host: holder.name.clone(), relayed: true, ..call.caller },
            ..call
        };
        let revoked = async {
            loop {
                sleep(RECHECK).await;
                if let Err(denial @ Error::Denied(_)) = self.admit(holder).await {
                    return denial;
                }
            }
        };
        tokio::select! {
            outcome = self.server.daemon.serve(call, talk) => Ok(outcome),
            denial = revoked => Err(denial.into()),
        }
    }

    fn certify(
        &self,
        host: &str,
        lineage: Lineage,
        public_key: [u8; 32],
    ) -> Result<(Issued, Holder)> {
        let (papers, lifetime) =
            (self.server.papers(), self.server.daemon.config.fleet.certificate_lifetime);
        if !papers.is_own_authority {
            return Err(Stop::denied("This fleet's certificates come from an existing authority."));
        }
        let certificate =
            papers.authority.certify_host(host, lineage, public_key, now(), lifetime)?;
        let holder =
            Holder::of(certificate.expose()).ok_or_else(|| cannot_certify("it is malformed"))?;
        Ok((Issued { certificate }, holder))
    }

    async fn join(&self, host: &str, secret: Secret, public_key: [u8; 32]) -> Result<Outcome> {
        let (daemon, host) = (&self.server.daemon, roll::host_name(host)?);
        let (origin, name, shown) = (self.origin(&host), host.clone(), secret.clone());
        // A stranger gets no signature, and no turn at the write lock.
        daemon
            .read(&origin, move |rules| roll::check_ticket(rules.records, &name, &shown, rules.now))
            .await?;
        let (issued, new) = self.certify(&host, Lineage::new()?, public_key)?;
        daemon
            .write(&origin, move |rules| roll::join(rules.records, &secret, &new, rules.now))
            .await?;
        reply(&issued)
    }

    async fn renew(&self, old: Holder, public_key: [u8; 32]) -> Result<Outcome> {
        let (daemon, origin, holder) = (&self.server.daemon, self.origin(&old.name), old.clone());
        daemon
            .read(&origin, move |rules| roll::may_renew(rules.records, &holder, rules.now))
            .await?;
        let (issued, new) = self.certify(&old.name, old.lineage, public_key)?;
        daemon
            .write(&origin, move |rules| roll::renew(rules.records, &old, &new, rules.now))
            .await?;
        reply(&issued)
    }
}
