//! Many machines, one store.
//!
//! A *server* has the store, and a TLS door for hosts. A *host* relays its calls there, and keeps
//! a store only for its `local_users`. A machine that is neither stands *alone*.

mod database;
mod leftovers;
mod own_users;
mod probe;
mod relay;
mod server;
mod settings;
mod ticket;
mod tls;
mod wire;

use std::sync::{Arc, Mutex};

use relay::Relay;
use server::Server;
pub use server::roll::check_not_revoked;
pub use settings::{FleetSettings, StoreSettings};
use tokio::task::AbortHandle;
use vouch_proto::fleet::{self, Command};
use vouch_proto::{Admin, Outcome, Prompt, Request};
pub use wire::Turn;

use crate::call::{Backend, Call, Serving};
use crate::config::Config;
use crate::conversation::{Conversation, Result, Stop, reply};
use crate::daemon::Daemon;
use crate::lifecycle::Stopping;
use crate::rulebook::Rulebook;
use crate::{blocking, lock};

#[derive(Clone)]
enum Role {
    Alone(Arc<Daemon>),
    Server(Arc<Server>),
    Host { own: Option<Arc<Daemon>> },
}

/// The backend for this machine's own doors, whatever its role.
pub struct Fleet {
    config: Config,
    role: Mutex<Role>,
    /// It idles until this machine is a host.
    relay: Arc<Relay>,
    chores: Mutex<Vec<AbortHandle>>,
}

impl Fleet {
    /// Works out this machine's role, and opens its store if it has one.
    pub fn open(config: Config) -> vouch_core::Result<Self> {
        let relay = Arc::new(Relay::load(&config)?);
        let daemon = || -> vouch_core::Result<Arc<Daemon>> {
            let rulebook = Rulebook::load(&config.dir)?;
            Daemon::new(config.clone(), rulebook, database::open(&config)?).map(Arc::new)
        };
        let settings = &config.fleet;
        let is_host =
            relay.has_certificate() || settings.listen.is_none() && !settings.servers.is_empty();
        config.fleet.check(&config, is_host)?;
        let role = match settings.listen {
            Some(address) => Role::Server(Arc::new(Server::open(daemon()?, address)?)),
            None if is_host => {
                Role::Host { own: (!settings.local_users.is_empty()).then(daemon).transpose()? }
            }
            None => Role::Alone(daemon()?),
        };
        Ok(Self { config, role: Mutex::new(role), relay, chores: Mutex::default() })
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    fn role(&self) -> Role {
        lock(&self.role).clone()
    }

    /// What decides with this machine's store, if it has one.
    pub fn daemon(&self) -> Option<Arc<Daemon>> {
        match self.role() {
            Role::Alone(daemon) => Some(daemon),
            Role::Server(server) => Some(server.daemon.clone()),
            Role::Host { own } => own,
        }
    }

    /// Runs `chore` for as long as this machine has a store.
    pub fn spawn_chore(&self, chore: impl Future<Output = ()> + Send + 'static) {
        lock(&self.chores).push(tokio::spawn(chore).abort_handle());
    }

    pub fn start(&self, stopping: &Stopping) -> vouch_core::Result<()> {
        if let Role::Server(server) = self.role() {
            return server.start(stopping);
        }
        tokio::spawn(self.relay.clone().keep(stopping.clone()));
        Ok(())
    }

    /// Reads the certificates and the policy again.
    pub async fn reload(&self) {
        match self.role() {
            Role::Server(server) => server.refresh().await,
            _ => self.relay.reload().await,
        }
        if let Some(daemon) = self.daemon() {
            daemon.reload().await;
        }
    }

    async fn dispatch(&self, call: Call, talk: &mut Conversation) -> Result<Outcome> {
        if let Request::Admin { command: Admin::Fleet { fleet } } = &call.hello.request
            && call.caller.is_admin()
        {
            return Box::pin(self.command(fleet.clone(), &call, talk)).await;
        }
        match self.role() {
            Role::Alone(daemon) => Ok(daemon.serve(call, talk).await),
            Role::Server(server) => {
                let restores = call.caller.is_admin()
                    && matches!(
                        call.hello.request,
                        Request::Admin { command: Admin::Restore { .. } }
                    );
                let outcome = server.daemon.serve(call, talk).await;
                if restores {
                    server.refresh().await;
                }
                Ok(outcome)
            }
            Role::Host { own } => {
                Box::pin(own_users::route(&self.config, own, &self.relay, call, talk)).await
            }
        }
    }

    async fn command(
        &self,
        command: Command,
        call: &Call,
        talk: &mut Conversation,
    ) -> Result<Outcome> {
        let origin = call.origin(Some(&call.caller.login));
        match (command, self.role()) {
            (Command::Check, _) => reply(&self.report().await?),
            (Command::Join, Role::Server(_)) => {
                Err(Stop::invalid("This is a server. Join on the new host."))
            }
            (Command::Join, _) => self.join(talk).await,
            (_, Role::Host { .. }) => Err(own_users::for_servers()),
            (Command::Migrate, Role::Alone(daemon)) => {
                database::migrate(&daemon, &origin, talk).await
            }
            (Command::Migrate, Role::Server(server)) => {
                database::migrate(&server.daemon, &origin, talk).await
            }
            (_, Role::Alone(_)) => Err(Stop::invalid(
                "This machine serves no hosts. Set `listen` under [fleet] in vouchd.toml, and restart vouchd.",
            )),
            (Command::Invite { host, valid_for }, Role::Server(server)) => {
                reply(&server.invite(&origin, &host, valid_for).await?)
            }
            (Command::Add { host }, Role::Server(server)) => {
                reply(&server.add(&origin, &host).await?)
            }
            (Command::Revoke { host }, Role::Server(server)) => {
                reply(&server.revoke(&origin, &host).await?)
            }
            (Command::List, Role::Server(server)) => server.list(talk).await,
        }
    }

    /// Makes this machine a host, with no restart.
    async fn join(&self, talk: &mut Conversation) -> Result<Outcome> {
        let own = self.daemon();
        own_users::check_ready_to_join(&self.config, own.as_ref()).await?;
        let (config, is_open) = (self.config.clone(), own.is_some());
        blocking(move || leftovers::check_none_before_joining(&config, is_open)).await?;
        let ticket = ticket::Ticket::parse(&talk.ask_as(Prompt::Invitation, "Ticket: ").await?)?;
        talk.past_return();
        let joined = self.relay.join(ticket).await?;

        let keeps_store = !self.config.fleet.local_users.is_empty();
        *lock(&self.role) = Role::Host { own: own.clone().filter(|_| keeps_store) };
        if !keeps_store {
            lock(&self.chores).drain(..).for_each(|chore| chore.abort());
            let config = self.config.clone();
            let discard = move || {
                own.inspect(|daemon| daemon.store.close());
                leftovers::discard(&config)
            };
            blocking(discard).await?;
        }
        reply(&joined)
    }

    async fn report(&self) -> Result<fleet::Report> {
        let mut report = match self.role() {
            Role::Alone(_) => fleet::Report::default(),
            Role::Server(server) => server.report().await,
            Role::Host { .. } => self.relay.report().await,
        };
        let (config, is_host) = (self.config.clone(), report.role == fleet::Role::Host);
        (report.awaits_migration, report.leftovers) = blocking(move || {
            let leftovers = if is_host { leftovers::unused(&config)? } else { Vec::new() };
            Ok((database::awaits_migration(&config)?, leftovers))
        })
        .await?;
        Ok(report)
    }
}

impl Backend for Fleet {
    fn serve<'a>(&'a self, call: Call, talk: &'a mut Conversation) -> Serving<'a> {
        Box::pin(async move {
            self.dispatch(call, talk).await.unwrap_or_else(|Stop(failure)| Outcome::Failed(failure))
        })
    }
}
