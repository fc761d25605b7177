//! Writes that wait until the commit, or until a query needs them. A record that changes twice is
//! then sealed and written once, and many jobs share a few statements.

use std::collections::BTreeMap;
use std::rc::Rc;

use vouch_core::Result;

use crate::MasterKey;
use crate::engine::{Param, Sql};
use crate::known::{Body, Held};

const PUT: &str = "INSERT INTO records (kind, name, owner, helper, due, sealed) VALUES ($1, $2, $3, $4, $5, $6)
    ON CONFLICT (kind, name) DO UPDATE
    SET owner = excluded.owner, helper = excluded.helper, due = excluded.due, sealed = excluded.sealed";
pub(crate) const DELETE: &str = "DELETE FROM records WHERE kind = $1 AND name = $2";
pub(crate) const APPEND: &str =
    "INSERT INTO log (seq, at, subject, helper, entry, mac) VALUES ($1, $2, $3, $4, $5, $6)";

pub(crate) enum Write {
    /// With no `held`, a deletion.
    Record {
        kind: &'static str,
        name: String,
        helper: Option<String>,
        due: Option<i64>,
        held: Option<Rc<Held>>,
    },
    Line {
        seq: u64,
        at: i64,
        subject: Option<String>,
        helper: Option<String>,
        entry: String,
        mac: [u8; 32],
    },
}

#[derive(Default)]
pub(crate) struct Unsent {
    writes: Vec<Write>,
    /// How many writes come before each mark, until the database has a savepoint for it.
    marks: Vec<Option<usize>>,
}

impl Unsent {
    pub fn len(&self) -> usize {
        self.writes.len()
    }

    pub fn push(&mut self, write: Write) {
        self.writes.push(write);
    }

    /// Returns the mark's depth.
    pub fn mark(&mut self) -> usize {
        self.marks.push(Some(self.writes.len()));
        self.marks.len() - 1
    }

    pub fn drop_marks(&mut self) {
        self.marks.clear();
    }

    /// Says whether there was anything to undo.
    pub fn undo_to(&mut self, depth: usize, sql: &mut dyn Sql) -> Result<bool> {
        let (mark, before) = (self.marks.get(depth).copied().flatten(), self.writes.len());
        self.marks.truncate(depth);
        self.writes.truncate(mark.unwrap_or(0));
        match mark {
            Some(kept) => Ok(kept < before),
            None => sql.execute(&format!("ROLLBACK TO SAVEPOINT mark{depth}"), &[]).map(|()| true),
        }
    }

    pub fn send(&mut self, sql: &mut dyn Sql, key: &MasterKey) -> Result<()> {
        let (writes, mut sent) = (std::mem::take(&mut self.writes), 0);
        for (depth, mark) in self.marks.iter_mut().enumerate() {
            if let Some(before) = mark.take() {
                send(&writes[sent..before], sql, key)?;
                sql.execute(&format!("SAVEPOINT mark{depth}"), &[])?;
                sent = before;
            }
        }
        send(&writes[sent..], sql, key)
    }
}

fn send(writes: &[Write], sql: &mut dyn Sql, key: &MasterKey) -> Result<()> {
    fn text(text: &Option<String>) -> Param<'_> {
        Param::Text(text.as_deref())
    }
    let (mut latest, mut lines, mut sealed) = (BTreeMap::new(), Vec::new(), Vec::new());
    for write in writes {
        match write {
            Write::Record { kind, name, helper, due, held } => {
                latest.insert((*kind, name.as_str()), (helper, *due, held));
            }
            Write::Line { seq, at, subject, helper, entry, mac } => lines.push(vec![
                (*seq).into(),
                (*at).into(),
                text(subject),
                text(helper),
                entry.as_str().into(),
                Param::Bytes(mac),
            ]),
        }
    }
    for ((kind, name), (helper, due, held)) in latest {
        match held.as_deref() {
            Some(Held { owner, body: Body::Plain(plain) }) => {
                let index = [kind.into(), name.into(), text(owner), text(helper), Param::Int(due)];
                sealed.push((index, key.seal(kind, name, plain.expose())?));
            }
            Some(_) => unreachable!("only what is put is written, and that is plain"),
            None => sql.execute(DELETE, &[kind.into(), name.into()])?,
        }
    }
    let puts = sealed.iter().map(|(index, bytes)| [&index[..], &[Param::Bytes(bytes)]].concat());
    sql.insert_each(PUT, &Vec::from_iter(puts))?;
    sql.insert_each(APPEND, &lines)
}
