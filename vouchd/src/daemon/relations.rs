//! Who helps whom, as the directory and the policy leave it now.

use std::sync::Arc;

use vouch_core::rules::{Basis, Party};
use vouch_core::state::{ChosenBy, Consent, Relation};
use vouch_core::{Records, Result};
use vouch_proto::reply::{self, RelationState};
use vouch_types::{Login, Time};

use crate::daemon::Daemon;
use crate::parts::directory;
use crate::parts::store::Rules;
use crate::runtime::Thread;

#[derive(Clone, Copy)]
pub enum Role {
    Asker,
    Helper,
}

pub fn describe(
    rules: &mut Rules<'_, '_>,
    relation: Relation,
    helper: &Party,
    asker: &Party,
) -> Result<reply::Relation> {
    let basis = rules.basis(helper, asker, Some(&relation))?;
    let state = match relation.consent {
        Consent::Declined => RelationState::Declined,
        _ if basis == Basis::Unapproved => RelationState::Proposed,
        _ if !basis.holds() => RelationState::Lapsed,
        Consent::Pending => RelationState::Pending,
        Consent::Accepted(_) => RelationState::Accepted,
    };
    let chosen_by = match relation.chosen_by {
        ChosenBy::Admin => "admin",
        ChosenBy::Manager => "manager",
        ChosenBy::Asker => "asker",
        ChosenBy::Group => "group",
    };
    Ok(reply::Relation {
        helper: relation.helper,
        asker: relation.asker,
        state,
        chosen_by: chosen_by.to_owned(),
        practised_at: relation.latest.practice.map(Time::whole_seconds),
    })
}

/// Each relation comes with its helper and its asker, in that order.
pub fn describe_all(
    rules: &mut Rules<'_, '_>,
    all: Vec<(Relation, Party, Party)>,
) -> Result<Vec<reply::Relation>> {
    all.into_iter().map(|(each, helper, asker)| describe(rules, each, &helper, &asker)).collect()
}

/// The relations in which `user` has this role.
pub async fn of(
    daemon: &Arc<Daemon>,
    thread: Thread,
    user: &Party,
    role: Role,
) -> Result<Vec<reply::Relation>> {
    let (origin, login) = (daemon.origin(), user.login.clone());
    let stored = daemon.read_on(thread, &origin, move |rules| match role {
        Role::Asker => rules.records.of_user::<Relation>(&login),
        Role::Helper => rules.records.of_helper(&login),
    });
    let mut pairs = Vec::new();
    for relation in stored.await? {
        let (helper, asker) = match role {
            Role::Asker => (directory::party(&relation.helper).await?, user.clone()),
            Role::Helper => (user.clone(), directory::party(&relation.asker).await?),
        };
        pairs.push((relation, helper, asker));
    }
    daemon.read_on(thread, &origin, |rules| describe_all(rules, pairs)).await
}

/// Those who have accepted, and whose grounds still hold.
pub async fn accepted_helpers(
    daemon: &Arc<Daemon>,
    thread: Thread,
    asker: &Party,
) -> Result<Vec<Login>> {
    let all = of(daemon, thread, asker, Role::Asker).await?.into_iter();
    Ok(all.filter(|each| each.state == RelationState::Accepted).map(|each| each.helper).collect())
}
