//! Binding each record to its uid on this machine before anyone has a reason to use it: records
//! from an older Vouch, from a backup, or that another server made.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use vouch_core::rules::Identity;
use vouch_core::state::{Account, Relation};
use vouch_core::{Record, Result};
use vouch_types::{Entry, Kind, Login};

use crate::call::{Stopping, stopped};
use crate::daemon::Daemon;
use crate::parts::directory::Everyone;
use crate::parts::store::Rules;

const PAGE: u32 = 500;
const LEAST_PAUSE: Duration = Duration::from_secs(60);
/// The pause is this many times the length of a pass, so that a large store is not always busy.
const PAUSE_FACTOR: u32 = 100;

/// Drops `first_pass` when the first pass is over.
pub async fn run(daemon: Arc<Daemon>, first_pass: impl Send, mut stopping: Stopping) {
    let passes = async {
        let mut first_pass = Some(first_pass);
        loop {
            let started = Instant::now();
            if let Err(error) = bind_all(&daemon).await.and(free_names(&daemon).await) {
                tracing::warn!("cannot bind records to their uids: {error}");
            }
            first_pass.take();
            tokio::time::sleep(LEAST_PAUSE.max(started.elapsed() * PAUSE_FACTOR)).await;
        }
    };
    tokio::select! {
        () = passes => {}
        () = stopped(&mut stopping) => {}
    }
}

/// Frees the names and uids of removed users whose accounts have gone since.
async fn free_names(daemon: &Arc<Daemon>) -> Result<()> {
    let (_, removed) =
        accounts(daemon, |account, machine| account.removed && account.binding(machine).is_some())
            .await?;
    let everyone = Everyone::for_names(removed.len()).await?;
    for login in removed {
        if everyone.account(login.as_str()).await?.is_none() {
            daemon.write(&daemon.origin(), move |rules| rules.free_name(&login, None)).await?;
        }
    }
    Ok(())
}

pub async fn bind_all(daemon: &Arc<Daemon>) -> Result<()> {
    let (recorded, mut unbound) =
        accounts(daemon, |account, machine| !account.removed && account.binding(machine).is_none())
            .await?;
    // A helper who has yet to enrol may have no record but the relation.
    let (origin, mut after) = (daemon.origin(), String::new());
    loop {
        let page =
            daemon.read(&origin, move |rules| rules.records.people_in::<Relation>(&after, PAGE));
        let page = page.await?;
        let Some(last) = page.last() else { break };
        after = last.to_string();
        unbound.extend(page.into_iter().filter(|login| !recorded.contains(login)));
    }

    let (everyone, mut removals) = (Everyone::for_names(unbound.len()).await?, None);
    for page in Vec::from_iter(unbound).chunks(PAGE as usize) {
        let mut found: Vec<Identity> = Vec::new();
        for login in page {
            // The directory may answer in another spelling than the record's.
            let account = everyone.account(login.as_str()).await?;
            found.extend(account.map(|(_, uid)| Identity::new(login.clone(), uid)));
        }
        if found.is_empty() {
            continue;
        }
        let removed_at = match &removals {
            Some(known) => Arc::clone(known),
            None => removals.insert(Arc::new(last_removals(daemon).await?)).clone(),
        };
        let bind = move |rules: &mut Rules<'_, '_>| {
            found.iter().try_for_each(|who| {
                rules.note_old_removal(&who.login, *removed_at.get(&who.login).unwrap_or(&0))?;
                rules.bind_unless_bound(who)
            })
        };
        daemon.write(&daemon.origin(), bind).await?;
    }
    Ok(())
}

/// The entry at which each name was last removed.
async fn last_removals(daemon: &Arc<Daemon>) -> Result<HashMap<Login, u64>> {
    let origin = daemon.origin();
    let entries = daemon.read(&origin, |rules| rules.records.entries_of_kind(Kind::UserRemoved));
    let by_name = |Entry { seq, event, .. }| Some((event.user?, seq));
    Ok(entries.await?.into_iter().filter_map(by_name).collect())
}

/// The names of all accounts, and of those that `pick` likes, with a short read for each page.
async fn accounts(
    daemon: &Arc<Daemon>,
    pick: fn(&Account, &str) -> bool,
) -> Result<(HashSet<Login>, BTreeSet<Login>)> {
    let (origin, mut after, mut all, mut picked) =
        (daemon.origin(), String::new(), HashSet::new(), BTreeSet::new());
    loop {
        let page =
            daemon.read(&origin, move |rules| rules.records.page::<Account>(&after, PAGE)).await?;
        let Some(last) = page.last() else { return Ok((all, picked)) };
        after = last.key();
        picked.extend(
            page.iter().filter(|it| pick(it, &daemon.machine_id)).map(|it| it.login.clone()),
        );
        all.extend(page.into_iter().map(|account| account.login));
    }
}
