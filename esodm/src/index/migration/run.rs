//! Running work under a name's lock, with a heartbeat, and undoing it if it fails or is dropped.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use tokio::time::sleep;

use crate::admin::calls::{NoPrimary, StoredIndex};
use crate::client::{IndexName, Request};
use crate::dialect::is_lost_snapshot;
use crate::index::progress::{Phase, Progress, Reporter};
use crate::index::report::stopped;
use crate::target::names::Role;
use crate::target::{HEARTBEAT_EVERY, Lock};
use crate::{Client, Error, ErrorKind, Result};

/// The one document of a lock index. It is a stored format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Heartbeat {
    format: u32,
    pub(crate) at: DateTime<Utc>,
    pub(crate) progress: Progress,
}

/// Runs `work` as the only run, after undoing what an interrupted one left. The work ends with
/// [`Lock::finish`]; if it fails or is dropped, all that it did is undone. It is given the indexes
/// that are paused.
pub(crate) async fn exclusively<T, Work: Future<Output = Result<T>>>(
    es: &Client,
    name: &IndexName,
    reporter: &Reporter,
    work: impl FnOnce(Lock, Vec<StoredIndex>) -> Work,
) -> Result<T> {
    let lock = Lock::new(es, name)?;
    let mut cleanup = Cleanup(Some(lock.clone()));
    let outcome = match acquire(&lock, reporter).await {
        Ok(()) => {
            let work = async {
                let paused = lock.undo_others().await?;
                work(lock.clone(), paused).await
            };
            let outcome = tokio::select! {
                biased;
                outcome = work => outcome,
                never = beat(&lock, reporter) => match never {},
            };
            match outcome {
                Ok(value) => Ok(value),
                Err(error) => Err(match lock.abandon(may_resume_after(&error)).await {
                    Ok(true) => error,
                    Ok(false) => stopped(TAKEN_OVER).with_source(error),
                    Err(_) => error.hint(LEFT_BEHIND),
                }),
            }
        }
        Err(error) => {
            _ = lock.release().await;
            Err(error)
        }
    };
    cleanup.0 = None;
    outcome
}

/// Whether a shard was lost under a run, as when a node dies. Another copy of it may soon answer.
pub(crate) fn is_shard_trouble(error: &Error) -> bool {
    error.kind() == ErrorKind::PartialResults
        || error.detail::<NoPrimary>().is_some()
        || is_lost_snapshot(error)
        || error.server_type().is_some() && error.status() >= Some(500)
}

/// Whether what a run has copied is worth keeping for the next one.
fn may_resume_after(error: &Error) -> bool {
    error.may_pass() || is_shard_trouble(error) || error.kind() == ErrorKind::Embedder
}

const TAKEN_OVER: &str = "this run was silent for too long, and another one took over; run it again to wait for that one";
const LEFT_BEHIND: &str = "it could not be undone either, which the next `init` or `migrate` does, or a write that meets its block";

async fn acquire(lock: &Lock, reporter: &Reporter) -> Result<()> {
    while let Some(holder) = lock.try_acquire().await? {
        reporter.enter(Phase::Waiting, None);
        lock.outwait(&holder).await?;
    }
    reporter.enter(Phase::Preparing, None);
    Ok(())
}

async fn beat(lock: &Lock, reporter: &Reporter) -> std::convert::Infallible {
    loop {
        sleep(HEARTBEAT_EVERY).await;
        let heartbeat = Heartbeat {
            format: 1,
            at: Utc::now(),
            progress: reporter.current(),
        };
        let Ok(alias) = lock.alias(Role::Beat) else {
            continue;
        };
        let request = Request::put("index")
            .index(&alias)
            .path("_doc/heartbeat")
            .param("require_alias", true)
            .param("routing", 0)
            .param("pipeline", "_none")
            .json(&heartbeat);
        // A run that has lost the lock learns so from its next fenced request.
        let request = request.no_retry().urgent().timeout(3 * HEARTBEAT_EVERY);
        _ = lock.client().send(request).await;
    }
}

/// Undoes a run whose future is dropped, so that cancelling it leaves no write block.
struct Cleanup(Option<Lock>);

impl Drop for Cleanup {
    fn drop(&mut self) {
        if let (Some(lock), Ok(runtime)) = (self.0.take(), tokio::runtime::Handle::try_current()) {
            runtime.spawn(async move {
                if let Err(error) = lock.abandon(false).await {
                    tracing::warn!(target: "esodm", %error, "a cancelled migration is left for the next run to undo");
                }
            });
        }
    }
}
