//! Finds out what the policy's restricting names mean, in the directory and among the teams.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::Mutex;
use vouch_core::policy::{Memberships, Person, Survey};
use vouch_core::rules::Party;
use vouch_core::state::Account;
use vouch_core::{Record, Result};
use vouch_types::Login;

use crate::daemon::Daemon;
use crate::parts::directory;
use crate::runtime::lock;

const PAGE: u32 = 2000;
/// A stranger can ask, so searching a large store may take one part in this many of the time.
const REST: u32 = 20;

/// The store has no list of teams, only each account's. This is where to look first.
struct Teams {
    /// One member of each team, by the team's name in lower case.
    members: BTreeMap<String, Login>,
    no_search_before: Option<Instant>,
}

static TEAMS: Mutex<Teams> =
    Mutex::const_new(Teams { members: BTreeMap::new(), no_search_before: None });

impl Teams {
    async fn confirm(&self, daemon: &Arc<Daemon>, name: &str) -> Result<bool> {
        let name = name.to_lowercase();
        let Some(member) = self.members.get(&name).cloned() else { return Ok(false) };
        let origin = daemon.origin();
        let account = daemon.read(&origin, move |rules| rules.account(&member)).await?;
        Ok(account.teams.iter().any(|team| team.to_lowercase() == name))
    }

    async fn search(&mut self, daemon: &Arc<Daemon>) -> Result<()> {
        let (began, origin, mut after) = (Instant::now(), daemon.origin(), String::new());
        if self.no_search_before.is_some_and(|then| began < then) {
            return Ok(());
        }
        self.members.clear();
        loop {
            let page = daemon.read(&origin, move |rules| rules.records.page(&after, PAGE));
            let page: Vec<Account> = page.await?;
            for account in &page {
                let teams = account.teams.iter();
                self.members.extend(teams.map(|team| (team.to_lowercase(), account.login.clone())));
            }
            let Some(last) = page.get(PAGE as usize - 1) else { return Ok(()) };
            after = last.key();
            self.no_search_before = Some(Instant::now() + began.elapsed() * REST);
        }
    }
}

/// `names` are those that the survey will be applied to.
pub async fn survey(daemon: &Arc<Daemon>, names: &[Memberships]) -> Result<Survey> {
    let rulebook = daemon.rulebook();
    let restrictions = rulebook.policy.restrictions();
    if restrictions.is_empty() {
        return Ok(Survey::default());
    }
    let wanted = names.iter().map(|each| each.login.as_str().to_lowercase()).collect();
    let mut survey = directory::survey(restrictions, wanted).await;
    let mut searched = false;
    for (restriction, meaning) in &mut survey.0 {
        if meaning.group.is_some() {
            lock(&rulebook.seen_as_groups).insert(restriction.name.clone());
        }
        meaning.was_group = lock(&rulebook.seen_as_groups).contains(&restriction.name);
        if meaning.was_group || meaning.uid.is_some() || meaning.failure.is_some() {
            continue;
        }
        let mut teams = TEAMS.lock().await;
        meaning.is_team = teams.confirm(daemon, &restriction.name).await?;
        if !meaning.is_team && !std::mem::replace(&mut searched, true) {
            teams.search(daemon).await?;
            meaning.is_team = teams.confirm(daemon, &restriction.name).await?;
        }
    }
    Ok(survey)
}

/// Every asker goes through this before the rules judge her. One who has no account costs the
/// same lookups, so that a stranger cannot tell.
async fn add(daemon: &Arc<Daemon>, person: Option<&mut Person>) -> Result<()> {
    if daemon.rulebook().policy.restrictions().is_empty() {
        return Ok(());
    }
    let names = match &person {
        Some(person) => directory::names_of(person).await?,
        None => Vec::new(),
    };
    let survey = survey(daemon, &names).await?;
    if let Some(person) = person {
        survey.apply(person, &names);
    }
    Ok(())
}

pub async fn asker(daemon: &Arc<Daemon>, mut party: Party) -> Result<Party> {
    add(daemon, party.person.as_mut()).await.map(|()| party)
}

/// What cannot be looked up now.
pub async fn doubts(daemon: &Arc<Daemon>) -> Vec<String> {
    let survey = survey(daemon, &[]).await;
    survey.map_or_else(|error| vec![error.to_string()], |survey| survey.doubts())
}

/// For a policy that has just been loaded. Nothing waits for the directory.
pub fn report(daemon: &Arc<Daemon>) {
    let daemon = daemon.clone();
    tokio::spawn(async move {
        for doubt in doubts(&daemon).await {
            tracing::warn!("the policy's {doubt}; whatever it restricts is refused");
        }
    });
}
