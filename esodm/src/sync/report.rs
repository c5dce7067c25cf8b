//! What a sync came to.

use std::collections::HashMap;
use std::fmt;

use serde::{Serialize, Serializer};

use super::converge::Fate;
use crate::ordering::Order;
use crate::{Error, ErrorKind, Result};

/// A run stops at this many failed rows: the cause is then hardly in the rows.
const MOST_FAILURES: usize = 1000;

/// What was written to the index.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct SyncReport {
    /// The document type's name.
    pub document: &'static str,
    /// Documents that were made or replaced.
    pub written: u64,
    /// Documents that were not written, because the index had the same and the source [skips those](super::Source::skips_unchanged).
    #[serde(skip_serializing_if = "is_zero")]
    pub unchanged: u64,
    /// Documents that were deleted, because the source does not have them.
    pub deleted: u64,
    /// Rows that could not be indexed. Their documents stay as they were.
    pub failed: u64,
    /// Those rows.
    pub failures: Vec<SyncFailure>,
}

/// A row that could not be loaded, broke a rule, or was refused by the engine.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct SyncFailure {
    /// The document's id.
    pub id: String,
    /// Why. It is serialised as its message.
    #[serde(serialize_with = "message")]
    pub error: Error,
}

fn message<S: Serializer>(error: &Error, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{error:#}"))
}

impl SyncReport {
    pub(super) fn new(document: &'static str) -> Self {
        Self {
            document,
            written: 0,
            unchanged: 0,
            deleted: 0,
            failed: 0,
            failures: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, fates: HashMap<String, Fate>) -> Result<()> {
        let (known, mut held) = (self.failures.len(), None);
        for (id, fate) in fates {
            match fate {
                Fate::Written => self.written += 1,
                Fate::Unchanged => self.unchanged += 1,
                Fate::Deleted => self.deleted += 1,
                Fate::Absent => {}
                Fate::Held(error) => held = Some(error),
                Fate::Failed(error) => self.failures.push(SyncFailure { id, error }),
            }
        }
        self.failures[known..].order_by(|a, b| a.id.cmp(&b.id));
        self.failed = self.failures.len() as u64;
        match self.failures.len() {
            ..MOST_FAILURES => held.map_or(Ok(()), Err),
            _ => self.check().map_err(|error| error.context("stopped early")),
        }
    }

    fn check(&self) -> Result<()> {
        let Some(SyncFailure { id, error }) = self.failures.first() else {
            return Ok(());
        };
        let id = &id[..id.floor_char_boundary(80)];
        let message = format!(
            "{} of the rows failed, which `sync_report` lists; the first, {id:?}: {error}",
            self.failed
        );
        Err(Error::new(ErrorKind::Bulk, message))
    }

    /// The result for the caller, after a run that ended with `outcome`.
    pub(super) fn conclude(self, outcome: Result<()>) -> Result<Self> {
        match outcome.and_then(|()| self.check()) {
            Ok(()) => Ok(self),
            Err(error) => Err(error.with_detail(self)),
        }
    }
}

impl Error {
    /// What an [`Indexer`](super::Indexer) had written when it ended with this error.
    pub fn sync_report(&self) -> Option<&SyncReport> {
        self.detail()
    }
}

impl fmt::Display for SyncReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            document,
            written,
            deleted,
            failed,
            ..
        } = self;
        write!(
            f,
            "{document}: {written} written, {deleted} deleted, {failed} failed"
        )?;
        match self.unchanged {
            0 => Ok(()),
            unchanged => write!(f, ", {unchanged} unchanged"),
        }
    }
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}
