//! Checking the log's chain, and pruning it.

use vouch_core::{Error, Records, Result};
use vouch_types::{Event, Kind, Time};

use crate::engine::Row;
use crate::log::{Chain, Line};
use crate::{Link, Tx, damaged};

/// Entries read in one transaction, which bounds memory.
const BATCH: u32 = 2000;

/// The first thing wrong with the log.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Flaw {
    pub seq: u64,
    pub what: String,
}

impl Flaw {
    fn at(seq: u64, what: &str) -> Self {
        Self { seq, what: format!("entry {seq} {what}") }
    }
}

/// A check of the whole log, made a batch at a time while the daemon goes on writing.
#[derive(Clone, Debug, Default)]
pub struct Audit {
    /// A copy of an earlier head, which the chain must pass through.
    copy: Option<Link>,
    /// The last entry found good.
    pub reached: Link,
    pub checked: u64,
    pub head: Link,
    pub checkpoint: u64,
    pub flaw: Option<Flaw>,
}

impl Audit {
    pub fn against(copy: Option<Link>) -> Self {
        Self { copy, ..Self::default() }
    }

    /// Checks the next batch, and says whether there is more to do.
    pub fn advance(&mut self, tx: &mut Tx<'_>) -> Result<bool> {
        let chain = tx.chain()?;
        (self.head, self.checkpoint) = (chain.head, chain.checkpoint.seq);
        if self.reached.seq < self.checkpoint {
            if self.copy.is_some_and(|copy| (self.reached.seq..self.checkpoint).contains(&copy.seq))
            {
                return Err(Error::Invalid(format!(
                    "That head has been pruned. Use one from entry {} on.",
                    self.checkpoint
                )));
            }
            self.reached = chain.checkpoint;
        }
        // From the checkpoint, start at the very first row: one slipped in behind it would show.
        let rows = tx.lines_after(if self.reached == chain.checkpoint {
            i64::MIN
        } else {
            self.reached.seq.cast_signed()
        })?;
        let more = rows.len() == BATCH as usize;
        self.flaw = self.walk(&chain, &rows, more).err();
        Ok(more && self.flaw.is_none())
    }

    fn walk(&mut self, chain: &Chain, rows: &[Row], more: bool) -> Result<(), Flaw> {
        self.compare_copy()?;
        for row in rows {
            self.reached = follow(chain, &self.reached, row)?;
            self.checked += 1;
            self.compare_copy()?;
        }
        let next = self.reached.seq + 1;
        match self.copy {
            _ if more => Ok(()),
            _ if self.reached.seq < chain.head.seq => {
                Err(Flaw::at(next, "was removed, with all after it"))
            }
            _ if self.reached != chain.head => {
                Err(Flaw::at(self.reached.seq, "is not the head that the store has sealed"))
            }
            Some(copy) if copy.seq >= next => Err(Flaw::at(
                next,
                &format!(
                    "is missing, though the given head is {}: the store was rolled back",
                    copy.seq
                ),
            )),
            _ => Ok(()),
        }
    }

    fn compare_copy(&self) -> Result<(), Flaw> {
        match self.copy {
            Some(copy) if copy.seq == self.reached.seq && copy != self.reached => Err(Flaw::at(
                copy.seq,
                "does not match the given head: the store was rolled back or replaced",
            )),
            _ => Ok(()),
        }
    }
}

fn line(row: &Row) -> Result<Line<'_>> {
    Ok(Line {
        seq: row.count(0)?,
        at: row.int(1)?,
        subject: row.text_or_null(2)?,
        helper: row.text_or_null(3)?,
        entry: row.text(4)?,
    })
}

/// The link of `row`, if it is the true successor of `previous`.
fn follow(chain: &Chain, previous: &Link, row: &Row) -> Result<Link, Flaw> {
    let seq = previous.seq + 1;
    let line = line(row).map_err(|_| Flaw::at(seq, "was changed"))?;
    if line.seq != seq {
        return Err(if line.seq > seq {
            Flaw::at(seq, "was removed")
        } else {
            Flaw::at(line.seq, "was inserted")
        });
    }
    let link = chain.link(previous, &line);
    if row.bytes(5) == Ok(&link.mac) {
        return Ok(link);
    }
    let claimed = serde_json::from_str::<serde_json::Value>(line.entry)
        .ok()
        .and_then(|entry| entry["seq"].as_u64());
    Err(match claimed {
        Some(claimed) if claimed != seq => {
            Flaw::at(seq, &format!("was reordered: entry {claimed} stands in its place"))
        }
        _ => Flaw::at(seq, "was changed"),
    })
}

impl Tx<'_> {
    pub(crate) fn lines_after(&mut self, seq: i64) -> Result<Vec<Row>> {
        let sql = "SELECT seq, at, subject, helper, entry, mac FROM log WHERE seq > $1 ORDER BY seq LIMIT $2";
        self.sql()?.query(sql, &[seq.into(), BATCH.into()])
    }

    /// Drops a batch of the oldest entries from before `before`, and says how many. They are
    /// verified first, or pruning would tidy away the signs of tampering.
    pub fn prune(&mut self, before: Time) -> Result<u64> {
        let chain = self.chain()?;
        let mut last = chain.checkpoint;
        for row in self
            .lines_after(i64::MIN)?
            .iter()
            .take_while(|row| row.int(1).is_ok_and(|at| at < before.millis()))
        {
            last = follow(&chain, &last, row)
                .map_err(|flaw| damaged(format!("log {}, so nothing is pruned", flaw.what)))?;
        }
        self.sql()?.execute(
            "DELETE FROM log WHERE seq > $1 AND seq <= $2",
            &[chain.checkpoint.seq.into(), last.seq.into()],
        )?;
        self.chain_mut()?.checkpoint = last;
        let count = last.seq - chain.checkpoint.seq;
        if count > 0 {
            let pruned =
                Event::new(Kind::LogPruned).with_detail(format!("the checkpoint is {last}"));
            self.log(Event { count: Some(count), ..pruned })?;
        }
        Ok(count)
    }
}
