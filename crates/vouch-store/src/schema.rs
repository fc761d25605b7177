//! The tables, and the way from each format to the next.

use vouch_core::{Error, Result};

use crate::damaged;
use crate::engine::{Dialect, Sql};

/// Entry `n` takes a store from format `n` to `n + 1`. A released entry never changes, and each
/// format has a fixture in the project's `tests/fixtures`.
pub(crate) const MIGRATIONS: &[&str] = &[
    "
    CREATE TABLE format (version BIGINT NOT NULL);
    INSERT INTO format VALUES (0);

    CREATE TABLE records (
        kind   {text} NOT NULL,
        name   {text} NOT NULL,
        owner  {text},
        helper {text},
        due    BIGINT,
        sealed {bytes} NOT NULL,
        PRIMARY KEY (kind, name)
    );
    CREATE INDEX records_by_owner ON records (kind, owner, name) WHERE owner IS NOT NULL;
    CREATE INDEX records_by_helper ON records (kind, helper, name) WHERE helper IS NOT NULL;
    CREATE INDEX records_by_due ON records (kind, due) WHERE due IS NOT NULL;

    CREATE TABLE log (
        seq     {sequence},
        at      BIGINT NOT NULL,
        subject {text},
        helper  {text},
        entry   {text} NOT NULL,
        mac     {bytes} NOT NULL
    );
    CREATE INDEX log_by_subject ON log (subject, seq) WHERE subject IS NOT NULL;
    CREATE INDEX log_by_helper ON log (helper, seq) WHERE helper IS NOT NULL;
",
    // No column changes. Records gain suspensions and uids, which an older daemon would drop.
    "{keep_inline}",
];

/// The format that this build writes.
pub const VERSION: u32 = MIGRATIONS.len() as u32;

/// 0 for a blank database. A format newer than `known` is refused.
pub(crate) fn version(sql: &mut dyn Sql, dialect: &Dialect, known: u32) -> Result<u32> {
    if sql.query(dialect.has_format, &[])?.is_empty() {
        return Ok(0);
    }
    let rows = sql.query("SELECT version FROM format", &[])?;
    let found = rows.first().ok_or_else(|| damaged("it has no format version"))?.count(0)?;
    u32::try_from(found).ok().filter(|found| *found <= known).ok_or_else(|| too_new(found, known))
}

pub(crate) fn too_new(found: u64, known: u32) -> Error {
    Error::Unavailable(format!(
        "the store has format {found}, from a newer Vouch; this one reads up to {known}. Nothing was changed. Upgrade vouchd"
    ))
}

pub(crate) fn migrate(
    sql: &mut dyn Sql,
    dialect: &Dialect,
    from: u32,
    migrations: &[&str],
) -> Result<()> {
    for migration in &migrations[from as usize..] {
        sql.script(
            &migration
                .replace("{text}", dialect.text)
                .replace("{keep_inline}", dialect.keep_inline)
                .replace("{bytes}", dialect.bytes)
                .replace("{sequence}", dialect.sequence),
        )?;
    }
    sql.execute("UPDATE format SET version = $1", &[(migrations.len() as u64).into()])
}
