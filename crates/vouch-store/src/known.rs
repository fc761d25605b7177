//! What a transaction has read or written so far. On PostgreSQL each read is a round trip, and
//! perhaps one under the write lock, so the records that a job will want are fetched together.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use vouch_core::Record;
use vouch_types::{Login, Secret};

/// The records that some work is likely to read. A wrong guess costs time, and nothing else.
#[derive(Clone, Debug, Default)]
pub struct Ahead {
    pub(crate) keys: BTreeSet<(&'static str, String)>,
    pub(crate) owners: BTreeSet<(&'static str, String)>,
}

impl Ahead {
    pub fn get<R: Record>(&mut self, key: &str) {
        self.keys.insert((R::KIND, key.to_owned()));
    }

    pub fn of_user<R: Record>(&mut self, user: &Login) {
        self.owners.insert((R::KIND, user.to_string()));
    }

    pub fn add(&mut self, other: Self) {
        self.keys.extend(other.keys);
        self.owners.extend(other.owners);
    }
}

impl FromIterator<Self> for Ahead {
    fn from_iter<I: IntoIterator<Item = Self>>(each: I) -> Self {
        let mut all = Self::default();
        each.into_iter().for_each(|one| all.add(one));
        all
    }
}

/// A record as its row has it, or is about to.
pub(crate) struct Held {
    pub owner: Option<String>,
    pub body: Body,
}

pub(crate) enum Body {
    /// It is opened only when it is wanted, so that a damaged one fails only the job that wants it.
    Sealed(Vec<u8>),
    Plain(Secret),
}

#[derive(Default)]
struct Kind {
    /// `None` for one that is known not to exist.
    records: HashMap<String, Option<Rc<Held>>>,
    /// The names that each owner has had in this transaction.
    names: HashMap<String, BTreeSet<String>>,
    /// Owners all of whose records are here.
    whole: HashSet<String>,
}

#[derive(Default)]
pub(crate) struct Known(HashMap<&'static str, Kind>);

impl Known {
    pub fn len(&self) -> usize {
        self.0.values().map(|kind| kind.records.len() + kind.whole.len()).sum()
    }

    pub fn get(&self, kind: &str, name: &str) -> Option<Option<Rc<Held>>> {
        self.0.get(kind)?.records.get(name).cloned()
    }

    /// In the order of their names.
    pub fn of_owner(&self, kind: &str, owner: &str) -> Option<Vec<(String, Rc<Held>)>> {
        let kind = self.0.get(kind).filter(|kind| kind.whole.contains(owner))?;
        let still_hers = |name: &String| {
            let held = kind.records.get(name)?.clone()?;
            (held.owner.as_deref() == Some(owner)).then(|| (name.clone(), held))
        };
        Some(kind.names.get(owner).into_iter().flatten().filter_map(still_hers).collect())
    }

    pub fn set(&mut self, kind: &'static str, name: &str, held: Option<Rc<Held>>) {
        let kind = self.0.entry(kind).or_default();
        if let Some(owner) = held.as_ref().and_then(|held| held.owner.clone()) {
            kind.names.entry(owner).or_default().insert(name.to_owned());
        }
        kind.records.insert(name.to_owned(), held);
    }

    /// What the database says, which is older than whatever is here already.
    pub fn learn(&mut self, kind: &'static str, name: &str, held: Option<Held>) {
        if self.get(kind, name).is_none() {
            self.set(kind, name, held.map(Rc::new));
        }
    }

    pub fn learn_whole(&mut self, kind: &'static str, owner: &str) {
        self.0.entry(kind).or_default().whole.insert(owner.to_owned());
    }
}
