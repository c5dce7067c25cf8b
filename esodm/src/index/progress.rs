//! How far a long call has come.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

/// A step of a long call. An [`Indexer`](crate::sync::Indexer) reports `Copying` and `Verifying`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Phase {
    /// Another run has the lock.
    Waiting,
    /// Making the new index.
    #[default]
    Preparing,
    /// Writing the documents.
    Copying,
    /// Applying the writes and deletes made meanwhile.
    CatchingUp,
    /// Comparing the index with its source.
    Verifying,
    /// Writes are held for the last changes and the swap.
    Swapping,
    /// Writing documents again in place, for a new sub-field.
    Backfilling,
}

/// How far a run has come.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Progress {
    /// The current step.
    pub phase: Phase,
    /// The documents handled in this step.
    pub done: u64,
    /// The documents that this step will handle, if that is known.
    pub total: Option<u64>,
}

pub(crate) type OnProgress = Box<dyn FnMut(Progress) + Send>;

/// Keeps a run's progress, and passes it on.
#[derive(Clone, Default)]
pub(crate) struct Reporter(Arc<Mutex<(Progress, Option<OnProgress>)>>);

impl Reporter {
    pub(crate) fn new(callback: OnProgress) -> Self {
        Self(Arc::new(Mutex::new((Progress::default(), Some(callback)))))
    }

    pub(crate) fn enter(&self, phase: Phase, total: Option<u64>) {
        self.change(|progress| {
            *progress = Progress {
                phase,
                done: 0,
                total,
            }
        });
    }

    pub(crate) fn advance(&self, documents: usize) {
        self.change(|progress| progress.done += documents as u64);
    }

    pub(crate) fn current(&self) -> Progress {
        self.state().0.clone()
    }

    fn change(&self, change: impl FnOnce(&mut Progress)) {
        let (progress, callback) = &mut *self.state();
        change(progress);
        if let Some(callback) = callback {
            callback(progress.clone());
        }
    }

    fn state(&self) -> MutexGuard<'_, (Progress, Option<OnProgress>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
