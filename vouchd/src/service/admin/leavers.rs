//! `vouchctl user`, for people who come, go or change their names.

use vouch_core::Records;
use vouch_core::rules::{Identity, is_respelling};
use vouch_core::state::{Account, Suspension};
use vouch_proto::{Outcome, reply};
use vouch_types::Login;

use crate::call::conversation::Result;
use crate::parts::directory;
use crate::parts::store::Rules;
use crate::service::{Service, done, names};

/// What the directory now calls the account that a record belongs to, if that is another name.
/// `named` is the account that answers to the record's own.
pub(super) async fn renaming(
    login: &Login,
    bound: Option<u32>,
    named: Option<(Login, u32)>,
) -> Result<Option<reply::Renaming>> {
    let to = match (named, bound) {
        (Some((name, uid)), _) if bound.is_none_or(|bound| bound == uid) => Some(name),
        (_, Some(uid)) => directory::login_of(uid).await?,
        _ => None,
    };
    let renaming = |to: Login| reply::Renaming { respelled: is_respelling(login, &to), to };
    Ok(to.filter(|to| to != login).map(renaming))
}

impl Service<'_> {
    pub(super) async fn user_suspend(&mut self, user: &str) -> Result<Outcome> {
        let login = self.recorded(user).await?;
        let uid = directory::account(login.as_str()).await?.map(|(_, uid)| uid);
        self.write(move |rules| {
            if let Some(uid) = uid {
                rules.bind_unless_bound(&Identity::new(login.clone(), uid))?;
            }
            rules.suspend(&login, Suspension::ByAdmin)
        })
        .await?;
        done()
    }

    /// `userdel` says so of every account, and must not wait for the directory.
    pub(super) async fn user_deleted(&mut self, user: &str) -> Result<Outcome> {
        let Ok(login) = user.parse::<Login>() else { return done() };
        self.write(move |rules| match rules.records.get::<Account>(login.as_str())? {
            Some(_) => rules.suspend(&login, Suspension::Deleted),
            None => Ok(()),
        })
        .await?;
        done()
    }

    /// For a change that depends on whether the account is still there, and still the same.
    pub(super) async fn end_enrolment(
        &mut self,
        user: &str,
        change: fn(&mut Rules<'_, '_>, &Login, Option<u32>) -> vouch_core::Result<()>,
    ) -> Result<Outcome> {
        let login = self.recorded(user).await?;
        let uid = directory::account(login.as_str()).await?.map(|(_, uid)| uid);
        self.write(move |rules| change(rules, &login, uid)).await?;
        done()
    }

    pub(super) async fn user_rebind(&mut self, user: &str) -> Result<Outcome> {
        let who = names::existing(user).await?;
        self.write(move |rules| rules.rebind(&who)).await?;
        done()
    }

    /// `old` is taken as it is typed: the directory may answer to it with the new name.
    pub(super) async fn user_rename(&mut self, old: &str, new: &str) -> Result<Outcome> {
        let old: Login = old.parse().map_err(|_| names::no_account(old))?;
        let new = names::existing(new).await?;
        self.write(move |rules| rules.rename(&old, &new)).await?;
        done()
    }
}
