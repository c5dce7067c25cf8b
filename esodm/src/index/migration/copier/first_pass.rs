//! Copying all of one snapshot, at a set speed and with checkpoints.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::Ordering;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::Instant;

use super::{Copier, address, for_each_stray, not_replaced};
use crate::admin::calls;
use crate::index::plan::meta::{Checkpoint, Meta};
use crate::index::progress::Phase;
use crate::index::snapshot::pages::PAGES_AT_ONCE;
use crate::index::snapshot::{Detail, Row, Selection, Snapshot};
use crate::{Error, ErrorKind, Result};

const MOST_SLICES: usize = 64;
const MOST_PAGES_IN_SLICE: u64 = 25;

/// A checkpoint changes the cluster's state, so a long run makes them less often.
const CHECKPOINT_EVERY: Range<Duration> = Duration::from_secs(1)..Duration::from_secs(30);

/// A refresh of a full indexing buffer takes about this long beside other work.
const LAST_STRETCH: Duration = Duration::from_secs(4);

/// The second takes what came in during the first.
const EARLY_REFRESHES: usize = 2;

/// How hard the first pass works.
#[derive(Clone, Copy)]
pub(crate) struct Speed {
    pub(crate) slices: usize,
    pub(crate) documents_per_second: Option<u64>,
    pub(crate) batch_size: Option<usize>,
}

impl Default for Speed {
    fn default() -> Self {
        Self {
            slices: PAGES_AT_ONCE,
            documents_per_second: None,
            batch_size: None,
        }
    }
}

impl Speed {
    pub(crate) fn check(self) -> Result<()> {
        if (1..=MOST_SLICES).contains(&self.slices)
            && self.documents_per_second != Some(0)
            && self.batch_size != Some(0)
        {
            return Ok(());
        }
        let message = format!(
            "`slices` must be from 1 to {MOST_SLICES}, and `rate_limit` and `batch_size` above zero"
        );
        Err(Error::new(ErrorKind::Config, message))
    }

    /// How many documents one slice has. It is the unit of checkpoints, so a slow copy gets small ones.
    fn slice_of(self, snapshot: &Snapshot) -> u64 {
        let shards = snapshot.positions.highest.len() as u64;
        if self.batch_size.is_some()
            || self.documents_per_second.is_some()
            || snapshot.page <= 2 * shards
        {
            return snapshot.page;
        }
        let share = snapshot.positions.documents / (4 * self.slices as u64);
        share.clamp(snapshot.page, MOST_PAGES_IN_SLICE * snapshot.page)
    }

    /// Makes a snapshot's pages no larger than was asked for, or than a second's worth.
    pub(crate) fn size_pages_of(self, snapshot: &mut Snapshot) {
        let limits = [
            self.batch_size.map(|size| size as u64),
            self.documents_per_second,
        ];
        let shards = snapshot.positions.highest.len() as u64;
        // Each shard may have a document with one sequence number.
        let limit = limits
            .into_iter()
            .flatten()
            .min()
            .map_or(u64::MAX, |limit| limit.max(shards));
        snapshot.page = snapshot.page.min(limit);
    }
}

/// Where a pass notes its progress: in the target, with this [`Checkpoint::work`].
pub(crate) struct Checkpoints<'a>(pub(crate) &'a str);

/// The state of one pass, which its pages share.
struct Pages {
    /// By its start, the end of each page that is finished, or `None` for one under way.
    open: BTreeMap<i64, Option<i64>>,
    started: Instant,
    next_checkpoint: Instant,
    /// When the rate limit lets the next page be written.
    next_write: Instant,
}

impl Pages {
    /// If a checkpoint is due, the number below which every page is finished.
    fn finish(&mut self, page: &Range<i64>) -> Option<i64> {
        self.open.insert(page.start, Some(page.end));
        let now = Instant::now();
        let mut done = None;
        while let Some(first) = self
            .open
            .first_entry()
            .filter(|first| now >= self.next_checkpoint && first.get().is_some())
        {
            done = first.remove();
        }
        if done.is_some() {
            self.next_checkpoint = now
                + ((now - self.started) / 20).clamp(CHECKPOINT_EVERY.start, CHECKPOINT_EVERY.end);
        }
        done
    }

    fn time_for(&mut self, documents: usize, per_second: u64) -> Instant {
        let slot = self.next_write.max(Instant::now());
        self.next_write = slot + Duration::from_secs_f64(documents as f64 / per_second as f64);
        slot
    }
}

impl Copier {
    /// Fills an empty target.
    pub(crate) async fn copy(
        &self,
        snapshot: &Snapshot,
        checkpoints: Option<Checkpoints<'_>>,
    ) -> Result<()> {
        self.reporter
            .enter(Phase::Copying, Some(snapshot.count().await?));
        // To go on from a checkpoint, it would have to find each document's earlier copy by its id.
        let checkpoints = checkpoints.filter(|_| !self.conversion.prefixes.change_ids());
        self.copy_newer(snapshot, None, &[], checkpoints).await
    }

    /// Goes on with a target that a stopped run had filled up to these numbers.
    pub(crate) async fn resume(
        &self,
        snapshot: &Snapshot,
        copied_up_to: &[i64],
        checkpoints: Checkpoints<'_>,
    ) -> Result<()> {
        let es = &self.writer.es;
        let (total, stale) = (
            snapshot.count().await?,
            Snapshot::open_last(es, &self.target).await?,
        );
        self.reporter.enter(
            Phase::Copying,
            Some(total.saturating_sub(stale.count().await?)),
        );
        let copied = self.copy_newer(snapshot, Some(&stale), copied_up_to, Some(checkpoints));
        stale.keep_during(copied).await?;
        // It now has all of the snapshot, so only a surplus is left to find.
        let (expected, found) = self.counts(snapshot).await?;
        if found != expected {
            for_each_stray(&stale, snapshot, |strays| self.delete(strays)).await?;
            self.dropped.forget_strays(snapshot).await?;
        }
        Ok(())
    }

    /// Copies the documents above each shard's number. `stale` is the target, if it has any documents.
    pub(crate) async fn copy_newer(
        &self,
        snapshot: &Snapshot,
        stale: Option<&Snapshot>,
        copied_up_to: &[i64],
        checkpoints: Option<Checkpoints<'_>>,
    ) -> Result<()> {
        let started = Instant::now();
        let pages = Mutex::new(Pages {
            open: BTreeMap::new(),
            started,
            next_checkpoint: started,
            next_write: started,
        });
        let pages =
            &|| -> MutexGuard<'_, Pages> { pages.lock().unwrap_or_else(PoisonError::into_inner) };
        let (checkpoints, from) = (
            &checkpoints,
            copied_up_to.iter().min().map_or(0, |lowest| lowest + 1),
        );
        let near_the_end = &Notify::new();
        let write = &|rows: Vec<Row>| async move {
            if let Some(per_second) = self.speed.documents_per_second {
                let slot = pages().time_for(rows.len(), per_second);
                let wait = async {
                    tokio::time::sleep_until(slot).await;
                    Ok(())
                };
                snapshot.keep_during(wait).await?;
            }
            self.copy_page(snapshot, stale, rows).await?;
            let (done, all) = (
                self.copied.load(Ordering::Relaxed),
                snapshot.positions.documents,
            );
            if is_near_the_end(done, all, started.elapsed()) {
                near_the_end.notify_one();
            }
            Ok::<(), Error>(())
        };
        // Where only some shards are copied already, a whole range is read at once.
        let is_even = copied_up_to.iter().all(|&copied| copied < from);
        let is_quick = !self.conversion.is_transform();
        let slice = if is_even && is_quick {
            self.speed.slice_of(snapshot)
        } else {
            snapshot.page
        };
        let page = |range: Range<i64>| {
            pages().open.insert(range.start, None);
            async move {
                let is_mixed = copied_up_to.iter().any(|&copied| copied >= range.start);
                if slice > snapshot.page {
                    let mut stored = snapshot.in_stored_order(range.clone());
                    while let Some(rows) = stored.next().await? {
                        write(rows).await?;
                    }
                } else {
                    write(newer_rows(snapshot, &range, copied_up_to, is_mixed).await?).await?;
                }
                let done = pages().finish(&range);
                // One page is copied again as quickly as a checkpoint is made.
                match (checkpoints, done) {
                    (Some(checkpoints), Some(done))
                        if snapshot.positions.documents > snapshot.page =>
                    {
                        self.checkpoint(checkpoints, snapshot, done, copied_up_to)
                            .await
                    }
                    _ => Ok(()),
                }
            }
        };
        tokio::select! {
            outcome = snapshot.for_each_slice(from, slice, self.speed.slices, page) => outcome,
            failure = self.refresh_beside_last_pages(near_the_end) => failure,
        }
    }

    /// Writes out most of the target's buffer while the last pages are copied. A refresh takes one
    /// thread, so after them it would leave the others idle. This returns only if it fails.
    async fn refresh_beside_last_pages(&self, near_the_end: &Notify) -> Result<()> {
        near_the_end.notified().await;
        for _ in 0..EARLY_REFRESHES {
            calls::refresh(&self.writer.es, &self.alias).await?;
        }
        std::future::pending().await
    }

    async fn copy_page(
        &self,
        snapshot: &Snapshot,
        stale: Option<&Snapshot>,
        rows: Vec<Row>,
    ) -> Result<()> {
        let count = rows.len();
        let ids = stale.map(|stale| (stale, Vec::from_iter(rows.iter().map(|row| row.id.clone()))));
        let (kept, dropped) = self.convert(snapshot, rows, None).await?;
        match ids {
            Some((stale, ids)) => {
                let older = stale.read(Selection::Ids(ids), Detail::Identity).await?;
                let deletes = not_replaced(older.iter().map(address), &kept);
                self.dropped
                    .update(deletes.clone(), &kept, &dropped)
                    .await?;
                self.delete(deletes).await?;
            }
            None => self.dropped.add(&dropped).await?,
        }
        self.count_copied(kept.len() as u64);
        self.put(kept).await?;
        self.reporter.advance(count);
        Ok(())
    }

    /// Notes that the target has the snapshot's documents below the number `done`.
    async fn checkpoint(
        &self,
        Checkpoints(work): &Checkpoints<'_>,
        snapshot: &Snapshot,
        done: i64,
        before: &[i64],
    ) -> Result<()> {
        let shards = snapshot.positions.settled.iter().enumerate();
        let reached = |(shard, &settled): (usize, &i64)| {
            settled
                .min(done - 1)
                .max(before.get(shard).copied().unwrap_or(-1))
        };
        let checkpoint = Checkpoint {
            work: (*work).to_owned(),
            copied_up_to: shards.map(reached).collect(),
            rerouted: self.has_rerouted.load(Ordering::Relaxed),
        };
        *self
            .checkpoint
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = Some(checkpoint.clone());
        let meta = Meta {
            checkpoint: Some(checkpoint),
            ..Meta::default()
        };
        calls::put_mapping(
            &self.writer.es,
            &self.alias,
            &meta.update_of(&self.target.definition.mappings),
        )
        .await
    }
}

/// Whether a copy that has run for longer than the last stretch has only that left.
fn is_near_the_end(done: u64, all: u64, elapsed: Duration) -> bool {
    let left = u128::from(all.saturating_sub(done));
    elapsed > LAST_STRETCH
        && left * elapsed.as_millis() <= u128::from(done) * LAST_STRETCH.as_millis()
}

async fn newer_rows(
    snapshot: &Snapshot,
    range: &Range<i64>,
    copied_up_to: &[i64],
    is_mixed: bool,
) -> Result<Vec<Row>> {
    let detail = if is_mixed {
        Detail::SourceAndShard
    } else {
        Detail::Source
    };
    let mut rows = snapshot
        .read(Selection::Range(range.clone()), detail)
        .await?;
    rows.retain(|row| {
        let copied = row.shard().and_then(|shard| copied_up_to.get(shard));
        copied.is_none_or(|&copied| row.seq_no > copied)
    });
    Ok(rows)
}
