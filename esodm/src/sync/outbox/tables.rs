//! The outbox's tables. They outlive releases, so a change here needs a new format number.

use super::database::{Flavor, Statement, Store};
use crate::model::mapping::Schema;
use crate::{Error, ErrorKind, Result};

const FORMAT: u64 = 1;

/// What a type's entries are filed under. An index's name outlives a type's.
pub(super) fn document_name(schema: &Schema) -> &'static str {
    if schema.index.is_empty() {
        schema.name
    } else {
        schema.index
    }
}

pub(super) async fn create(store: &dyn Store) -> Result<()> {
    let flavor = store.flavor();
    // Tables that exist need no lock, and no right to create any.
    if columns(store, None, "esodm_outbox_state").await?.is_empty() {
        store.define(definition(flavor)).await?;
    }
    let mut reply = store
        .run(Statement::new(
            "SELECT CAST(format AS TEXT) FROM esodm_outbox_state",
        ))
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

pub(super) fn quote(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub(super) fn literal(flavor: Flavor, text: &str) -> String {
    let text = text.replace('\'', "''");
    match flavor {
        Flavor::Sqlite => format!("'{text}'"),
        // This form means the same whatever `standard_conforming_strings` is.
        Flavor::Postgres => format!("E'{}'", text.replace('\\', "\\\\")),
    }
}

pub(super) fn qualified(schema: Option<&str>, table: &str) -> String {
    schema.map_or_else(
        || quote(table),
        |schema| format!("{}.{}", quote(schema), quote(table)),
    )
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
        .text(qualified(schema, table)),
    };
    Ok(store
        .run(statement)
        .await?
        .rows
        .iter_mut()
        .map(|row| row.text())
        .collect())
}
