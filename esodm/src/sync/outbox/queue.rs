//! Claiming entries and settling them.
//!
//! No position is kept, so an entry that commits after later ones is found like any other. A claim
//! only saves work: what keeps the index right is the condition on each write.

use std::time::Duration;

use super::code_version::CodeVersion;
use super::database::{Cells, Statement, Store};
use super::flavor::{By, Flavor};
use crate::{Error, Result};

const LONGEST_ERROR: usize = 2000;
const TAKING: &str = "in_doubt = CASE WHEN claim IS NULL THEN in_doubt ELSE 1 END";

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
    document: String,
    token: String,
}

impl<'a> Claim<'a> {
    pub(super) fn new(store: &'a dyn Store, document: String) -> Self {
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
        let look = Statement::new(format!("SELECT row_key {due} LIMIT 1")).text(&self.document);
        if self.store.run(look).await?.rows.is_empty() {
            return Ok(Vec::new());
        }
        let [id, attempts, in_doubt, time] =
            ["id", "attempts", "in_doubt", now].map(|value| flavor.text(value));
        let cells = format!("{id}, relation, row_key, {attempts}, {in_doubt}, {time}");
        let rows = match flavor {
            Flavor::MySql => self.take_in_steps(&due, &cells, limit, lease).await?,
            _ => {
                let locking = if flavor == Flavor::Postgres {
                    "FOR UPDATE SKIP LOCKED"
                } else {
                    ""
                };
                let sql = format!(
                    "WITH due AS MATERIALIZED (SELECT id {due} LIMIT $2 {locking}) \
                     UPDATE esodm_outbox SET {TAKING}, claim = $3, due_at = {now} + $4 \
                     WHERE id IN (SELECT id FROM due) RETURNING {cells}"
                );
                let statement = Statement::new(sql)
                    .text(&self.document)
                    .number(limit)
                    .text(&self.token)
                    .number(lease.as_millis());
                self.store.run(statement).await?.rows
            }
        };
        let entry = |mut row: Cells| Entry {
            id: row.number(),
            relation: row.text(),
            key: row.text(),
            attempts: row.number().try_into().unwrap_or(u32::MAX),
            is_in_doubt: row.number() != 0,
            claimed_at: row.number(),
        };
        Ok(rows.into_iter().map(entry).collect())
    }

    /// MySQL's updates return no rows. It looks again if other relays have taken all that it chose.
    async fn take_in_steps(
        &self,
        due: &str,
        cells: &str,
        limit: usize,
        lease: Duration,
    ) -> Result<Vec<Cells>> {
        let (flavor, now) = (Flavor::MySql, Flavor::MySql.now());
        loop {
            let choice = Statement::new(format!("SELECT {} {due} LIMIT $2", flavor.text("id")));
            let mut chosen = self
                .store
                .run(choice.text(&self.document).number(limit))
                .await?
                .rows;
            if chosen.is_empty() {
                return Ok(chosen);
            }
            let ids = id_list(chosen.iter_mut().map(Cells::number));
            let taking = Statement::new(format!(
                "{} SET {TAKING}, claim = $1, due_at = {now} + $2 WHERE id IN ({ids}) AND state <> 'set_aside' AND due_at <= {now}",
                flavor.update(By::Id)
            ));
            if self
                .store
                .run(taking.text(&self.token).number(lease.as_millis()).once())
                .await?
                .changed
                > 0
            {
                let taken = Statement::new(format!(
                    "SELECT {cells} FROM esodm_outbox WHERE claim = $1 AND id IN ({ids})"
                ));
                return Ok(self.store.run(taken.text(&self.token).once()).await?.rows);
            }
        }
    }

    pub(super) async fn renew(&self, entries: &[&Entry], lease: Duration) -> Result<u64> {
        self.reschedule(entries, "claim = claim", lease).await
    }

    /// Gives entries back after trouble that is not theirs.
    pub(super) async fn release(&self, entries: &[&Entry]) -> Result<u64> {
        self.on(
            entries,
            &format!(
                "{} SET claim = NULL, in_doubt = 1, due_at = recorded_at",
                self.store.flavor().update(By::Id)
            ),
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
        self.on(entries, &self.store.flavor().delete(By::Id), |sql| sql)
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
            "{} SET claim = {claim}, attempts = attempts + 1, state = '{state}', due_at = {now} + $3, error = $4",
            self.store.flavor().update(By::Id)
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
            .run(Statement::new(look).text(&self.document))
            .await?
            .rows
            .is_empty()
        {
            return Ok(());
        }
        let sql = format!(
            "{} SET state = 'pending', claim = NULL, due_at = recorded_at WHERE {chosen}",
            self.store.flavor().update(By::SetAside)
        );
        self.store
            .run(Statement::new(sql).text(&self.document))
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
            "{} WHERE state = 'set_aside' AND document = $1 AND relation = '' AND due_at <= $2 \
             AND row_key IN (SELECT value FROM {})",
            self.store.flavor().delete(By::SetAside),
            self.store.flavor().list("$3")
        );
        let keys = entries
            .iter()
            .filter(|entry| entry.relation.is_empty())
            .map(|entry| entry.key.as_str());
        self.store
            .run(
                Statement::new(sql)
                    .text(&self.document)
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
            .run(recording(self.store.flavor(), &self.document, "", ids))
            .await
            .map(drop)
    }

    async fn reschedule(&self, entries: &[&Entry], changes: &str, delay: Duration) -> Result<u64> {
        let sql = format!(
            "{} SET {changes}, due_at = {} + $3",
            self.store.flavor().update(By::Id),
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
        let ids = || entries.iter().map(|entry| entry.id);
        let statement = match self.store.flavor() {
            // With a subquery it would read, and lock, every entry.
            Flavor::MySql => Statement::new(format!(
                "{sql} WHERE claim = $1 AND id IN ({})",
                id_list(ids())
            ))
            .once(),
            flavor => Statement::new(format!(
                "{sql} WHERE claim = $1 AND id IN (SELECT CAST(value AS BIGINT) FROM {})",
                flavor.list("$2")
            )),
        };
        let statement = statement.text(&self.token).list(ids());
        Ok(self.store.run(bind(statement)).await?.changed)
    }
}

fn id_list(ids: impl Iterator<Item = u64>) -> String {
    Vec::from_iter(ids.map(|id| id.to_string())).join(", ")
}
