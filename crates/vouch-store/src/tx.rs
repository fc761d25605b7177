//! One transaction, and the records in it.

use std::collections::BTreeSet;
use std::panic::resume_unwind;
use std::rc::Rc;
use std::time::SystemTime;

use vouch_core::{Error, Record, Records, Result};
use vouch_types::{Entry, Event, Login, Origin, Secret, Time};

use crate::engine::{Param, Row, Sql};
use crate::known::{Ahead, Body, Held, Known};
use crate::log::Chain;
use crate::unsent::{Unsent, Write};
use crate::{Link, MasterKey, damaged, schema};

const MAX_UNSENT: usize = 1000;
/// Room for all that one batch of an import fetches ahead.
const MAX_KNOWN: usize = 20_000;
/// PostgreSQL indexes nothing much longer.
const MAX_NAME_BYTES: usize = 2000;

pub struct Tx<'a> {
    sql: Box<dyn Sql + 'a>,
    pub(crate) key: &'a MasterKey,
    origin: &'a Origin,
    now: Time,
    /// Present exactly in a transaction that may write.
    chain: Option<Chain>,
    chain_changed: bool,
    news: Vec<Entry>,
    /// It has every record that is unsent.
    known: Known,
    unsent: Unsent,
    /// Its writes stay in `known`, and never reach the database.
    is_imagined: bool,
    /// Some writes may be lost, so no others must be committed.
    failure: Option<Error>,
}

pub struct Mark {
    depth: usize,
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
            known: Known::default(),
            unsent: Unsent::default(),
            is_imagined: false,
            failure: None,
        }
    }

    /// Reading the chain first also stops a server that missed a key rotation from writing.
    pub(crate) fn for_writing(
        sql: Box<dyn Sql + 'a>,
        key: &'a MasterKey,
        origin: &'a Origin,
        mut ahead: Ahead,
    ) -> Result<Self> {
        let mut tx = Self::new(sql, key, origin);
        ahead.get::<Chain>(Chain::KEY);
        tx.fetch(&ahead)?;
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

    pub(crate) fn imagined(self) -> Self {
        Self { is_imagined: true, ..self }
    }

    /// Runs one of several jobs that share the transaction. If it fails, it leaves nothing.
    pub(crate) fn run_job<T>(
        &mut self,
        origin: &'a Origin,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Vec<Entry>, Link)> {
        (self.origin, self.now) = (origin, SystemTime::now().into());
        let mark = self.mark();
        let done = work(self).or_else(|error| self.undo_to(mark).and(Err(error)));
        self.unsent.drop_marks();
        Ok((done?, std::mem::take(&mut self.news), self.head()?))
    }

    /// The database, with all that has been written so far. Whoever changes `records` through it
    /// must call [`Self::forget`].
    pub(crate) fn sql(&mut self) -> Result<&mut (dyn Sql + 'a)> {
        if self.is_imagined {
            return Err(Error::Unavailable(
                "this dry run reads only by key, owner and helper".to_owned(),
            ));
        }
        if self.failure.is_none() {
            self.failure = self.unsent.send(&mut *self.sql, self.key).err();
        }
        self.failure.clone().map_or(Ok(&mut *self.sql), Err)
    }

    pub(crate) fn forget(&mut self) -> Result<()> {
        self.sql()?;
        self.known = Known::default();
        Ok(())
    }

    fn keep_small(&mut self) -> Result<()> {
        match self.is_imagined {
            false if self.known.len() > MAX_KNOWN => self.forget(),
            false if self.unsent.len() > MAX_UNSENT => self.sql().map(drop),
            _ => Ok(()),
        }
    }

    pub(crate) fn write(&mut self, write: Write) -> Result<()> {
        if !self.is_imagined {
            self.unsent.push(write);
        }
        self.keep_small()
    }

    /// Reads these records in one round trip, where round trips cost anything.
    pub fn fetch(&mut self, Ahead { keys, owners }: &Ahead) -> Result<()> {
        let sql = "SELECT name, sealed, owner, kind FROM records WHERE kind = $1 AND name = $2
            UNION ALL SELECT name, sealed, owner, kind FROM records WHERE kind = $1 AND owner = $3";
        if !self.is_imagined && self.known.len() + keys.len() + 2 * owners.len() > MAX_KNOWN / 2 {
            self.forget()?;
        }
        let none = Param::Text(None);
        let by_key = keys.iter().filter(|(_, name)| can_be_stored(name));
        let by_key = by_key.map(|(kind, name)| vec![(*kind).into(), name.as_str().into(), none]);
        let by_owner =
            owners.iter().map(|(kind, owner)| vec![(*kind).into(), none, owner.as_str().into()]);
        let Some(rows) = self.sql.query_each(sql, &Vec::from_iter(by_key.chain(by_owner)))? else {
            return Ok(());
        };
        let kinds = BTreeSet::from_iter(keys.iter().chain(owners).map(|(kind, _)| *kind));
        for row in &rows {
            if let Some(kind) = kinds.get(row.text(3)?) {
                self.known.learn(kind, row.text(0)?, Some(held(row)?));
            }
        }
        keys.iter().for_each(|(kind, name)| self.known.learn(kind, name, None));
        owners.iter().for_each(|(kind, owner)| self.known.learn_whole(kind, owner));
        Ok(())
    }

    fn open<R: Record>(&self, name: &str, held: &Held) -> Result<R> {
        match &held.body {
            Body::Plain(plain) => parse(name, plain),
            Body::Sealed(sealed) => parse(name, &unseal::<R>(self.key, name, sealed)?),
        }
    }

    fn change<R: Record>(&mut self, record: &R, plain: Option<Secret>) -> Result<()> {
        self.chain.as_ref().ok_or_else(read_only)?;
        let (kind, name) = (R::KIND, record.key());
        // The database would refuse it too, but along with every other job's writes.
        if !can_be_stored(&name) {
            return Err(Error::Invalid(format!("No {kind} record can have that name.")));
        }
        let [owner, helper] = [record.user(), record.helper()].map(|it| it.map(Login::to_string));
        let held = plain.map(|plain| Rc::new(Held { owner, body: Body::Plain(plain) }));
        self.known.set(kind, &name, held.clone());
        self.write(Write::Record { kind, name, helper, due: record.due().map(Time::millis), held })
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
        let news = std::mem::take(&mut self.news);
        self.into_sql()?.commit()?;
        Ok((news, chain.head))
    }

    pub(crate) fn into_sql(mut self) -> Result<Box<dyn Sql + 'a>> {
        self.sql()?;
        Ok(self.sql)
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

    /// Marks a point to which [`Self::undo_to`] can return.
    pub fn mark(&mut self) -> Mark {
        Mark { depth: self.unsent.mark(), chain: self.chain.clone(), news: self.news.len() }
    }

    pub fn undo_to(&mut self, mark: Mark) -> Result<()> {
        self.chain = mark.chain;
        self.news.truncate(mark.news);
        match self.unsent.undo_to(mark.depth, &mut *self.sql) {
            Ok(true) => self.forget(),
            Ok(false) => Ok(()),
            Err(error) => Err(self.failure.insert(error).clone()),
        }
    }

    /// Up to `limit` records whose keys come after `after`, which is empty for the first page.
    pub fn page<R: Record>(&mut self, after: &str, limit: u32) -> Result<Vec<R>> {
        let sql =
            "SELECT name, sealed FROM records WHERE kind = $1 AND name > $2 ORDER BY name LIMIT $3";
        let (key, rows) =
            (self.key, self.sql()?.query(sql, &[R::KIND.into(), after.into(), limit.into()])?);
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

    /// A page of the owners and helpers of one kind of record. It opens no record, so it is only as
    /// good as the index.
    pub fn people_in<R: Record>(&mut self, after: &str, limit: u32) -> Result<Vec<Login>> {
        let next = |column: &str| {
            format!(
                "SELECT login FROM (SELECT DISTINCT {column} AS login FROM records
                 WHERE kind = $1 AND {column} > $2 ORDER BY 1 LIMIT $3) AS {column}s"
            )
        };
        let sql = format!("{} UNION {} ORDER BY 1 LIMIT $3", next("owner"), next("helper"));
        let rows = self.sql()?.query(&sql, &[R::KIND.into(), after.into(), limit.into()])?;
        rows.iter().map(|row| row.text(0)?.parse().map_err(damaged)).collect()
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
            self.sql()?.query("SELECT count(*) FROM records WHERE kind = $1", &[R::KIND.into()])?;
        rows.first().map_or(Ok(0), |row| row.count(0))
    }

    fn select<R: Record>(&mut self, sql: &str, params: &[Param<'_>]) -> Result<Vec<R>> {
        open_all(self.key, &self.sql()?.query(sql, params)?)
    }

    fn entry(&self, seq: u64, event: Event) -> Entry {
        let event = Event { until: event.until.map(Time::whole_seconds), ..event };
        Entry { seq, time: self.now.whole_seconds(), event, origin: self.origin.clone() }
    }
}

const BY_KEY: &str = "SELECT name, sealed, owner FROM records WHERE kind = $1 AND name = $2";
const BY_OWNER: &str =
    "SELECT name, sealed, owner FROM records WHERE kind = $1 AND owner = $2 ORDER BY name";

fn can_be_stored(name: &str) -> bool {
    name.len() <= MAX_NAME_BYTES && !name.contains('\0')
}

fn held(row: &Row) -> Result<Held> {
    let owner = row.text_or_null(2)?.map(str::to_owned);
    Ok(Held { owner, body: Body::Sealed(row.bytes(1)?.to_vec()) })
}

/// The index columns are not sealed, so what they select is checked against what is.
fn check_index<R: Record>(
    records: Vec<R>,
    login: &Login,
    sealed: fn(&R) -> Option<&Login>,
) -> Result<Vec<R>> {
    if records.iter().any(|record| sealed(record) != Some(login)) {
        return Err(damaged(format!("a {} record was moved to {login}", R::KIND)));
    }
    Ok(records)
}

/// Unsealing is most of the cost of reading a large page.
const WORTH_A_THREAD: usize = 1000;

fn unreadable<R: Record>(name: &str, why: &str) -> Error {
    damaged(format!("the {} record {name:?} {why}", R::KIND))
}

fn unseal<R: Record>(key: &MasterKey, name: &str, sealed: &[u8]) -> Result<Secret> {
    key.unseal(R::KIND, name, sealed)
        .ok_or_else(|| unreadable::<R>(name, "was changed, or is sealed under another master key"))
}

fn parse<R: Record>(name: &str, plain: &Secret) -> Result<R> {
    serde_json::from_slice(plain.expose()).map_err(|_| unreadable::<R>(name, "is malformed"))
}

fn open_all<R: Record>(key: &MasterKey, rows: &[Row]) -> Result<Vec<R>> {
    rows.iter()
        .map(|row| parse(row.text(0)?, &unseal::<R>(key, row.text(0)?, row.bytes(1)?)?))
        .collect()
}

fn read_only() -> Error {
    Error::Unavailable("a write was tried in a transaction that only reads".to_owned())
}

impl Records for Tx<'_> {
    fn get<R: Record>(&mut self, key: &str) -> Result<Option<R>> {
        self.keep_small()?;
        if self.known.get(R::KIND, key).is_none() && can_be_stored(key) {
            let row = self.sql.query(BY_KEY, &[R::KIND.into(), key.into()])?.pop();
            self.known.learn(R::KIND, key, row.as_ref().map(held).transpose()?);
        }
        self.known.get(R::KIND, key).flatten().map(|held| self.open(key, &held)).transpose()
    }

    fn of_user<R: Record>(&mut self, user: &Login) -> Result<Vec<R>> {
        self.keep_small()?;
        let owner = user.as_str();
        if self.known.of_owner(R::KIND, owner).is_none() {
            for row in self.sql.query(BY_OWNER, &[R::KIND.into(), owner.into()])? {
                self.known.learn(R::KIND, row.text(0)?, Some(held(&row)?));
            }
            self.known.learn_whole(R::KIND, owner);
        }
        let all = self.known.of_owner(R::KIND, owner).unwrap_or_default();
        let records =
            all.iter().map(|(name, held)| self.open(name, held)).collect::<Result<_>>()?;
        check_index(records, user, R::user)
    }

    fn of_helper<R: Record>(&mut self, helper: &Login) -> Result<Vec<R>> {
        let sql =
            "SELECT name, sealed, owner FROM records WHERE kind = $1 AND helper = $2 ORDER BY name";
        let sent = if self.is_imagined { &mut *self.sql } else { self.sql()? };
        let mut records = Vec::new();
        for row in sent.query(sql, &[R::KIND.into(), helper.as_str().into()])? {
            self.known.learn(R::KIND, row.text(0)?, Some(held(&row)?));
            records.extend(self.get(row.text(0)?)?);
        }
        check_index(records, helper, R::helper)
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
        self.change(record, Some(Secret::new(serde_json::to_vec(record).map_err(damaged)?)))
    }

    fn delete<R: Record>(&mut self, record: &R) -> Result<()> {
        self.change(record, None)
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
