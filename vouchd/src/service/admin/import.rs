//! Imports. `vouchctl` has parsed the file; a staff list is one transaction, and tokens go in
//! batches, between which logins have their turn.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use vouch_core::rules::{Identity, Prune, StaffChange, StaffMember, TokenImport};
use vouch_core::state::Account;
use vouch_core::{Error, Records};
use vouch_proto::reply::{Change, ImportVerdict, PeopleChange};
use vouch_proto::{ImportedPerson, ImportedToken, Outcome};
use vouch_types::{Algorithm, Event, Kind, Login, TokenSpec, text};

use crate::call::conversation::Result;
use crate::parts::directory::Everyone;
use crate::parts::store::{Rules, ahead};
use crate::service::{Service, done, status};

/// Records that are fetched together, and tokens that are committed together.
const BATCH: usize = 2000;

fn no_account(name: &str) -> String {
    format!("there is no account named \"{}\"", text::clean(name, 64))
}

impl Service<'_> {
    pub(super) async fn token_import(&mut self, dry_run: bool) -> Result<Outcome> {
        let records: Vec<ImportedToken> = self.talk.records().await?;
        let everyone =
            Everyone::for_names(records.iter().filter(|record| record.user.is_some()).count())
                .await?;
        let (total, mut tokens) = (records.len(), Vec::with_capacity(records.len()));
        for (index, record) in records.into_iter().enumerate() {
            self.talk.heartbeat().await?;
            tokens.push((index, owner(&everyone, &record).await?, record.token));
        }
        let (daemon, origin, count) = (self.daemon, &self.origin, Arc::new(AtomicU64::new(0)));
        let mut tokens = tokens.into_iter();
        let batches = std::iter::from_fn(move || {
            Some(Vec::from_iter(tokens.by_ref().take(BATCH))).filter(|it| !it.is_empty())
        });
        let imported = async {
            let (mut verdicts, counter) = (Vec::with_capacity(total), count.clone());
            if dry_run {
                let each = move |rules: &mut Rules<'_, '_>| {
                    for batch in batches {
                        verdicts.extend(import_tokens(rules, batch, &counter)?);
                    }
                    Ok(verdicts)
                };
                return daemon.imagine(origin, each).await;
            }
            for batch in batches {
                let counter = count.clone();
                let written =
                    daemon.write(origin, move |rules| import_tokens(rules, batch, &counter));
                let done = verdicts.len();
                verdicts.extend(written.await.map_err(|error| match done {
                    0 => error,
                    _ => Error::Unavailable(format!(
                        "{error}. The first {done} of {total} tokens are done; import the file again for the rest."
                    )),
                })?);
            }
            Ok(verdicts)
        };
        let progress = || (count.load(Ordering::Relaxed), total as u64);
        let verdicts = self.talk.during(progress, imported).await?;
        self.talk.rows(verdicts).await?;
        done()
    }

    pub(super) async fn people_import(
        &mut self,
        dry_run: bool,
        prune: Option<Prune>,
        managers_help: bool,
    ) -> Result<Outcome> {
        let records: Vec<ImportedPerson> = self.talk.records().await?;
        let everyone = Everyone::for_names(records.len()).await?;
        let (mut members, mut rows, mut listed) = (Vec::new(), Vec::new(), HashSet::new());
        let sent = records.len();
        for (index, record) in records.into_iter().enumerate() {
            self.talk.heartbeat().await?;
            let mut skip = |detail: String| {
                rows.push(PeopleChange {
                    index: Some(index),
                    login: text::clean(&record.login, 64),
                    change: Change::Skipped,
                    detail,
                });
            };
            let who = identity(&everyone, &record.login).await?;
            // Whoever the file names is not pruned, even if the directory fails to find her.
            let is_first = who
                .as_ref()
                .map(|who| who.login.clone())
                .or_else(|| record.login.parse().ok())
                .is_none_or(|login| listed.insert(login));
            let Some(who) = who.filter(|_| is_first) else {
                skip(if is_first { no_account(&record.login) } else { "listed twice".to_owned() });
                continue;
            };
            let mut manager = None;
            if let Some(name) = record.manager.as_deref().filter(|_| managers_help) {
                manager = identity(&everyone, name).await?;
                if manager.is_none() {
                    skip(format!("the manager is not made a helper: {}", no_account(name)));
                }
            }
            members.push((
                index,
                StaffMember {
                    who,
                    name: record.name,
                    email: record.email,
                    phone: record.phone,
                    teams: BTreeSet::from_iter(record.teams),
                    manager,
                },
            ));
        }
        let (total, count) = (members.len() as u64, Arc::new(AtomicU64::new(0)));
        let counter = count.clone();
        let written = self.daemon.write_unless(dry_run, &self.origin, move |rules| {
            let staff = rules.records.filter(|account: &Account| account.on_staff_list)?;
            let mut unapplied = sent - members.len();
            for (place, &(index, ref member)) in members.iter().enumerate() {
                if place.is_multiple_of(BATCH) {
                    let next = members[place..].iter().take(BATCH);
                    let wanted = next
                        .map(|(_, it)| ahead::imported_person(&it.who, rules.machine))
                        .collect();
                    rules.records.fetch(&wanted)?;
                }
                counter.fetch_add(1, Ordering::Relaxed);
                let (change, detail) = match rules.import_person(member, managers_help)? {
                    StaffChange::Added(detail) => (Change::Added, detail),
                    StaffChange::Changed(detail) => (Change::Changed, detail),
                    StaffChange::Skipped(detail) => {
                        unapplied += 1;
                        (Change::Skipped, detail)
                    }
                    StaffChange::Unchanged => continue,
                };
                rows.push(PeopleChange {
                    index: Some(index),
                    login: member.who.login.to_string(),
                    change,
                    detail,
                });
            }
            rows.sort_by_key(|row| row.index);
            rows.extend(leavers(rules, staff, &listed, prune, unapplied)?);
            let changes = rows
                .iter()
                .filter(|row| !matches!(row.change, Change::Skipped | Change::Missing))
                .count();
            log_count(rules, Kind::PeopleImported, changes)?;
            Ok(rows)
        });
        let rows = self.talk.during(|| (count.load(Ordering::Relaxed), total), written).await?;
        self.talk.rows(rows).await?;
        done()
    }
}

/// Each token has its place in the file, and its [`owner`].
fn import_tokens(
    rules: &mut Rules<'_, '_>,
    batch: Vec<(usize, Result<Option<Identity>, String>, TokenSpec)>,
    count: &AtomicU64,
) -> vouch_core::Result<Vec<ImportVerdict>> {
    let wanted = batch.iter().map(|(_, owner, spec)| {
        ahead::imported_token(
            &spec.serial,
            owner.as_ref().ok().and_then(Option::as_ref),
            rules.machine,
        )
    });
    let (wanted, mut verdicts) = (wanted.collect(), Vec::with_capacity(batch.len()));
    rules.records.fetch(&wanted)?;
    for (index, owner, spec) in batch {
        let serial = spec.serial.clone();
        let (user, state, skipped) = match owner.map(|owner| rules.import_token(spec, owner)) {
            Ok(Ok(TokenImport::Imported(token))) => {
                (token.owner.clone(), Some(status::token_state(&token, rules.now)), None)
            }
            Ok(Ok(TokenImport::Skipped(why))) | Err(why) => (None, None, Some(why)),
            Ok(Err(error)) => return Err(error),
        };
        verdicts.push(ImportVerdict { index, serial, user, state, skipped });
        count.fetch_add(1, Ordering::Relaxed);
    }
    let imported = verdicts.iter().filter(|verdict| verdict.skipped.is_none()).count();
    log_count(rules, Kind::TokensImported, imported).map(|()| verdicts)
}

async fn identity(everyone: &Everyone, name: &str) -> Result<Option<Identity>> {
    Ok(everyone.account(name).await?.map(|(login, uid)| Identity::new(login, uid)))
}

/// Whose token it is to be, or why it is skipped.
async fn owner(
    everyone: &Everyone,
    record: &ImportedToken,
) -> Result<Result<Option<Identity>, String>> {
    if matches!(record.token.algorithm, Algorithm::Securid { .. }) && !vouch_securid::AVAILABLE {
        return Ok(Err("this vouchd was built without the securid feature".to_owned()));
    }
    let Some(user) = &record.user else {
        return Ok(Ok(None));
    };
    for name in std::iter::once(user).chain(&record.user_alias) {
        if let Some(who) = identity(everyone, name).await? {
            return Ok(Ok(Some(who)));
        }
    }
    Ok(Err(no_account(user)))
}

/// People who were on an earlier staff list and are not on this one. Nobody else is ever pruned.
fn leavers(
    rules: &mut Rules<'_, '_>,
    mut staff: Vec<Account>,
    listed: &HashSet<Login>,
    prune: Option<Prune>,
    unapplied: usize,
) -> vouch_core::Result<Vec<PeopleChange>> {
    let before = staff.len();
    staff.retain(|account| !listed.contains(&account.login));
    prune.map(|prune| prune.check(before, staff.len(), unapplied)).transpose()?;
    let change = if prune.is_some() { Change::Removed } else { Change::Missing };
    let mut rows = Vec::new();
    for account in staff {
        let uid = account.binding(rules.machine).map(|binding| binding.uid);
        let login = account.login;
        if prune.is_some() {
            rules.remove_user(&login, uid)?;
        }
        rows.push(PeopleChange {
            index: None,
            login: login.into(),
            change,
            detail: "no longer among the file's staff".to_owned(),
        });
    }
    Ok(rows)
}

/// An import that changes nothing leaves no trace.
fn log_count(rules: &mut Rules<'_, '_>, kind: Kind, count: usize) -> vouch_core::Result<()> {
    if count > 0 {
        rules.records.log(Event { count: Some(count as u64), ..Event::new(kind) })?;
    }
    Ok(())
}
