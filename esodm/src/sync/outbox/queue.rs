//! Claiming entries and settling them.
//!
//! No position is kept, so an entry that commits after later ones is found like any other. A claim
//! only saves work: what keeps the index right is the condition on each write.

use std::time::Duration;

use super::code_version::CodeVersion;
use super::database::{Cells, Flavor, Statement, Store};
use crate::{Error, Result};

const LONGEST_ERROR: usize = 2000;

pub(super) struct Entry {
    pub(super) id: u64,
    /// Empty if `key` is a document's id.
    pub(super) relation: String,
    pub(super) key: String,
    pub(super) attempts: u32,
    /// Whether an earlier relay's request for it may still be on its way.
    pub(super) is_in_doubt: bool,
    claimed_at: u64,
}

pub(super) fn recording(
    flavor: Flavor,
    document: &str,
    relation: &str,
    keys: Vec<String>,
) -> Statement {
    let sql = format!(
        "INSERT INTO esodm_outbox (document, relation, row_key) SELECT $1, $2, value FROM {}",
        flavor.list("$3")
    );
    Statement::new(sql).text(document).text(relation).list(keys)
}

/// One relay's hold on some entries of one document type.
pub(super) struct Claim<'a> {
    store: &'a dyn Store,
    document: &'static str,
    token: String,
}

impl<'a> Claim<'a> {
    pub(super) fn new(store: &'a dyn Store, document: &'static str) -> Self {
        Self {
            store,
            document,
            token: crate::wire::new_id(),
        }
    }

    pub(super) async fn take(&self, limit: usize, lease: Duration) -> Result<Vec<Entry>> {
        let flavor = self.store.flavor();
        let now = flavor.now();
        let due = format!(
            "FROM esodm_outbox WHERE document = $1 AND state <> 'set_aside' AND due_at <= {now} \
             AND (SELECT paused FROM esodm_outbox_state) = 0 ORDER BY due_at"
        );
        // An idle relay only reads: in SQLite any update takes the lock that the program's writes need.
        let look = Statement::new(format!("SELECT row_key {due} LIMIT 1")).text(self.document);
        if self.store.run(look).await?.rows.is_empty() {
            return Ok(Vec::new());
        }
        let locking = if flavor == Flavor::Postgres {
            "FOR UPDATE SKIP LOCKED"
        } else {
            ""
        };
        let sql = format!(
            "WITH due AS MATERIALIZED (SELECT id {due} LIMIT $2 {locking}) \
             UPDATE esodm_outbox SET in_doubt = CASE WHEN claim IS NULL THEN in_doubt ELSE 1 END, claim = $3, due_at = {now} + $4 \
             WHERE id IN (SELECT id FROM due) \
             RETURNING CAST(id AS TEXT), relation, row_key, CAST(attempts AS TEXT), CAST(in_doubt AS TEXT), CAST({now} AS TEXT)"
        );
        let statement = Statement::new(sql)
            .text(self.document)
            .number(limit)
            .text(&self.token)
            .number(lease.as_millis());
        let entry = |mut row: Cells| Entry {
            id: row.number(),
            relation: row.text(),
            key: row.text(),
            attempts: row.number().try_into().unwrap_or(u32::MAX),
            is_in_doubt: row.number() != 0,
            claimed_at: row.number(),
        };
        Ok(self
            .store
            .run(statement)
            .await?
            .rows
            .into_iter()
            .map(entry)
            .collect())
    }

    pub(super) async fn renew(&self, entries: &[&Entry], lease: Duration) -> Result<u64> {
        self.reschedule(entries, "claim = claim", lease).await
    }

    /// Gives entries back after trouble that is not theirs.
    pub(super) async fn release(&self, entries: &[&Entry]) -> Result<u64> {
        self.on(
            entries,
            "UPDATE esodm_outbox SET claim = NULL, in_doubt = 1, due_at = recorded_at",
            |sql| sql,
        )
        .await
    }

    /// Puts entries behind the others, without counting an attempt.
    pub(super) async fn postpone(&self, entries: &[&Entry], delay: Duration) -> Result<u64> {
        self.reschedule(entries, "claim = NULL", delay).await
    }

    pub(super) async fn recheck(&self, entries: &[&Entry], delay: Duration) -> Result<u64> {
        self.reschedule(
            entries,
            "claim = NULL, in_doubt = 0, attempts = 0, error = NULL, state = 'recheck'",
            delay,
        )
        .await
    }

    pub(super) async fn delete(&self, entries: &[&Entry]) -> Result<u64> {
        self.on(entries, "DELETE FROM esodm_outbox", |sql| sql)
            .await
    }

    /// Counts a failed attempt. Without a delay there is no next one.
    pub(super) async fn fail(
        &self,
        entry: &Entry,
        error: &Error,
        delay: Option<Duration>,
        code: &CodeVersion,
    ) -> Result<u64> {
        let (state, claim) = match delay {
            Some(_) => ("pending", "NULL".to_owned()),
            None => ("set_aside", format!("'{code}'")),
        };
        let now = self.store.flavor().now();
        let sql = format!(
            "UPDATE esodm_outbox SET claim = {claim}, attempts = attempts + 1, state = '{state}', due_at = {now} + $3, error = $4"
        );
        let mut message = format!("{error:#}").replace('\0', "\\0");
        message.truncate(message.floor_char_boundary(LONGEST_ERROR));
        self.on(&[entry], &sql, |sql| {
            sql.number(delay.unwrap_or_default().as_millis())
                .text(message)
        })
        .await
    }

    /// Gives one more attempt to the entries that other code has set aside, unless that was newer.
    pub(super) async fn retry_those_of_other_code(&self, code: &CodeVersion) -> Result<()> {
        let chosen = format!(
            "state = 'set_aside' AND document = $1 AND (claim IS NULL OR claim <> '{code}' \
             AND substr(claim, 1, {}) <= '{}')",
            code.revision().len(),
            code.revision(),
        );
        // As in `take`, an idle relay only reads.
        let look = format!("SELECT row_key FROM esodm_outbox WHERE {chosen} LIMIT 1");
        if self
            .store
            .run(Statement::new(look).text(self.document))
            .await?
            .rows
            .is_empty()
        {
            return Ok(());
        }
        let sql = format!(
            "UPDATE esodm_outbox SET state = 'pending', claim = NULL, due_at = recorded_at WHERE {chosen}"
        );
        self.store
            .run(Statement::new(sql).text(self.document))
            .await
            .map(drop)
    }

    /// Deletes what was set aside for the documents of these entries, which are indexed now.
    /// One that was set aside after the claim may tell of a later state, and stays.
    pub(super) async fn pardon(&self, entries: &[&Entry]) -> Result<()> {
        if entries.is_empty() {
            return Ok(());
        }
        let sql = format!(
            "DELETE FROM esodm_outbox WHERE state = 'set_aside' AND document = $1 AND relation = '' AND due_at <= $2 \
             AND row_key IN (SELECT value FROM {})",
            self.store.flavor().list("$3")
        );
        let keys = entries
            .iter()
            .filter(|entry| entry.relation.is_empty())
            .map(|entry| entry.key.as_str());
        self.store
            .run(
                Statement::new(sql)
                    .text(self.document)
                    .number(entries[0].claimed_at)
                    .list(keys),
            )
            .await
            .map(drop)
    }

    pub(super) async fn record(&self, ids: Vec<String>) -> Result<()> {
        if ids.is_empty() {
            return Ok(());
        }
        self.store
            .run(recording(self.store.flavor(), self.document, "", ids))
            .await
            .map(drop)
    }

    async fn reschedule(&self, entries: &[&Entry], changes: &str, delay: Duration) -> Result<u64> {
        let sql = format!(
            "UPDATE esodm_outbox SET {changes}, due_at = {} + $3",
            self.store.flavor().now()
        );
        self.on(entries, &sql, |sql| sql.number(delay.as_millis()))
            .await
    }

    /// Applies a statement to those of `entries` that are still held, and counts them.
    async fn on(
        &self,
        entries: &[&Entry],
        sql: &str,
        bind: impl FnOnce(Statement) -> Statement,
    ) -> Result<u64> {
        if entries.is_empty() {
            return Ok(0);
        }
        let list = self.store.flavor().list("$2");
        let sql =
            format!("{sql} WHERE claim = $1 AND id IN (SELECT CAST(value AS BIGINT) FROM {list})");
        let statement = Statement::new(sql)
            .text(&self.token)
            .list(entries.iter().map(|entry| entry.id));
        Ok(self.store.run(bind(statement)).await?.changed)
    }
}
