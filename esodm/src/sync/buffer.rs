//! Ids that wait to be synced together.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::indexer::id_text;
use super::populate::{Changed, sync};
use super::{Indexer, SyncReport};
use crate::model::mapping::Model;
use crate::{Arg, Client, Result};

/// Collects the ids of changed rows and syncs each once, from [`Indexer::buffer`]. Clones share it.
///
/// It lives in memory, so a crash loses it. The outbox does not.
pub struct Buffer<D> {
    indexer: Indexer<D>,
    waiting: Arc<Waiting>,
}

#[derive(Default)]
struct Waiting(Mutex<Changed>);

impl Waiting {
    fn lock(&self) -> MutexGuard<'_, Changed> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn len(&self) -> usize {
        let changed = self.lock();
        changed.ids.len()
            + changed
                .related
                .values()
                .map(|keys| keys.len())
                .sum::<usize>()
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        let changes = self.len();
        if changes > 0 {
            tracing::error!(target: "esodm", changes = changes as i64, "a sync buffer was dropped without a flush");
        }
    }
}

/// Puts changes back when a flush fails or is cancelled.
struct Taken<'a> {
    changed: Changed,
    from: &'a Waiting,
}

impl Drop for Taken<'_> {
    fn drop(&mut self) {
        let mut waiting = self.from.lock();
        waiting.ids.append(&mut self.changed.ids);
        for (relation, keys) in &mut self.changed.related {
            waiting
                .related
                .entry(relation.clone())
                .or_default()
                .append(keys);
        }
    }
}

impl<D: Model> Buffer<D> {
    pub(super) fn new(indexer: Indexer<D>) -> Self {
        Self {
            indexer,
            waiting: Arc::default(),
        }
    }

    /// Notes that this row was inserted, updated or deleted. Call it after the commit.
    pub fn add(&self, id: impl Arg<D::Id>) {
        let id = id_text::<D>(id);
        self.waiting.lock().ids.insert(id);
    }

    /// Notes that a row changed which documents embed. See [`Source::related`](super::Source::related).
    pub fn add_related(&self, relation: &str, key: impl fmt::Display) {
        let key = key.to_string();
        self.waiting
            .lock()
            .related
            .entry(relation.to_owned())
            .or_default()
            .insert(key);
    }

    /// How many different ids and keys wait.
    pub fn len(&self) -> usize {
        self.waiting.len()
    }

    /// Whether nothing waits.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Syncs what waits.
    ///
    /// # Errors
    /// If the cluster or the database fails, or the future is dropped, everything waits for the next
    /// flush. Rows that fail by themselves are listed by [`sync_report`](crate::Error::sync_report),
    /// and are not kept.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// # async fn demo(es: Client, shops: esodm::sync::Indexer<Shop>) -> esodm::Result<()> {
    /// let changed = shops.buffer();
    /// changed.add(7);
    /// changed.add(8);
    /// changed.add(7);
    /// changed.flush(&es).await?; // Shop 7 is synced once.
    /// # Ok(()) }
    /// ```
    pub async fn flush(&self, es: &Client) -> Result<SyncReport> {
        let run = self.indexer.run(es);
        let mut report = SyncReport::new(run.name());
        let changed = std::mem::take(&mut *self.waiting.lock());
        let mut taken = Taken {
            changed,
            from: &self.waiting,
        };
        let outcome = Box::pin(sync(&run, taken.changed.clone(), &mut report)).await;
        if outcome.is_ok() {
            taken.changed = Changed::default();
        }
        for failure in &report.failures {
            taken.changed.ids.remove(&failure.id);
        }
        report
            .conclude(outcome)
            .map_err(|error| run.failed("sync", error))
    }
}

impl<D> Clone for Buffer<D> {
    fn clone(&self) -> Self {
        Self {
            indexer: self.indexer.clone(),
            waiting: self.waiting.clone(),
        }
    }
}

impl<D> fmt::Debug for Buffer<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Buffer")
            .field("indexer", &self.indexer)
            .field("len", &self.waiting.len())
            .finish()
    }
}
