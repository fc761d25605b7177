//! `vouchctl metrics`, in Prometheus's text format.
//!
//! Metrics tend to end up where anyone can read them. So they name no user, and tell neither
//! which factor was wrong nor whether an account is locked.

use std::fmt::{Display, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use vouch_core::state::{Account, Token, Vouching};
use vouch_core::{Record, Records, Result};
use vouch_types::Span;

use crate::daemon::Daemon;
use crate::parts::mail;
use crate::parts::metrics::{Counters, Tally};
use crate::runtime::lock;

const PAGE: u32 = 2000;

#[derive(Default)]
struct Page(String);

impl Page {
    /// As is the custom, a name that ends in `_total` is a counter.
    fn describe(&mut self, name: &str, help: &str) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        self.line(format_args!("# HELP vouch_{name} {help}\n# TYPE vouch_{name} {kind}"));
    }

    fn line(&mut self, line: impl Display) {
        writeln!(self.0, "{line}").unwrap_or_default();
    }

    fn one(&mut self, name: &str, help: &str, value: impl Display) {
        self.describe(name, help);
        self.line(format_args!("vouch_{name} {value}"));
    }

    fn several(&mut self, name: &str, help: &str, label: &str, tally: &Tally) {
        self.describe(name, help);
        for (value, count) in lock(&tally.0).iter() {
            self.line(format_args!("vouch_{name}{{{label}=\"{value}\"}} {count}"));
        }
    }
}

pub async fn report(daemon: &Arc<Daemon>) -> Result<String> {
    let mut page = Page::default();
    describe_daemon(daemon, &mut page);
    describe_users(daemon, &mut page).await?;
    let origin = daemon.origin();
    let store = daemon.read(&origin, move |rules| {
        let (tx, now) = (&mut *rules.records, rules.now);
        let mut vouchings = tx.due::<Vouching>(now + Span::days(1), PAGE)?;
        vouchings.retain(|vouching| vouching.period().is_some_and(|period| period.holds(now)));
        page.one("vouchings_open", "Vouchings under way.", vouchings.len());
        page.one("tokens", "Tokens, assigned or not.", tx.count::<Token>()?);
        page.one("log_entries_total", "Entries ever logged in this store.", tx.head()?.seq);
        let backlog = mail::backlog(tx)?;
        let waited = backlog.oldest.map_or(0, |oldest| now.since(oldest).millis() / 1000);
        page.one("mail_queued", "Messages in the outbox.", backlog.letters);
        page.one("mail_delay_seconds", "How long mail that is due has waited.", waited);
        page.one("rollout_open", "Whether a roll-out is open.", u8::from(rules.is_rollout_open()?));
        Ok(page.0)
    });
    store.await
}

fn describe_daemon(daemon: &Daemon, page: &mut Page) {
    let Counters { started, events, logins, refusals } = &daemon.counters;
    let is_fine = |error: &Mutex<Option<String>>| u8::from(lock(error).is_none());
    let count = |counter: &AtomicU64| counter.load(Ordering::Relaxed);
    page.describe("build_info", "The daemon's version.");
    page.line(format_args!("vouch_build_info{{version=\"{}\"}} 1", env!("CARGO_PKG_VERSION")));
    page.one("start_time_seconds", "When the daemon started.", started.seconds());
    page.one("policy_ok", "Whether the last policy read was taken.", is_fine(&daemon.policy_error));
    page.one("store_ok", "Whether the last write succeeded.", is_fine(&daemon.store_error));
    page.several("logins_total", "Logins that Vouch let in.", "method", logins);
    page.several("refusals_total", "Refused attempts.", "reason", refusals);
    page.several("events_total", "Entries logged by this daemon.", "event", events);
    page.one("mail_enabled", "Whether mail is set up.", u8::from(daemon.config.mail.is_some()));
    page.one("mail_sent_total", "Messages that the server took.", count(&daemon.post.sent));
    page.one("mail_failures_total", "Tries at sending that failed.", count(&daemon.post.failed));
    page.one("mail_dropped_total", "Messages given up.", count(&daemon.post.dropped));
}

async fn describe_users(daemon: &Arc<Daemon>, page: &mut Page) -> Result<()> {
    let (mut enrolled, mut passwords, mut disputed) = (0, 0, 0);
    let (now, mut after) = (crate::runtime::now(), Some(String::new()));
    while let Some(key) = after {
        let accounts: Vec<Account> =
            daemon.read(&daemon.origin(), move |rules| rules.records.page(&key, PAGE)).await?;
        after = accounts.last().map(Record::key);
        for account in accounts {
            enrolled += u64::from(account.is_enrolled());
            disputed += u64::from(!account.disputes.is_empty());
            passwords +=
                u64::from(account.temporary_password.is_some_and(|it| it.period.holds(now)));
        }
    }
    page.one("users_enrolled", "Users with a PIN.", enrolled);
    page.one("users_disputed", "Users with a dispute that no admin has cleared.", disputed);
    page.one("temporary_passwords", "Temporary passwords in force.", passwords);
    Ok(())
}
