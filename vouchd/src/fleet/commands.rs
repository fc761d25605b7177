//! Root's commands about this machine's place in a fleet. No login passes through here.

use std::sync::{Arc, Mutex};

use tokio::task::AbortHandle;
use vouch_proto::fleet::{self, Command};
use vouch_proto::{Admin, Outcome, Prompt, Request};

use super::migrate::migrate;
use super::own_users::{self, Host};
use super::relay::Relay;
use super::role::Role;
use super::{old_secrets, ticket};
use crate::call::conversation::{Conversation, Result, Stop, reply};
use crate::call::{Backend, Call, Serving, Switch};
use crate::config::Config;
use crate::parts::store;
use crate::runtime::{blocking, lock};

pub struct Fleet {
    pub config: Config,
    role: Mutex<Role>,
    pub backend: Arc<Switch>,
    /// It idles until this machine is a host.
    pub relay: Arc<Relay>,
    chores: Mutex<Vec<AbortHandle>>,
}

impl Fleet {
    pub fn new(config: Config, role: Role, relay: Arc<Relay>) -> Self {
        let backend = Arc::new(Switch::new(role.backend()));
        Self { config, role: Mutex::new(role), backend, relay, chores: Mutex::default() }
    }

    pub fn role(&self) -> Role {
        lock(&self.role).clone()
    }

    /// Runs `chore` for as long as this machine has a store.
    pub fn spawn_chore(&self, chore: impl Future<Output = ()> + Send + 'static) {
        lock(&self.chores).push(tokio::spawn(chore).abort_handle());
    }

    async fn command(&self, call: &Call, talk: &mut Conversation) -> Result<Outcome> {
        call.caller.require_admin()?;
        let Request::Admin { command: Admin::Fleet { fleet: command } } =
            call.hello.request.clone()
        else {
            return Err(Stop::invalid("That request is not about the fleet."));
        };
        let origin = call.origin(Some(&call.caller.login));
        match (command, self.role()) {
            (Command::Check, _) => reply(&self.report().await?),
            (Command::Join, Role::Server(_)) => {
                Err(Stop::invalid("This is a server. Join on the new host."))
            }
            (Command::Join, _) => self.join(talk).await,
            (_, Role::Host(_)) => Err(own_users::for_servers()),
            (Command::Migrate, Role::Alone(daemon)) => migrate(&daemon, &origin, talk).await,
            (Command::Migrate, Role::Server(server)) => {
                migrate(&server.daemon, &origin, talk).await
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
        let own = self.role().daemon();
        own_users::check_ready_to_join(&self.config, own.as_ref()).await?;
        let (config, is_open) = (self.config.clone(), own.is_some());
        blocking(move || old_secrets::check_none_before_joining(&config, is_open)).await?;
        let ticket = ticket::Ticket::parse(&talk.ask_as(Prompt::Invitation, "Ticket: ").await?)?;
        talk.past_return();
        let joined = self.relay.join(ticket).await?;

        let keeps_store = !self.config.fleet.local_users.is_empty();
        let (config, relay) = (self.config.clone(), self.relay.clone());
        let role =
            Role::Host(Arc::new(Host { config, relay, own: own.clone().filter(|_| keeps_store) }));
        self.backend.set(role.backend());
        *lock(&self.role) = role;
        if !keeps_store {
            lock(&self.chores).drain(..).for_each(|chore| chore.abort());
            let config = self.config.clone();
            let discard = move || {
                own.inspect(|daemon| daemon.store.close());
                old_secrets::discard(&config)
            };
            blocking(discard).await?;
        }
        reply(&joined)
    }

    async fn report(&self) -> Result<fleet::Report> {
        let mut report = match self.role() {
            Role::Alone(_) => fleet::Report::default(),
            Role::Server(server) => server.report().await,
            Role::Host(_) => self.relay.report().await,
        };
        let (config, is_host) = (self.config.clone(), report.role == fleet::Role::Host);
        (report.awaits_migration, report.leftovers) = blocking(move || {
            let leftovers = if is_host { old_secrets::unused(&config)? } else { Vec::new() };
            Ok((store::awaits_migration(&config)?, leftovers))
        })
        .await?;
        Ok(report)
    }
}

impl Backend for Fleet {
    fn serve<'a>(&'a self, call: Call, talk: &'a mut Conversation) -> Serving<'a> {
        Box::pin(async move {
            self.command(&call, talk).await.unwrap_or_else(|Stop(failure)| Outcome::Failed(failure))
        })
    }
}
