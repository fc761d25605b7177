//! Moving the store from SQLite to PostgreSQL, which several servers can share.

use std::sync::Arc;

use vouch_core::{Error, Records};
use vouch_proto::{Outcome, fleet};
use vouch_types::{Event, Kind, Origin};

use crate::call::conversation::{Conversation, Result, Stop, reply};
use crate::config::Config;
use crate::daemon::Daemon;
use crate::parts::store::{awaits_migration, postgres};
use crate::runtime::blocking;

/// `vouchctl store migrate`. It reads `[store]` afresh, so that no restart is needed.
pub async fn migrate(
    daemon: &Arc<Daemon>,
    origin: &Origin,
    talk: &mut Conversation,
) -> Result<Outcome> {
    let mover = daemon.clone();
    let moving = blocking(move || {
        let invalid = |why: &str| Error::Invalid(why.to_owned());
        if mover.config.store.url.is_some() && !awaits_migration(&mover.config)? {
            return Err(invalid("The store is already in PostgreSQL."));
        }
        let database = postgres(&Config::load(&mover.config.dir)?)?;
        let database = database.ok_or_else(|| {
            invalid("Name the database first, as `url` under [store] in vouchd.toml.")
        })?;
        mover.store.move_to(database)
    });
    talk.past_return();
    // The daemon itself is well, which "unavailable" would deny.
    let moved =
        talk.during(|| (0, 0), moving).await.map_err(|error| Stop::invalid(error.to_string()))?;
    let event = Event {
        count: Some(moved.records),
        ..Event::new(Kind::StoreMigrated).with_detail("from SQLite to PostgreSQL")
    };
    daemon.write(origin, |rules| rules.records.log(event)).await?;
    reply(&fleet::Migrated { records: moved.records, entries: moved.entries })
}
