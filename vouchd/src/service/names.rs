//! Turning the names in a request into accounts.

use vouch_core::Records;
use vouch_core::rules::{Identity, Party};
use vouch_core::state::{Account, Relation};
use vouch_types::{Login, text};

use super::Service;
use crate::call::conversation::{Result, Stop};
use crate::parts::directory;

pub(super) fn no_account(name: &str) -> Stop {
    Stop::invalid(format!("There is no account named \"{}\".", text::clean(name, 64)))
}

/// An account that exists.
pub(super) async fn existing(name: &str) -> Result<Identity> {
    let (login, uid) = directory::account(name).await?.ok_or_else(|| no_account(name))?;
    Ok(Identity::new(login, uid))
}

/// An account that need not exist: whether it does is for the rules to hide or tell.
pub(super) async fn party(name: &str) -> Result<Party> {
    Ok(directory::party(&name.parse().map_err(|_| no_account(name))?).await?)
}

impl Service<'_> {
    /// An account that exists, or that has been deleted and of which Vouch still has records.
    pub(super) async fn recorded(&mut self, name: &str) -> Result<Login> {
        if let Some(login) = directory::login(name).await? {
            return Ok(login);
        }
        let login: Login = name.parse().map_err(|_| no_account(name))?;
        let known = self.read(move |rules| {
            let known = rules.records.get::<Account>(login.as_str())?.is_some()
                || !rules.records.of_user::<Relation>(&login)?.is_empty()
                || !rules.records.of_helper::<Relation>(&login)?.is_empty();
            Ok(known.then_some(login))
        });
        known.await?.ok_or_else(|| no_account(name))
    }
}
