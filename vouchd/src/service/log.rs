//! Reading the log.

use std::collections::BTreeMap;
use std::time::Duration;

use vouch_core::state::Tenure;
use vouch_proto::{LogQuery, Outcome, reply};
use vouch_store::{Page, Tx};
use vouch_types::{Entry, Login};

use super::{Service, done, who};
use crate::call::conversation::{Result, Stop, Woken};
use crate::parts::store::Rules;

const PAGE: u32 = 500;
const MAX_LAST: u32 = 10_000;
const POLL: Duration = Duration::from_millis(250);

/// The entries as `reader` may see them; an admin, who is `None`, sees all. Why an attempt
/// failed is kept from its owner until her next success, and from her helper for good.
pub(super) fn lines(
    rules: &mut Rules<'_, '_>,
    reader: Option<&Login>,
    entries: Vec<Entry>,
) -> vouch_core::Result<Vec<reply::LogLine>> {
    let account = reader.map(|reader| rules.account(reader)).transpose()?;
    let line = |mut entry: Entry| {
        if let Some(account) = &account {
            let is_own = entry.event.subject() == account.name_at(entry.seq).as_ref();
            if entry.seq > account.last_success || !is_own {
                entry.event.hide_private();
            }
        }
        reply::LogLine { text: entry.sentence(), entry }
    };
    let is_hers = |entry: &Entry| account.as_ref().is_none_or(|it| it.is_named_in(entry));
    Ok(entries.into_iter().filter(is_hers).map(line).collect())
}

/// The page once for each name that its user has had. Only an admin sees what
/// was logged under her name before it was hers.
fn by_name(
    rules: &mut Rules<'_, '_>,
    page: &Page,
    is_admin: bool,
) -> vouch_core::Result<Vec<Page>> {
    let Some(user) = &page.user else { return Ok(vec![page.clone()]) };
    let part = |Tenure { login, after, through }| {
        if is_admin && login == *user {
            return page.clone();
        }
        Page { user: Some(login), after: page.after.max(after), through, ..page.clone() }
    };
    Ok(rules.account(user)?.tenures().map(part).collect())
}

/// What `scan` finds under each name, oldest first. It may be more than the page's limit.
fn entries(
    rules: &mut Rules<'_, '_>,
    page: &Page,
    is_admin: bool,
    scan: fn(&mut Tx<'_>, &Page) -> vouch_core::Result<Vec<Entry>>,
) -> vouch_core::Result<Vec<Entry>> {
    let mut all = BTreeMap::new();
    for part in by_name(rules, page, is_admin)? {
        all.extend(scan(rules.records, &part)?.into_iter().map(|entry| (entry.seq, entry)));
    }
    Ok(all.into_values().collect())
}

impl Service<'_> {
    pub(super) async fn log(&mut self, query: &LogQuery) -> Result<Outcome> {
        let is_admin = self.call.caller.is_admin();
        let (user, visit) = if is_admin && self.call.hello.user.is_none() {
            (None, None)
        } else {
            self.reader_and_visit().await.map(|(user, visit)| (Some(user), visit))?
        };
        let reader = user.clone().filter(|_| !is_admin);
        let mut page = Page {
            user,
            since: query.since.unwrap_or_default().whole_seconds(),
            after: 0,
            through: None,
            limit: PAGE,
        };
        if let Some(last) = query.last {
            page.after = self.before_last(&page, last, is_admin).await?;
        }
        loop {
            let (wanted, reader, visit) = (page.clone(), reader.clone(), visit.clone());
            let (mut lines, next, more) = self
                .read(move |rules| {
                    if let Some((user, place)) = reader.as_ref().zip(visit)
                        && !rules.account(user)?.has_visited(&place, rules.now)
                    {
                        return Err(who::visit_ended());
                    }
                    let mut entries = entries(rules, &wanted, is_admin, |tx, it| tx.entries(it))?;
                    entries.truncate(PAGE as usize);
                    let last = entries
                        .last()
                        .filter(|_| entries.len() == PAGE as usize)
                        .map(|entry| entry.seq);
                    Ok((
                        lines(rules, reader.as_ref(), entries)?,
                        last.map_or_else(|| rules.records.head().map(|head| head.seq), Ok)?,
                        last.is_some(),
                    ))
                })
                .await?;
            if self.call.hello.revision == 0 {
                lines.iter_mut().for_each(|line| line.entry.event.use_first_words());
            }
            self.talk.past_return();
            self.talk.rows(lines).await?;
            page.after = next;
            if !more && (!query.follow || self.talk.pause(POLL).await? == Woken::ByCancel) {
                return done();
            }
        }
    }

    /// The entry after which the newest `last` of the page come.
    async fn before_last(&mut self, page: &Page, last: u32, is_admin: bool) -> Result<u64> {
        if last > MAX_LAST {
            return Err(Stop::invalid(format!(
                "--last takes at most {MAX_LAST}; for more, use --since."
            )));
        }
        let page = Page { limit: last + 1, ..page.clone() };
        self.read(move |rules| {
            let newest = entries(rules, &page, is_admin, |tx, it| tx.newest_entries(it))?;
            Ok(newest.iter().nth_back(last as usize).map_or(0, |entry| entry.seq))
        })
        .await
    }
}
