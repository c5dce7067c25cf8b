//! The outbox's tables. They outlive releases, so a change here needs a new format number.

use super::database::{Statement, Store};
use super::flavor::Flavor;
use crate::{Error, ErrorKind, Result};

const FORMAT: u64 = 1;

pub(super) async fn create(store: &dyn Store) -> Result<()> {
    let flavor = store.flavor();
    // Tables that exist need no lock, and no right to create any.
    if columns(store, None, "esodm_outbox_state").await?.is_empty() {
        store.define(definition(flavor)).await?;
    }
    let mut reply = store
        .run(Statement::new(format!(
            "SELECT {} FROM esodm_outbox_state",
            flavor.text("format")
        )))
        .await?;
    let message = match reply.rows.first_mut().map(|row| row.number()) {
        Some(FORMAT) => return Ok(()),
        Some(format) => format!(
            "its tables have format {format} and this release of esodm knows format {FORMAT}; upgrade esodm"
        ),
        None => "`esodm_outbox_state` has lost its row; drop that table and try again".to_owned(),
    };
    Err(Error::new(ErrorKind::Unsupported, message))
}

fn definition(flavor: Flavor) -> Vec<String> {
    let now = flavor.now();
    let serial = match flavor {
        Flavor::Sqlite => "INTEGER PRIMARY KEY AUTOINCREMENT",
        Flavor::Postgres => "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY",
        Flavor::MySql => return for_mysql(now),
    };
    vec![
        format!(
            "CREATE TABLE IF NOT EXISTS esodm_outbox (
    id {serial},
    document TEXT NOT NULL,
    relation TEXT NOT NULL DEFAULT '',
    row_key TEXT NOT NULL,
    state TEXT NOT NULL DEFAULT 'pending',
    recorded_at BIGINT NOT NULL DEFAULT ({now}),
    due_at BIGINT NOT NULL DEFAULT ({now}),
    claim TEXT,
    in_doubt INTEGER NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0,
    error TEXT
)"
        ),
        "CREATE INDEX IF NOT EXISTS esodm_outbox_due ON esodm_outbox (document, due_at) WHERE state <> 'set_aside'".into(),
        "CREATE INDEX IF NOT EXISTS esodm_outbox_set_aside ON esodm_outbox (document, row_key) WHERE state = 'set_aside'".into(),
        "CREATE TABLE IF NOT EXISTS esodm_outbox_state (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    format INTEGER NOT NULL,
    paused INTEGER NOT NULL DEFAULT 0
)"
        .into(),
        format!("INSERT INTO esodm_outbox_state (id, format) VALUES (1, {FORMAT}) ON CONFLICT DO NOTHING"),
    ]
}

/// The state's table appears last and with its row, since no transaction holds these together.
fn for_mysql(now: &str) -> Vec<String> {
    vec![
        format!(
            "CREATE TABLE IF NOT EXISTS esodm_outbox (
    id BIGINT AUTO_INCREMENT PRIMARY KEY,
    document VARCHAR(400) NOT NULL,
    relation TEXT NOT NULL DEFAULT (''),
    row_key LONGTEXT NOT NULL,
    state VARCHAR(16) NOT NULL DEFAULT 'pending',
    recorded_at BIGINT NOT NULL DEFAULT {now},
    due_at BIGINT NOT NULL DEFAULT {now},
    claim VARCHAR(64),
    in_doubt INTEGER NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0,
    error TEXT,
    INDEX esodm_outbox_due (document, due_at),
    INDEX esodm_outbox_set_aside (state, document)
) ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin"
        ),
        format!(
            "CREATE TABLE IF NOT EXISTS esodm_outbox_state (id INTEGER PRIMARY KEY, format INTEGER NOT NULL, paused INTEGER NOT NULL DEFAULT 0) \
             ENGINE = InnoDB SELECT 1 AS id, {FORMAT} AS format, 0 AS paused"
        ),
    ]
}

/// A table's columns, or none if there is no such table.
pub(super) async fn columns(
    store: &dyn Store,
    schema: Option<&str>,
    table: &str,
) -> Result<Vec<String>> {
    let statement = match store.flavor() {
        Flavor::Sqlite => Statement::new("SELECT name FROM pragma_table_xinfo($1)").text(table),
        Flavor::Postgres => Statement::new(
            "SELECT CAST(attname AS TEXT) FROM pg_attribute \
             WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped ORDER BY attnum",
        )
        .text(Flavor::Postgres.qualified(schema, table)),
        Flavor::MySql => Statement::new(
            "SELECT CAST(column_name AS CHAR) FROM information_schema.columns \
             WHERE table_schema = coalesce(nullif($1, ''), DATABASE()) AND table_name = $2 ORDER BY ordinal_position",
        )
        .text(schema.unwrap_or_default())
        .text(table),
    };
    Ok(store
        .run(statement)
        .await?
        .rows
        .iter_mut()
        .map(|row| row.text())
        .collect())
}
