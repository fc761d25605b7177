//! What a server does for whoever has connected. A certificate says which host it is, and the
//! store whether it still may call. Everything else in a call is only that host's word.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::sleep;
use vouch_core::Error;
use vouch_core::caller::Caller;
use vouch_core::hosts::{self, Holder, Lineage};
use vouch_proto::Outcome;
use vouch_types::{Origin, Secret};

use super::{Server, host_name};
use crate::call::conversation::{Conversation, Result, Stop, reply};
use crate::call::{Backend, Call};
use crate::fleet::tls::{cannot_certify, holder_of, new_lineage};
use crate::fleet::wire::{Errand, Issued};
use crate::parts::store::ahead;
use crate::runtime::now;

/// How soon a revoked host stops hearing, in a conversation that has already begun.
const RECHECK: Duration = Duration::from_secs(2);

pub struct Peer {
    pub server: Arc<Server>,
    pub from: SocketAddr,
    /// `None` for a newcomer, another server or a stranger.
    pub holder: Option<Holder>,
}

impl Peer {
    /// An `Err` ends the connection.
    pub async fn run(&self, errand: Errand, talk: &mut Conversation) -> Result<Outcome> {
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
            .glance(&daemon.origin(), ahead::host(&holder.name), move |rules| {
                hosts::admit(rules.records, &holder, is_own_authority, rules.now).map(drop)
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
            holder_of(certificate.expose()).ok_or_else(|| cannot_certify("it is malformed"))?;
        Ok((Issued { certificate }, holder))
    }

    async fn join(&self, host: &str, secret: Secret, public_key: [u8; 32]) -> Result<Outcome> {
        let (daemon, host) = (&self.server.daemon, host_name(host)?);
        let (origin, name, shown) = (self.origin(&host), host.clone(), secret.clone());
        // A stranger gets no signature, and no turn at the write lock.
        daemon
            .read(&origin, move |rules| {
                hosts::check_ticket(rules.records, &name, &shown, rules.now)
            })
            .await?;
        let (issued, new) = self.certify(&host, new_lineage()?, public_key)?;
        daemon
            .write(&origin, move |rules| hosts::join(rules.records, &secret, &new, rules.now))
            .await?;
        reply(&issued)
    }

    async fn renew(&self, old: Holder, public_key: [u8; 32]) -> Result<Outcome> {
        let (daemon, origin, holder) = (&self.server.daemon, self.origin(&old.name), old.clone());
        daemon
            .read(&origin, move |rules| hosts::may_renew(rules.records, &holder, rules.now))
            .await?;
        let (issued, new) = self.certify(&old.name, old.lineage, public_key)?;
        daemon
            .write(&origin, move |rules| hosts::renew(rules.records, &old, &new, rules.now))
            .await?;
        reply(&issued)
    }
}
