//! What became of the operations.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::bulk::BulkFailure;
use crate::ordering::Order;
use crate::{Error, ErrorKind, Result};

/// Kept failures may hold this much for each one that `max_failures` allows: 64 MiB by default.
const BYTES_PER_FAILURE: usize = (64 << 20) / 10_000;
const LEAST_KEPT_BYTES: usize = 64 << 20;

/// How many operations ended in each way, and the failures themselves.
///
/// An operation that was repeated after a lost reply counts by its last attempt, which may find its
/// own document: as updated rather than created, or as not found rather than deleted.
#[derive(Debug, Clone, Default)]
pub struct BulkReport {
    pub(crate) counts: Counts,
    pub(crate) failures: Vec<BulkFailure>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Counts {
    pub(crate) created: u64,
    pub(crate) updated: u64,
    pub(crate) deleted: u64,
    pub(crate) not_found: u64,
    pub(crate) skipped: u64,
    pub(crate) failed: u64,
    pub(crate) requests: u64,
    pub(crate) retries: u64,
}

impl Counts {
    fn succeeded(&self) -> u64 {
        self.created + self.updated + self.deleted + self.not_found
    }

    pub(crate) fn total(&self) -> u64 {
        self.succeeded() + self.skipped + self.failed
    }

    fn add(&mut self, other: &Self) {
        self.created += other.created;
        self.updated += other.updated;
        self.deleted += other.deleted;
        self.not_found += other.not_found;
        self.skipped += other.skipped;
        self.failed += other.failed;
        self.requests += other.requests;
        self.retries += other.retries;
    }
}

impl BulkReport {
    /// Operations that have ended: succeeded, skipped or failed.
    pub fn total(&self) -> u64 {
        self.counts.total()
    }

    /// Operations that the engine acknowledged: created, updated, deleted or not found.
    pub fn succeeded(&self) -> u64 {
        self.counts.succeeded()
    }

    /// Writes that made a new document.
    pub fn created(&self) -> u64 {
        self.counts.created
    }

    /// Writes to a document that existed.
    pub fn updated(&self) -> u64 {
        self.counts.updated
    }

    /// Deletes that removed a document.
    pub fn deleted(&self) -> u64 {
        self.counts.deleted
    }

    /// Deletes that had nothing to remove.
    pub fn not_found(&self) -> u64 {
        self.counts.not_found
    }

    /// Conflicts that [`skip_conflicts`](crate::bulk::Bulk::skip_conflicts) let pass.
    pub fn skipped(&self) -> u64 {
        self.counts.skipped
    }

    /// Operations that failed, or whose outcome is unknown.
    pub fn failed(&self) -> u64 {
        self.counts.failed
    }

    /// Bulk requests that were made.
    pub fn requests(&self) -> u64 {
        self.counts.requests
    }

    /// Times that some operations were tried again after a pause.
    pub fn retries(&self) -> u64 {
        self.counts.retries
    }

    /// The failures in the order of the input, less those that `on_failure` or an earlier flush took.
    /// A progress callback sees none.
    pub fn failures(&self) -> &[BulkFailure] {
        &self.failures
    }
}

impl Error {
    /// What a bulk write had done when it ended with this error.
    pub fn bulk_report(&self) -> Option<&BulkReport> {
        self.detail()
    }
}

/// The running account of a bulk write.
#[derive(Default)]
pub(crate) struct Totals {
    pub(crate) counts: Counts,
    failures: Vec<BulkFailure>,
    kept_bytes: usize,
    /// How many failures no result has told of yet, and the earliest one's position and words.
    untold: Option<(u64, u64, String)>,
}

#[derive(Clone, Default)]
pub(crate) struct SharedTotals(Arc<Mutex<Totals>>);

impl SharedTotals {
    pub(crate) fn lock(&self) -> MutexGuard<'_, Totals> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Totals {
    pub(crate) fn count(&mut self, counts: &Counts, failures: &[BulkFailure]) {
        self.counts.add(counts);
        self.counts.failed += failures.len() as u64;
        if let Some(first) = failures.iter().min_by_key(|failure| failure.position()) {
            let (count, position, words) = self.untold.get_or_insert((0, u64::MAX, String::new()));
            *count += failures.len() as u64;
            if first.position() < *position {
                (*position, *words) = (first.position(), first.to_string());
            }
        }
    }

    pub(crate) fn keep(&mut self, failures: Vec<BulkFailure>) {
        self.kept_bytes += failures.iter().map(BulkFailure::size).sum::<usize>();
        self.failures.extend(failures);
    }

    /// Fails once the kept failures have reached their bound.
    pub(crate) fn check_room(&self, max_failures: usize) -> Result<()> {
        let most_bytes = max_failures
            .saturating_mul(BYTES_PER_FAILURE)
            .max(LEAST_KEPT_BYTES);
        if self.failures.len() < max_failures && self.kept_bytes < most_bytes {
            return Ok(());
        }
        let message = format!(
            "no more input is taken after {} failures; take them as they come with `on_failure`, or raise `max_failures`",
            self.failures.len()
        );
        Err(Error::new(ErrorKind::Bulk, message))
    }

    pub(crate) fn progress(&self) -> BulkReport {
        BulkReport {
            counts: self.counts,
            failures: Vec::new(),
        }
    }

    /// Hands over the kept failures, with the sentence that tells of them.
    pub(crate) fn take(&mut self) -> (BulkReport, Option<String>) {
        let mut report = self.progress();
        report.failures = std::mem::take(&mut self.failures);
        report.failures.order_by_key(BulkFailure::position);
        self.kept_bytes = 0;
        let summary = self.untold.take().map(|(count, _, first)| {
            let total = report.total();
            format!("{count} of {total} bulk operations failed, which `bulk_report` lists; the first: {first}")
        });
        (report, summary)
    }

    /// The result for the caller. `stopped` is why the input was not read to its end.
    pub(crate) fn conclude(&mut self, stopped: Option<Error>) -> Result<BulkReport> {
        let (report, summary) = self.take();
        let error = match (stopped, summary) {
            (None, None) => return Ok(report),
            (None, Some(summary)) => Error::new(ErrorKind::Bulk, summary),
            (Some(stopped), None) => stopped,
            (Some(stopped), Some(summary)) => stopped.hint(summary),
        };
        Err(error.with_detail(report))
    }
}

impl Drop for Totals {
    fn drop(&mut self) {
        if let Some((failed, _, first)) = &self.untold {
            tracing::error!(target: "esodm", failed = *failed as i64, first, "bulk operations failed, and nothing awaited the result");
        }
    }
}
