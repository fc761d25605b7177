//! Telling each user, now and then, who her helpers are. A round goes through the accounts a few
//! at a time, and only while no other mail is due.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use vouch_core::state::{Account, Period};
use vouch_core::{Record, Records, Result};
use vouch_types::{Login, Time};

use crate::config::mail::Settings;
use crate::daemon::{Daemon, relations};
use crate::parts::directory;
use crate::parts::mail::{outbox, wording};
use crate::runtime::Thread;

const ACCOUNTS_AT_ONCE: u32 = 10;

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
struct Round {
    began: Time,
    /// The last account that it has reached, while it is under way.
    after: Option<String>,
}

impl Round {
    const KEY: &str = "latest";
}

impl Record for Round {
    const KIND: &'static str = "reminders";

    fn key(&self) -> String {
        Self::KEY.to_owned()
    }
}

pub async fn queue_some(daemon: &Arc<Daemon>, settings: &Settings) -> Result<()> {
    let Some(every) = settings.remind_every else { return Ok(()) };
    let (origin, now) = (daemon.origin(), crate::runtime::now());
    let stored = daemon.read(&origin, |rules| rules.records.get::<Round>(Round::KEY)).await?;
    let mut letters = Vec::new();
    let next = match &stored {
        Some(Round { began, after: Some(after) }) => {
            let after = after.clone();
            let accounts: Vec<Account> = daemon
                .read(&origin, move |rules| rules.records.page(&after, ACCOUNTS_AT_ONCE))
                .await?;
            for account in accounts.iter().filter(|account| account.is_enrolled()) {
                if let Some(address) = settings.address_of(account)
                    && let Some(helpers) = helpers(daemon, &account.login).await?
                {
                    letters.push((address, wording::reminder(&account.login, &helpers)));
                }
            }
            let is_full = accounts.len() == ACCOUNTS_AT_ONCE as usize;
            Round { began: *began, after: accounts.last().filter(|_| is_full).map(Record::key) }
        }
        Some(round) if Period::starting(round.began, every).holds(now) => return Ok(()),
        Some(round) if round.began < now => Round { began: now, after: Some(String::new()) },
        // Mail has just been set up, or the clock was set back: the wait starts now.
        _ => Round { began: now, after: None },
    };
    let step = daemon.write(&origin, move |rules| {
        // Another daemon may have taken this step meanwhile.
        if rules.records.get::<Round>(Round::KEY)? != stored {
            return Ok(());
        }
        for (address, item) in letters {
            outbox::add(rules.records, rules.now, &address, vec![item], rules.now)?;
        }
        rules.records.put(&next)
    });
    step.await
}

/// `None` if the account has gone, or is never vouched for.
async fn helpers(daemon: &Arc<Daemon>, login: &Login) -> Result<Option<Vec<Login>>> {
    let (origin, asker) = (daemon.origin(), directory::party(login).await?);
    let Some(person) = asker.person.clone() else { return Ok(None) };
    let is_barred =
        daemon.read(&origin, move |rules| Ok(rules.policy.never_for(&rules.with_teams(&person)?)));
    if is_barred.await? {
        return Ok(None);
    }
    relations::accepted_helpers(daemon, Thread::Another, &asker).await.map(Some)
}
