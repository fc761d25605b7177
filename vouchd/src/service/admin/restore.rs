//! `vouchctl restore`: check the backup, keep a copy of the store, and then replace its records
//! in one transaction. `vouch_core::restore` says what may come back.

use std::io::Write;
use std::path::Path;

use vouch_core::restore::{self, Since};
use vouch_core::state::{Account, Relation, Retired, Rollout, Token, Vouching};
use vouch_core::{Error, Record, Records};
use vouch_proto::reply::{HelperFor, Restored};
use vouch_proto::{Chunk, MAX_BACKUP_BYTES, Outcome, Step};
use vouch_store::engine::Sqlite;
use vouch_store::files::{self, cannot};
use vouch_store::{Audit, Flaw, Link, MasterKey, Store, Tx};
use vouch_types::{Algorithm, Event, Kind, Origin, Secret};

use crate::call::conversation::{Result, Stop, reply};
use crate::chores::binding;
use crate::parts::store::Rules;
use crate::parts::store::state_dir::{self, Scratch};
use crate::runtime::blocking;
use crate::service::Service;

impl Service<'_> {
    pub(super) async fn restore(&mut self, key: Option<Secret>) -> Result<Outcome> {
        let key = match key {
            Some(text) => MasterKey::parse(text.expose())
                .ok_or_else(|| Stop::invalid("A master key is one line of 64 hex digits."))?,
            None => self.daemon.store.master_key(),
        };
        let scratch = Scratch::new(&self.daemon.config)?;
        let path = scratch.0.join("backup");
        self.receive_file(&path).await?;
        let backup = self.talk.during(|| (0, 0), blocking(move || verified(&path, key))).await;
        let backup = backup.map_err(|why| {
            Stop::invalid(format!("That backup cannot be used, and nothing was restored: {why}."))
        })?;

        let replaced = state_dir::dated(&self.daemon.config, "vouch.db.until");
        self.snapshot(replaced.clone()).await?;
        let restored = self.daemon.write(&self.origin, move |rules| {
            backup.read(&Origin::default(), |backup| replace(rules, backup))
        });
        let restored = self.talk.during(|| (0, 0), restored).await?;
        // If the directory is down, a later pass does this.
        drop(self.talk.during(|| (0, 0), binding::bind_all(self.daemon)).await);
        reply(&Restored { replaced: replaced.display().to_string(), ..restored })
    }

    async fn receive_file(&mut self, path: &Path) -> Result<()> {
        let (mut file, mut bytes) = (files::draft(path).map_err(cannot("create", path))?, 0);
        self.talk.send(&Step::Send).await?;
        while let Some(chunks) = self.talk.batch::<Chunk>().await? {
            bytes += chunks.iter().map(|chunk| chunk.len() as u64).sum::<u64>();
            if bytes > MAX_BACKUP_BYTES {
                return Err(Stop::invalid("A backup has at most 64 GiB."));
            }
            let written = tokio::task::block_in_place(|| {
                chunks.iter().try_for_each(|chunk| file.write_all(chunk.expose()))
            });
            written.map_err(cannot("write", path))?;
        }
        Ok(())
    }
}

fn flaw(tx: &mut Tx<'_>, through: Option<Link>) -> vouch_core::Result<Option<Flaw>> {
    let mut audit = Audit::against(through);
    while audit.advance(tx)? {}
    Ok(audit.flaw)
}

fn verified(path: &Path, key: MasterKey) -> vouch_core::Result<Store> {
    let unreadable = |_| Error::Invalid("it is damaged, or is not a backup of Vouch".to_owned());
    let engine = Sqlite::open(path).map_err(unreadable)?;
    if !Store::opens_with(&engine, &key).map_err(unreadable)? {
        return Err(Error::Invalid(
            "it was made under another master key; name that one with --key-file".to_owned(),
        ));
    }
    let backup = Store::open(engine, key)?;
    let checked =
        backup.read(&Origin::default(), |tx| tx.check_records().and_then(|()| flaw(tx, None)));
    match checked.map_err(unreadable)? {
        Some(flaw) => Err(Error::Invalid(format!("its log {}", flaw.what))),
        None => Ok(backup),
    }
}

fn replace(rules: &mut Rules<'_, '_>, backup: &mut Tx<'_>) -> vouch_core::Result<Restored> {
    rules.records.drop_unreadable()?;
    // A restore must not be a way to erase what happened since the backup.
    let log_kept = match flaw(rules.records, Some(backup.head()?)) {
        Err(Error::Invalid(_pruned_past_it)) => flaw(rules.records, None)?.is_none(),
        found => found?.is_none(),
    };
    let mut restored =
        Restored { log_kept, rollout_open: rules.is_rollout_open()?, ..Restored::default() };
    for under_way in rules.records.filter(|vouching: &Vouching| vouching.ending().is_none())? {
        rules.withdraw(under_way.id)?;
    }
    let live = &mut *rules.records;
    if !log_kept {
        // Vouchings are numbered by their log, and so go with it.
        live.replace_log(backup)?;
        live.each(|live, vouching: Vouching| live.delete(&vouching))?;
        backup.each(|_, each: Vouching| each.ending().map_or(Ok(()), |_| live.put(&each)))?;
    }
    let backup_ends = backup.last_entry()?;
    restored.helpers_back = helpers_back(live, backup)?;
    clear_newer(live, backup)?;
    backup.each(|_, account: Account| {
        let later = rules.records.get(&account.key())?;
        if later.as_ref().is_some_and(|later| restore::brings_old_pin_back(&account, later)) {
            restored.pins_back.push(account.login.clone());
        }
        let mut account = restore::account(account, later.as_ref());
        later.iter().for_each(|later| restore::follow_owner(&mut account, later, backup_ends));
        restored.suspended.extend(account.suspension.map(|_| account.login.clone()));
        rules.store_with_bindings(&account)
    })?;
    backup.each(|_, token: Token| restore_token(rules, token, &mut restored))?;
    let live = &mut *rules.records;
    live.adopt_lasting(backup, &[Account::KIND, Token::KIND, Rollout::KIND])?;
    live.log(
        Event::new(Kind::Restored).with_detail(format!("its log ends at {}", backup.head()?)),
    )?;
    Ok(restored)
}

/// A store that does not know the asker is a new one, and has removed nobody.
fn helpers_back(live: &mut Tx<'_>, backup: &mut Tx<'_>) -> vouch_core::Result<Vec<HelperFor>> {
    let mut back = Vec::new();
    backup.each(|_, old: Relation| {
        let later = live.get::<Relation>(&old.key())?;
        if live.get::<Account>(old.asker.as_str())?.is_some()
            && restore::brings_helper_back(&old, later.as_ref())
        {
            back.push(HelperFor { helper: old.helper, asker: old.asker });
        }
        Ok(())
    })?;
    Ok(back)
}

/// Takes away the accounts and tokens that the backup lacks, and every relation.
fn clear_newer(live: &mut Tx<'_>, backup: &mut Tx<'_>) -> vouch_core::Result<()> {
    let last_entry = live.last_entry()?;
    live.each(|live, account: Account| match backup.get::<Account>(&account.key())? {
        None => live.put(&restore::newer_account(&account, last_entry)),
        Some(_) => Ok(()),
    })?;
    live.each(|live, token: Token| match backup.get::<Token>(&token.key())? {
        None => retire(live, token),
        Some(_) => Ok(()),
    })?;
    live.each(|live, relation: Relation| live.delete(&relation))
}

fn retire(live: &mut Tx<'_>, token: Token) -> vouch_core::Result<()> {
    live.delete(&token)?;
    live.put(&Retired(token))
}

fn restore_token(
    rules: &mut Rules<'_, '_>,
    token: Token,
    restored: &mut Restored,
) -> vouch_core::Result<()> {
    let live = &mut *rules.records;
    let (held, removed) = (live.get::<Token>(&token.key())?, live.get::<Retired>(&token.key())?);
    let since = Since::of(&token, held.as_ref(), removed.as_ref().map(|Retired(token)| token));
    let (serial, owner, is_known) =
        (token.serial().clone(), token.owner.clone(), since.record_of(&token).is_some());
    let Some(mut token) = restore::token(token, since, live.now()) else {
        restored.backup_codes_dropped.extend(owner);
        return held.map_or(Ok(()), |held| retire(live, held));
    };
    if matches!(since, Since::Removed(_)) {
        restored.tokens_back.push(serial.clone());
    }
    if !is_known && matches!(token.spec().algorithm, Algorithm::Hotp { .. }) {
        restored.counters_behind.push(serial);
    }
    if let Some(displaced) = held.filter(|held| !held.is_same_as(&token)) {
        retire(live, displaced)?;
    }
    if let Some(owner) = owner {
        rules.recall_spent(&mut token, &owner)?;
    }
    rules.records.put(&token)
}
