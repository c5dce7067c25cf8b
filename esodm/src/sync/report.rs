//! What a sync, a check and a repair came to.

use std::collections::HashMap;
use std::fmt;

use serde::{Serialize, Serializer};

use super::converge::Fate;
use crate::{Error, ErrorKind, Result};

/// A run stops at this many failed rows: the cause is then hardly in the rows.
const MOST_FAILURES: usize = 1000;
const LISTED_DIFFERENCES: usize = 100;

/// What was written to the index.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct SyncReport {
    /// The document type's name.
    pub document: &'static str,
    /// Documents that were made or replaced.
    pub written: u64,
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
    serializer.collect_str(error)
}

impl SyncReport {
    pub(super) fn new(document: &'static str) -> Self {
        Self {
            document,
            written: 0,
            deleted: 0,
            failed: 0,
            failures: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, fates: HashMap<String, Fate>) -> Result<()> {
        let known = self.failures.len();
        for (id, fate) in fates {
            match fate {
                Fate::Written => self.written += 1,
                Fate::Deleted => self.deleted += 1,
                Fate::Absent => {}
                Fate::Failed(error) => self.failures.push(SyncFailure { id, error }),
            }
        }
        self.failures[known..].sort_by(|a, b| a.id.cmp(&b.id));
        self.failed = self.failures.len() as u64;
        match self.failures.len() {
            ..MOST_FAILURES => Ok(()),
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
        )
    }
}

/// How a document differs from its row.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DriftKind {
    /// The source has it and the index does not.
    Missing,
    /// The index has other content for it, or has it in another place.
    Stale,
    /// The index has it and the source does not.
    Surplus,
    /// The source cannot build it, so there is nothing to compare.
    Failed,
}

/// One document that differs from its row.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Drift {
    /// The document's id.
    pub id: String,
    /// How it differs.
    pub kind: DriftKind,
    /// The fields of a stale document that differ, or the error of a failed one.
    pub detail: Option<String>,
}

impl fmt::Display for Drift {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.kind {
            DriftKind::Missing => "is missing",
            DriftKind::Stale => "is stale",
            DriftKind::Surplus => "is surplus",
            DriftKind::Failed => "cannot be built",
        };
        write!(f, "{:?} {kind}", self.id)?;
        self.detail
            .iter()
            .try_for_each(|detail| write!(f, ": {detail}"))
    }
}

/// How an index differs from its source.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct VerifyReport {
    /// The document type's name.
    pub document: &'static str,
    /// The documents that the source has.
    pub checked: u64,
    /// How many are [`DriftKind::Missing`].
    pub missing: u64,
    /// How many are [`DriftKind::Stale`].
    pub stale: u64,
    /// How many are [`DriftKind::Surplus`].
    pub surplus: u64,
    /// How many are [`DriftKind::Failed`].
    pub failed: u64,
    /// The first 100 differences. [`on_difference`](super::Verify::on_difference) sees them all.
    pub differences: Vec<Drift>,
}

impl VerifyReport {
    pub(super) fn new(document: &'static str) -> Self {
        Self {
            document,
            checked: 0,
            missing: 0,
            stale: 0,
            surplus: 0,
            failed: 0,
            differences: Vec::new(),
        }
    }

    /// Whether no difference was found.
    pub fn is_clean(&self) -> bool {
        self.missing + self.stale + self.surplus + self.failed == 0
    }

    pub(super) fn add(&mut self, drift: Drift) {
        *match drift.kind {
            DriftKind::Missing => &mut self.missing,
            DriftKind::Stale => &mut self.stale,
            DriftKind::Surplus => &mut self.surplus,
            DriftKind::Failed => &mut self.failed,
        } += 1;
        if self.differences.len() < LISTED_DIFFERENCES {
            self.differences.push(drift);
        }
    }
}

impl fmt::Display for VerifyReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            document,
            checked,
            missing,
            stale,
            surplus,
            failed,
            ..
        } = self;
        write!(
            f,
            "{document}: {checked} checked, {missing} missing, {stale} stale, {surplus} surplus, {failed} failed"
        )
    }
}

/// What a repair found, and what it did about it.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct RepairReport {
    /// The differences before the repair.
    pub found: VerifyReport,
    /// The writes that mended them.
    pub mended: SyncReport,
}

impl fmt::Display for RepairReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}; {} written, {} deleted",
            self.found, self.mended.written, self.mended.deleted
        )
    }
}
