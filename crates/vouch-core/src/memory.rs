//! Records in a map, for tests and the model checker.

use std::collections::BTreeMap;

use vouch_types::{Event, Login, Time};

use crate::{Error, Record, Records, Result};

/// Holds each record in the form that a store would seal.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Memory {
    pub records: BTreeMap<(&'static str, String), String>,
    /// The entry with sequence number `n` is at `n - 1`.
    pub log: Vec<Event>,
    pub alerts: Vec<Event>,
}

fn damaged(error: serde_json::Error) -> Error {
    Error::Unavailable(error.to_string())
}

impl Memory {
    /// Every record of one kind.
    pub fn all<R: Record>(&self) -> Result<Vec<R>> {
        let of_kind = self.records.iter().filter(|((kind, _), _)| *kind == R::KIND);
        of_kind.map(|(_, json)| serde_json::from_str(json).map_err(damaged)).collect()
    }

    fn select<R: Record>(&self, keep: impl Fn(&R) -> bool) -> Result<Vec<R>> {
        Ok(self.all()?.into_iter().filter(keep).collect())
    }
}

impl Records for Memory {
    fn get<R: Record>(&mut self, key: &str) -> Result<Option<R>> {
        let json = self.records.get(&(R::KIND, key.to_owned()));
        json.map(|json| serde_json::from_str(json).map_err(damaged)).transpose()
    }

    fn of_user<R: Record>(&mut self, user: &Login) -> Result<Vec<R>> {
        self.select(|record: &R| record.user() == Some(user))
    }

    fn of_helper<R: Record>(&mut self, helper: &Login) -> Result<Vec<R>> {
        self.select(|record: &R| record.helper() == Some(helper))
    }

    fn due<R: Record>(&mut self, now: Time, limit: u32) -> Result<Vec<R>> {
        let mut due = self.select(|record: &R| record.due().is_some_and(|due| due <= now))?;
        due.truncate(limit as usize);
        Ok(due)
    }

    fn put<R: Record>(&mut self, record: &R) -> Result<()> {
        let json = serde_json::to_string(record).map_err(damaged)?;
        self.records.insert((R::KIND, record.key()), json);
        Ok(())
    }

    fn delete<R: Record>(&mut self, record: &R) -> Result<()> {
        self.records.remove(&(R::KIND, record.key()));
        Ok(())
    }

    fn log(&mut self, event: Event) -> Result<u64> {
        self.log.push(event);
        Ok(self.log.len() as u64)
    }

    fn last_entry(&mut self) -> Result<u64> {
        Ok(self.log.len() as u64)
    }

    fn alert(&mut self, event: Event) {
        self.alerts.push(event);
    }
}
