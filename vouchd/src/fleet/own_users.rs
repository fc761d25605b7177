//! On a host: which calls stay here, and which go to a server.
//!
//! `local_users` are always served from the host's own store, and nobody else ever is. So
//! cutting the network gives an attacker no choice of store, and no code counts in two.

use std::sync::Arc;

use vouch_core::Record;
use vouch_core::state::{Account, Token};
use vouch_proto::{Admin, Outcome, Request, reply};
use vouch_store::Tx;
use vouch_types::{Login, text};

use super::relay::Relay;
use crate::call::conversation::{Conversation, Result, Stop, reply};
use crate::call::{Backend, Call, Job, Serving};
use crate::config::Config;
use crate::daemon::Daemon;
use crate::parts::directory;

pub fn for_servers() -> Stop {
    Stop::denied("Only root on a Vouch server may do that.")
}

/// The backend of a host.
pub struct Host {
    pub config: Config,
    pub own: Option<Arc<Daemon>>,
    pub relay: Arc<Relay>,
}

impl Backend for Host {
    fn serve<'a>(&'a self, call: Call, talk: &'a mut Conversation) -> Serving<'a> {
        Box::pin(async move {
            route(self, call, talk).await.unwrap_or_else(|Stop(failure)| Outcome::Failed(failure))
        })
    }
}

async fn route(host: &Host, call: Call, talk: &mut Conversation) -> Result<Outcome> {
    if call.job.is_none() && matches!(call.hello.request, Request::Health) {
        return health(host, call, talk).await;
    }
    match (&host.own, &call.hello.request) {
        (Some(daemon), _) if stays_here(&host.config, &call).await? => {
            Ok(daemon.serve(call, talk).await)
        }
        (_, Request::Admin { command }) if call.caller.is_admin() => {
            within_this_host(command).await
        }
        (_, Request::Admin { .. }) => Err(for_servers()),
        _ => host.relay.forward(call, talk).await,
    }
}

/// The little that a host's root may do about a user of the fleet.
async fn within_this_host(command: &Admin) -> Result<Outcome> {
    match command {
        Admin::Revoke { user, sessions: true } => {
            let unknown = || Stop::invalid("There is no account of that name.");
            let login = directory::login(user).await?.or_else(|| user.parse().ok());
            reply(&reply::Revoked {
                user: login.ok_or_else(unknown)?,
                vouchings: 0,
                temporary_password: false,
                processes: Vec::new(),
                sessions_only: true,
            })
        }
        _ => Err(for_servers()),
    }
}

async fn stays_here(config: &Config, call: &Call) -> Result<bool> {
    let names = match (&call.job, &call.hello.request) {
        (
            Some(
                Job::CheckPrivilege { requester: user, .. }
                | Job::ShowNotices { user, .. }
                | Job::MarkShown { user, .. },
            ),
            _,
        ) => vec![user.as_str()],
        // These would bring in other people's seeds or addresses, or seem to open the fleet.
        (
            None,
            Request::Admin {
                command:
                    Admin::TokenImport { .. }
                    | Admin::PeopleImport { .. }
                    | Admin::Restore { .. }
                    | Admin::Rollout { .. },
            },
        ) => return Ok(false),
        (None, Request::Admin { command }) => named_in(command),
        // Root's bare `log` is everyone's, as far as this host's root may see.
        (None, Request::Log(_)) if call.caller.is_admin() && call.hello.user.is_none() => {
            Vec::new()
        }
        (None, _) => vec![call.hello.user.as_deref().unwrap_or(call.caller.login.as_str())],
    };
    let is_local = |name: &str| config.fleet.local_users.iter().any(|user| user.as_str() == name);
    for name in names {
        // Another spelling of the account is the same account.
        if !is_local(name)
            && !directory::login(name).await?.is_some_and(|login| is_local(login.as_str()))
        {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Root must not think that it has changed a user of the fleet. What it does to the host's own
/// store can touch nobody else, so this is for clarity and not a guard.
fn named_in(command: &Admin) -> Vec<&str> {
    match command {
        Admin::TokenAdd { user, .. }
        | Admin::TokenAddKey { user, .. }
        | Admin::TokenBackupCodes { user, .. }
        | Admin::TokenAssign { user, .. }
        | Admin::TokenList { user: Some(user) }
        | Admin::TokenExport { user: Some(user) }
        | Admin::Invite { user }
        | Admin::UserSet { user, .. }
        | Admin::UserUnlock { user }
        | Admin::UserReset { user }
        | Admin::UserRemove { user }
        | Admin::UserClear { user }
        | Admin::UserSuspend { user, .. }
        | Admin::UserResume { user }
        | Admin::UserRebind { user }
        | Admin::UserConfirm { user }
        | Admin::UserRename { new: user, .. }
        | Admin::Revoke { user, .. } => vec![user],
        Admin::HelperAdd { helper, asker }
        | Admin::HelperRemove { helper, asker }
        | Admin::Explain { helper, asker, .. } => vec![helper, asker],
        _ => Vec::new(),
    }
}

/// A host answers for itself, so that `doctor` can tell a dead daemon from dead servers.
async fn health(host: &Host, call: Call, talk: &mut Conversation) -> Result<Outcome> {
    let Host { config, own, relay } = host;
    let read = |outcome| match outcome {
        Outcome::Ok { reply } => serde_json::from_value::<reply::Health>(reply).ok(),
        _ => None,
    };
    let (rollout_open, forbidden_purposes) = relay
        .forward(call.clone(), talk)
        .await
        .ok()
        .and_then(read)
        .map(|health| (health.rollout_open, health.forbidden_purposes))
        .unwrap_or_default();
    let details = match own {
        Some(daemon) => read(daemon.serve(call, talk).await).and_then(|health| health.details),
        None => call.caller.is_admin().then(|| reply::HealthDetails {
            config_dir: config.dir.display().to_string(),
            state_dir: config.state_dir.display().to_string(),
            ..reply::HealthDetails::default()
        }),
    };
    reply(&reply::Health {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        time: crate::runtime::now(),
        rollout_open,
        forbidden_purposes,
        details,
    })
}

/// A host holds no secret of anyone but its `local_users`, and joining must not quietly shut out
/// the people who are enrolled here.
pub async fn check_ready_to_join(config: &Config, own: Option<&Arc<Daemon>>) -> Result<()> {
    if config.fleet.files(config)?.is_some() {
        return Err(Stop::invalid(
            "This host has `cert_file` and needs no ticket. On a server, run: vouchctl host add NAME",
        ));
    }
    if config.store.url.is_some() {
        return Err(Stop::invalid(
            "A host has no database. Remove [store] from vouchd.toml, and restart vouchd.",
        ));
    }
    let Some(daemon) = own else { return Ok(()) };
    let local = config.fleet.local_users.clone();
    let origin = daemon.origin();
    let found = daemon.read(&origin, move |rules| {
        let account = first_other(rules.records, &local, |account: &Account| {
            account.is_enrolled().then_some(Some(&account.login))
        })?;
        let token = first_other(rules.records, &local, |token: &Token| Some(token.owner.as_ref()))?;
        Ok(account.or(token))
    });
    let Some(found) = found.await? else { return Ok(()) };
    Err(Stop::invalid(format!(
        "This machine's own store holds the {found}, and a host keeps only its `local_users`. List such users under [fleet] \
         in vouchd.toml, or remove them and their tokens, or move vouch.db and master.key out of {}. Restart vouchd, and join again.",
        config.state_dir.display()
    )))
}

/// Names the first record that holds a secret of someone who is not in `local`.
fn first_other<R: Record>(
    tx: &mut Tx<'_>,
    local: &[Login],
    owner_of_secret: impl Fn(&R) -> Option<Option<&Login>>,
) -> vouch_core::Result<Option<String>> {
    let mut after = String::new();
    loop {
        let page = tx.page::<R>(&after, 500)?;
        let is_other = |record: &&R| {
            owner_of_secret(record)
                .is_some_and(|owner| owner.is_none_or(|owner| !local.contains(owner)))
        };
        if let Some(record) = page.iter().find(is_other) {
            return Ok(Some(format!("{} {}", R::KIND, text::clean(&record.key(), 64))));
        }
        let Some(last) = page.last() else { return Ok(None) };
        after = last.key();
    }
}
