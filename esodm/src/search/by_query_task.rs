//! A running update or delete by query, and what it did.

use std::fmt;

use serde::Deserialize;

use super::send::SearchTarget;
use crate::admin::{Task, TaskStatus};
use crate::client::ServerError;
use crate::{Error, ErrorKind, Result, patch};

/// An update or delete by query that runs on the cluster. Dropping this does not stop it.
#[derive(Clone)]
pub struct ByQueryTask {
    task: Task,
    pub(super) target: SearchTarget,
    what: String,
    skips_conflicts: bool,
}

/// What an update or delete by query has done.
#[derive(Debug, Clone)]
pub struct ByQueryReport {
    counts: Counts,
    failures: Vec<ByQueryFailure>,
}

/// A document or shard that an update or delete by query failed on.
#[derive(Debug, Clone)]
pub struct ByQueryFailure {
    index: Option<String>,
    id: Option<String>,
    error: Error,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
struct Counts {
    total: u64,
    updated: u64,
    deleted: u64,
    noops: u64,
    version_conflicts: u64,
    timed_out: bool,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Failures {
    failures: Vec<Failure>,
}

#[derive(Deserialize)]
struct Failure {
    index: Option<String>,
    id: Option<String>,
    status: Option<u16>,
    #[serde(alias = "reason")]
    cause: ServerError,
}

impl ByQueryTask {
    pub(super) fn new(
        target: SearchTarget,
        id: String,
        what: String,
        skips_conflicts: bool,
    ) -> Self {
        Self {
            task: target.client().unconfined().task(id),
            target,
            what,
            skips_conflicts,
        }
    }

    /// The cluster's task, which has the id and can be cancelled.
    pub fn task(&self) -> &Task {
        &self.task
    }

    /// What it has done so far.
    ///
    /// # Errors
    /// [`NotFound`](crate::ErrorKind::NotFound) if the task is not running and the cluster has no stored
    /// result of it. Documents that failed are not an error here: the report lists them.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let task = Book::filter(Book::fields().stock.eq(0)).delete(&es).start().await?;
    /// let so_far = task.progress().await?;
    /// println!("{} of {} deleted", so_far.deleted(), so_far.total());
    /// # Ok(()) }
    /// ```
    pub async fn progress(&self) -> Result<ByQueryReport> {
        ByQueryReport::of(&self.task.status().await?, &self.target)
    }

    /// Waits for the end, with the errors that awaiting a [`ByQuery`](super::ByQuery) has.
    ///
    /// # Errors
    /// [`Conflict`](crate::ErrorKind::Conflict) if other writes changed some of the documents first, and
    /// [`Bulk`](crate::ErrorKind::Bulk) if a document failed;
    /// [`by_query_report`](crate::Error::by_query_report) then has the counts.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if the task's status cannot be read, in which
    /// case it may still be running.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let task = Book::filter(Book::fields().stock.eq(0)).delete(&es).start().await?;
    /// let report = task.wait().await?;
    /// println!("{} deleted", report.deleted());
    /// # Ok(()) }
    /// ```
    pub async fn wait(&self) -> Result<ByQueryReport> {
        let lost = |error: Error| {
            error
                .with_kind(ErrorKind::OutcomeUnknown)
                .hint(format_args!(
                    "it may still be running, as task {}",
                    self.task.id()
                ))
        };
        let ended = self.task.ended().await.map_err(lost);
        let outcome = ended.and_then(|status| self.judge(&status));
        outcome.map_err(|error| error.context(format_args!("cannot {}", self.what)))
    }

    fn judge(&self, status: &TaskStatus) -> Result<ByQueryReport> {
        let report = ByQueryReport::of(status, &self.target)?;
        let Counts {
            version_conflicts,
            timed_out,
            ..
        } = report.counts;
        let error = if let Some(error) = status.cancellation() {
            error
        } else if let Some(error) = status.error() {
            self.target.explain(patch::explain(error.clone()))
        } else if let Some(first) = report.failures.first() {
            let subject = first
                .id
                .as_ref()
                .map_or("a shard".to_owned(), |id| format!("{id:?}"));
            let summary = format!("{} failed, first {subject}", report.failures.len());
            first
                .error
                .clone()
                .context(summary)
                .with_kind(ErrorKind::Bulk)
        } else if timed_out {
            Error::new(ErrorKind::Bulk, "it timed out before it had finished")
        } else if version_conflicts > 0 && !self.skips_conflicts {
            let message = format!(
                "{version_conflicts} documents had changed since the last refresh and were left as they are"
            );
            Error::new(ErrorKind::Conflict, message)
                .hint("run it again, or call `skip_conflicts()`")
        } else {
            return Ok(report);
        };
        Err(match report.updated() + report.deleted() {
            0 => error.with_detail(report),
            done => error
                .hint(format_args!("{done} documents were written"))
                .with_detail(report),
        })
    }
}

impl fmt::Debug for ByQueryTask {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ByQueryTask")
            .field(&self.task.id())
            .field(&self.what)
            .finish()
    }
}

impl ByQueryReport {
    fn of(status: &TaskStatus, target: &SearchTarget) -> Result<Self> {
        let counts = match status.response()? {
            Some(last) => last,
            None => status.progress()?.unwrap_or_default(),
        };
        let failures = status.response::<Failures>()?.unwrap_or_default().failures;
        let failure = |Failure {
                           index,
                           id,
                           status,
                           cause,
                       }| ByQueryFailure {
            index,
            id: id.map(|id| match target {
                SearchTarget::Model(target) => target.schema().split_id(&id).1.to_owned(),
                SearchTarget::Index(..) => id,
            }),
            error: patch::explain(cause.into_error(status)),
        };
        Ok(Self {
            counts,
            failures: failures.into_iter().map(failure).collect(),
        })
    }

    /// How many documents matched.
    pub fn total(&self) -> u64 {
        self.counts.total
    }

    /// How many were changed.
    pub fn updated(&self) -> u64 {
        self.counts.updated
    }

    /// How many were deleted.
    pub fn deleted(&self) -> u64 {
        self.counts.deleted
    }

    /// How many needed no change.
    pub fn unchanged(&self) -> u64 {
        self.counts.noops
    }

    /// How many were left alone because another write had changed them first.
    pub fn conflicts(&self) -> u64 {
        self.counts.version_conflicts
    }

    /// What failed, in the batch that stopped it.
    pub fn failures(&self) -> &[ByQueryFailure] {
        &self.failures
    }

    pub(super) fn was_only_blocked(&self) -> bool {
        !self.failures.is_empty()
            && self
                .failures
                .iter()
                .all(|failure| failure.error.is_write_block())
    }

    pub(super) fn with_earlier_deletes(mut self, deleted: u64) -> Self {
        self.counts.total += deleted;
        self.counts.deleted += deleted;
        self
    }
}

impl ByQueryFailure {
    /// The index.
    pub fn index(&self) -> Option<&str> {
        self.index.as_deref()
    }

    /// The document's id, unless a whole shard failed.
    pub fn id(&self) -> Option<&str> {
        self.id.as_deref()
    }

    /// The engine's reason.
    pub fn error(&self) -> &Error {
        &self.error
    }
}

impl Error {
    /// What an update or delete by query had done when it failed.
    pub fn by_query_report(&self) -> Option<&ByQueryReport> {
        self.detail()
    }
}
