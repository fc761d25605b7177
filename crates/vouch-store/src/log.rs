//! Appending to the log, and reading it.

use std::fmt;

use data_encoding::{HEXLOWER, HEXLOWER_PERMISSIVE};
use hmac::{Hmac, KeyInit, Mac};
use serde::{Deserialize, Serialize};
use sha2::Sha256;
use vouch_core::{Record, Result};
use vouch_types::{Entry, Kind, Login, Secret, Time};

use crate::engine::{Param, Row};
use crate::schema::VERSION;
use crate::unsent::Write;
use crate::{Tx, damaged, random};

/// An entry's number and MAC, which vouch for it and for all before it. Written `SEQ:HEX`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Link {
    pub seq: u64,
    pub(crate) mac: [u8; 32],
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.seq, HEXLOWER.encode(&self.mac))
    }
}

impl From<Link> for String {
    fn from(link: Link) -> Self {
        link.to_string()
    }
}

impl TryFrom<String> for Link {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let read = |(seq, hex): (&str, &str)| {
            Some(Self {
                seq: seq.parse().ok()?,
                mac: HEXLOWER_PERMISSIVE.decode(hex.as_bytes()).ok()?.try_into().ok()?,
            })
        };
        text.trim()
            .split_once(':')
            .and_then(read)
            .ok_or("a head is a number, a colon and 64 hex digits, as in the journal")
    }
}

/// The two ends of the log, and its key. That key is apart from the master key, so that a
/// rotation leaves every MAC, and every head copied to a journal, as it was.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Chain {
    key: Secret,
    /// Every write reads this record, and format 1 knew this field as `head`. So a server of that
    /// format that was left running fails, where it would have undone what it cannot read.
    #[serde(rename = "newest", alias = "head")]
    pub head: Link,
    /// Of the last write. It stops a server of a later format than 1 in the same way.
    #[serde(default)]
    pub format: u32,
    /// The last entry that was pruned.
    pub checkpoint: Link,
}

impl Record for Chain {
    const KIND: &'static str = "chain";

    fn key(&self) -> String {
        Self::KEY.to_owned()
    }
}

/// A log row without its MAC. The MAC covers the index columns too, or an entry could be hidden
/// from the user whom it concerns.
pub(crate) struct Line<'a> {
    pub seq: u64,
    pub at: i64,
    pub subject: Option<&'a str>,
    pub helper: Option<&'a str>,
    pub entry: &'a str,
}

impl Chain {
    pub const KEY: &str = "log";

    pub fn new() -> Result<Self> {
        Ok(Self {
            key: random(32)?,
            head: Link::default(),
            format: VERSION,
            checkpoint: Link::default(),
        })
    }

    fn mac(&self, parts: &[&[u8]]) -> [u8; 32] {
        let mut mac = Hmac::<Sha256>::new_from_slice(self.key.expose())
            .expect("HMAC takes a key of any length");
        for part in parts {
            mac.update(&(part.len() as u64).to_be_bytes());
            mac.update(part);
        }
        mac.finalize().into_bytes().into()
    }

    pub fn link(&self, previous: &Link, line: &Line<'_>) -> Link {
        let [subject, helper] =
            [line.subject, line.helper].map(|name| name.unwrap_or(":").as_bytes());
        let parts: [&[u8]; 6] = [
            &previous.mac,
            &line.seq.to_be_bytes(),
            &line.at.to_be_bytes(),
            subject,
            helper,
            line.entry.as_bytes(),
        ];
        Link { seq: line.seq, mac: self.mac(&parts) }
    }
}

/// Which entries to read.
#[derive(Clone, Debug, Default)]
pub struct Page {
    /// Only those in which this user is subject or helper.
    pub user: Option<Login>,
    pub since: Time,
    /// Only those with a higher number.
    pub after: u64,
    /// Only those with no higher number than this.
    pub through: Option<u64>,
    pub limit: u32,
}

impl Tx<'_> {
    pub(crate) fn append(&mut self, entry: &Entry) -> Result<()> {
        let line = Line {
            seq: entry.seq,
            at: entry.time.millis(),
            subject: entry.event.subject().map(Login::as_str),
            helper: entry.event.helper.as_ref().map(Login::as_str),
            entry: &serde_json::to_string(entry).map_err(damaged)?,
        };
        let chain = self.chain_mut()?;
        chain.head = chain.link(&chain.head, &line);
        let (Line { seq, at, subject, helper, entry }, mac) = (line, chain.head.mac);
        let [subject, helper] = [subject, helper].map(|name| name.map(str::to_owned));
        self.write(Write::Line { seq, at, subject, helper, entry: entry.to_owned(), mac })
    }

    pub fn head(&mut self) -> Result<Link> {
        Ok(self.chain()?.head)
    }

    /// Stands for a name that must not be stored. It is too short to give the name away even
    /// to someone with the key.
    pub fn short_digest(&mut self, name: &str) -> Result<u16> {
        let [high, low, ..] = self.chain()?.mac(&[name.as_bytes()]);
        Ok(u16::from_be_bytes([high, low]))
    }

    pub fn entry_at(&mut self, seq: u64) -> Result<Option<Entry>> {
        self.sql()?
            .query("SELECT seq, entry FROM log WHERE seq = $1", &[seq.into()])?
            .first()
            .map(parse)
            .transpose()
    }

    /// Every entry of one kind, oldest first. It reads the whole log.
    pub fn entries_of_kind(&mut self, kind: Kind) -> Result<Vec<Entry>> {
        let pattern = format!("%\"event\":\"{kind}\"%");
        let sql = "SELECT seq, entry FROM log WHERE entry LIKE $1 ORDER BY seq";
        self.sql()?.query(sql, &[pattern.as_str().into()])?.iter().map(parse).collect()
    }

    /// The oldest entries of the page, oldest first.
    pub fn entries(&mut self, page: &Page) -> Result<Vec<Entry>> {
        self.scan(page, "ASC")
    }

    /// The newest entries of the page, newest first.
    pub fn newest_entries(&mut self, page: &Page) -> Result<Vec<Entry>> {
        self.scan(page, "DESC")
    }

    fn scan(&mut self, page: &Page, order: &str) -> Result<Vec<Entry>> {
        let through = page.through.unwrap_or(i64::MAX as u64);
        let mut params: Vec<Param<'_>> =
            vec![page.after.into(), through.into(), page.since.millis().into()];
        params.extend(page.user.as_ref().map(|user| Param::from(user.as_str())));
        params.push(page.limit.into());
        let first = format!("ORDER BY seq {order} LIMIT ${}", params.len());
        let select = |party: &str| {
            format!(
                "SELECT seq, entry FROM log WHERE seq > $1 AND seq <= $2 AND at >= $3 {party} {first}"
            )
        };
        let sql = if page.user.is_some() {
            // As a union, each half walks its own index.
            let (own, helped) = (select("AND subject = $4"), select("AND helper = $4"));
            format!("SELECT * FROM ({own}) AS own UNION SELECT * FROM ({helped}) AS helped {first}")
        } else {
            select("")
        };
        self.sql()?.query(&sql, &params)?.iter().map(parse).collect()
    }
}

fn parse(row: &Row) -> Result<Entry> {
    let seq = row.int(0)?;
    let entry = serde_json::from_str::<Entry>(row.text(1)?)
        .ok()
        .filter(|entry| entry.seq.try_into() == Ok(seq));
    entry
        .ok_or_else(|| damaged(format!("log entry {seq} was changed; run `vouchctl audit verify`")))
}
