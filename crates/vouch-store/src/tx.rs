//! One transaction, and the records in it.

use std::panic::resume_unwind;
use std::time::SystemTime;

use vouch_core::{Error, Record, Records, Result};
use vouch_types::{Entry, Event, Login, Origin, Secret, Time};
use zeroize::Zeroizing;

use crate::engine::{Param, Row, Sql};
use crate::log::Chain;
use crate::recent::Recent;
use crate::{Link, MasterKey, damaged, schema};

pub struct Tx<'a> {
    pub(crate) sql: Box<dyn Sql + 'a>,
    pub(crate) key: &'a MasterKey,
    origin: &'a Origin,
    now: Time,
    /// Present exactly in a transaction that may write.
    chain: Option<Chain>,
    chain_changed: bool,
    news: Vec<Entry>,
    /// Whatever changes `records` other than by `put` and `delete` must clear it.
    pub(crate) recent: Recent,
}

pub struct Mark {
    chain: Option<Chain>,
    news: usize,
}

impl<'a> Tx<'a> {
    pub(crate) fn new(sql: Box<dyn Sql + 'a>, key: &'a MasterKey, origin: &'a Origin) -> Self {
        Self {
            sql,
            key,
            origin,
            now: SystemTime::now().into(),
            chain: None,
            chain_changed: false,
            news: Vec::new(),
            recent: Recent::default(),
        }
    }

    /// Reading the chain first also stops a server that missed a key rotation from writing.
    pub(crate) fn for_writing(
        sql: Box<dyn Sql + 'a>,
        key: &'a MasterKey,
        origin: &'a Origin,
    ) -> Result<Self> {
        let mut tx = Self::new(sql, key, origin);
        let mut chain = tx.chain()?;
        if chain.format > schema::VERSION {
            return Err(schema::too_new(chain.format.into(), schema::VERSION));
        }
        chain.format = schema::VERSION;
        tx.chain = Some(chain);
        // The wait for the write lock is over only now.
        tx.now = SystemTime::now().into();
        Ok(tx)
    }

    pub(crate) fn start_chain(&mut self, chain: Chain) {
        (self.chain, self.chain_changed) = (Some(chain), true);
    }

    pub(crate) fn chain(&mut self) -> Result<Chain> {
        match &self.chain {
            Some(chain) => Ok(chain.clone()),
            None => self.get(Chain::KEY)?.ok_or_else(|| damaged("the log's head is missing")),
        }
    }

    pub(crate) fn chain_mut(&mut self) -> Result<&mut Chain> {
        self.chain_changed = true;
        self.chain.as_mut().ok_or_else(read_only)
    }

    pub(crate) fn has_right_key(&mut self) -> Result<bool> {
        let rows = self.sql.query(BY_KEY, &[Chain::KIND.into(), Chain::KEY.into()])?;
        let row = rows.first().ok_or_else(|| damaged("the log's head is missing"))?;
        Ok(self.key.unseal(Chain::KIND, Chain::KEY, row.bytes(1)?).is_some())
    }

    pub(crate) fn commit(mut self) -> Result<(Vec<Entry>, Link)> {
        let chain = self.chain()?;
        if self.chain_changed {
            self.put(&chain)?;
        }
        self.sql.commit()?;
        Ok((self.news, chain.head))
    }

    pub fn now(&self) -> Time {
        self.now
    }

    pub fn origin(&self) -> &'a Origin {
        self.origin
    }

    /// What this transaction has logged so far, and its alerts, whose `seq` is 0.
    pub fn news(&self) -> &[Entry] {
        &self.news
    }

    /// Marks a point to which [`Self::undo_to`] can return. Marks do not nest.
    pub fn mark(&mut self) -> Result<Mark> {
        self.sql.execute("SAVEPOINT mark", &[])?;
        Ok(Mark { chain: self.chain.clone(), news: self.news.len() })
    }

    pub fn undo_to(&mut self, mark: Mark) -> Result<()> {
        self.sql.execute("ROLLBACK TO SAVEPOINT mark", &[])?;
        self.chain = mark.chain;
        self.recent.forget();
        self.news.truncate(mark.news);
        Ok(())
    }

    /// Up to `limit` records whose keys come after `after`, which is empty for the first page.
    pub fn page<R: Record>(&mut self, after: &str, limit: u32) -> Result<Vec<R>> {
        let sql =
            "SELECT name, sealed FROM records WHERE kind = $1 AND name > $2 ORDER BY name LIMIT $3";
        let (rows, key) =
            (self.sql.query(sql, &[R::KIND.into(), after.into(), limit.into()])?, self.key);
        if rows.len() < WORTH_A_THREAD {
            return open_all(key, &rows);
        }
        let (first, second) = rows.split_at(rows.len() / 2);
        std::thread::scope(|scope| {
            let second = scope.spawn(|| open_all(key, second));
            let mut records = open_all(key, first)?;
            records.extend(second.join().unwrap_or_else(|panic| resume_unwind(panic))?);
            Ok(records)
        })
    }

    /// Hands every record of one kind to `take`, which may change or delete it.
    pub fn each<R: Record>(
        &mut self,
        mut take: impl FnMut(&mut Self, R) -> Result<()>,
    ) -> Result<()> {
        const PAGE: u32 = 2000;
        let mut page: Vec<R> = self.page("", PAGE)?;
        while let Some(last) = page.last().map(R::key) {
            page.into_iter().try_for_each(|record| take(self, record))?;
            page = self.page(&last, PAGE)?;
        }
        Ok(())
    }

    /// The records of one kind that pass `keep`.
    pub fn filter<R: Record>(&mut self, keep: impl Fn(&R) -> bool) -> Result<Vec<R>> {
        let mut kept = Vec::new();
        self.each(|_, record: R| {
            kept.extend(Some(record).filter(&keep));
            Ok(())
        })?;
        Ok(kept)
    }

    pub fn count<R: Record>(&mut self) -> Result<u64> {
        let rows =
            self.sql.query("SELECT count(*) FROM records WHERE kind = $1", &[R::KIND.into()])?;
        rows.first().map_or(Ok(0), |row| row.count(0))
    }

    fn select<R: Record>(&mut self, sql: &str, params: &[Param<'_>]) -> Result<Vec<R>> {
        open_all(self.key, &self.sql.query(sql, params)?)
    }

    /// The index columns are not sealed, so what they select is checked against what is.
    fn indexed<R: Record>(
        &mut self,
        sql: &str,
        login: &Login,
        sealed: fn(&R) -> Option<&Login>,
    ) -> Result<Vec<R>> {
        let records = self.select(sql, &[R::KIND.into(), login.as_str().into()])?;
        if records.iter().any(|record| sealed(record) != Some(login)) {
            return Err(damaged(format!("a {} record was moved to {login}", R::KIND)));
        }
        Ok(records)
    }

    fn entry(&self, seq: u64, event: Event) -> Entry {
        let event = Event { until: event.until.map(Time::whole_seconds), ..event };
        Entry { seq, time: self.now.whole_seconds(), event, origin: self.origin.clone() }
    }
}

const BY_KEY: &str = "SELECT name, sealed FROM records WHERE kind = $1 AND name = $2";

/// Unsealing is most of the cost of reading a large page.
const WORTH_A_THREAD: usize = 1000;

fn unreadable<R: Record>(name: &str, why: &str) -> Error {
    damaged(format!("the {} record {name:?} {why}", R::KIND))
}

fn unseal<R: Record>(key: &MasterKey, row: &Row) -> Result<Secret> {
    let name = row.text(0)?;
    key.unseal(R::KIND, name, row.bytes(1)?)
        .ok_or_else(|| unreadable::<R>(name, "was changed, or is sealed under another master key"))
}

fn parse<R: Record>(name: &str, plain: &Secret) -> Result<R> {
    serde_json::from_slice(plain.expose()).map_err(|_| unreadable::<R>(name, "is malformed"))
}

fn open_all<R: Record>(key: &MasterKey, rows: &[Row]) -> Result<Vec<R>> {
    rows.iter().map(|row| parse(row.text(0)?, &unseal::<R>(key, row)?)).collect()
}

fn read_only() -> Error {
    Error::Unavailable("a write was tried in a transaction that only reads".to_owned())
}

impl Records for Tx<'_> {
    fn get<R: Record>(&mut self, key: &str) -> Result<Option<R>> {
        if let Some(plain) = self.recent.get(R::KIND, key) {
            return parse(key, plain).map(Some);
        }
        let Some(row) = self.sql.query(BY_KEY, &[R::KIND.into(), key.into()])?.pop() else {
            return Ok(None);
        };
        let plain = unseal::<R>(self.key, &row)?;
        let record = parse(key, &plain)?;
        self.recent.add(R::KIND, key, plain);
        Ok(Some(record))
    }

    fn of_user<R: Record>(&mut self, user: &Login) -> Result<Vec<R>> {
        self.indexed(
            "SELECT name, sealed FROM records WHERE kind = $1 AND owner = $2 ORDER BY name",
            user,
            R::user,
        )
    }

    fn of_helper<R: Record>(&mut self, helper: &Login) -> Result<Vec<R>> {
        self.indexed(
            "SELECT name, sealed FROM records WHERE kind = $1 AND helper = $2 ORDER BY name",
            helper,
            R::helper,
        )
    }

    fn due<R: Record>(&mut self, now: Time, limit: u32) -> Result<Vec<R>> {
        let sql =
            "SELECT name, sealed FROM records WHERE kind = $1 AND due <= $2 ORDER BY due LIMIT $3";
        let mut due: Vec<R> =
            self.select(sql, &[R::KIND.into(), now.millis().into(), limit.into()])?;
        due.retain(|record| record.due().is_some_and(|due| due <= now));
        Ok(due)
    }

    fn put<R: Record>(&mut self, record: &R) -> Result<()> {
        self.chain.as_ref().ok_or_else(read_only)?;
        let name = record.key();
        let plain = Zeroizing::new(serde_json::to_vec(record).map_err(damaged)?);
        self.recent.change(R::KIND, &name, Some(&plain));
        self.sql.execute(
            "INSERT INTO records (kind, name, owner, helper, due, sealed) VALUES ($1, $2, $3, $4, $5, $6)
             ON CONFLICT (kind, name) DO UPDATE
             SET owner = excluded.owner, helper = excluded.helper, due = excluded.due, sealed = excluded.sealed",
            &[
                R::KIND.into(),
                name.as_str().into(),
                Param::Text(record.user().map(Login::as_str)),
                Param::Text(record.helper().map(Login::as_str)),
                Param::Int(record.due().map(Time::millis)),
                Param::Bytes(&self.key.seal(R::KIND, &name, &plain)?),
            ],
        )
    }

    fn delete<R: Record>(&mut self, record: &R) -> Result<()> {
        self.chain.as_ref().ok_or_else(read_only)?;
        self.recent.change(R::KIND, &record.key(), None);
        self.sql.execute(
            "DELETE FROM records WHERE kind = $1 AND name = $2",
            &[R::KIND.into(), record.key().as_str().into()],
        )
    }

    fn log(&mut self, event: Event) -> Result<u64> {
        let seq = self.chain_mut()?.head.seq + 1;
        let entry = self.entry(seq, event);
        self.append(&entry)?;
        self.news.push(entry);
        Ok(seq)
    }

    fn last_entry(&mut self) -> Result<u64> {
        Ok(self.head()?.seq)
    }

    fn alert(&mut self, event: Event) {
        self.news.push(self.entry(0, event));
    }
}
