//! What a check and a repair found.

use std::fmt;

use serde::Serialize;

use super::SyncReport;

const LISTED_DRIFTS: usize = 100;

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
    /// The first 100. [`on_drift`](super::Verify::on_drift) sees them all.
    pub drifts: Vec<Drift>,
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
            drifts: Vec::new(),
        }
    }

    /// Whether every document equals its row.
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
        if self.drifts.len() < LISTED_DRIFTS {
            self.drifts.push(drift);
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
    /// The drift before the repair.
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
