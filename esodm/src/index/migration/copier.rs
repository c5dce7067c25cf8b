//! Making one index equal to successive snapshots of another.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering};

use futures_util::future::try_join;

use tokio::sync::Mutex;

use super::fill::Filling;
use super::transform::Conversion;
use super::writer::Writer;
use crate::admin::calls::{self, StoredIndex};
use crate::client::IndexName;
use crate::index::progress::{Phase, Reporter};
use crate::index::report::{Rejection, stopped};
use crate::index::snapshot::pages::Suspects;
use crate::index::snapshot::{Detail, Row, Selection, Snapshot};
use crate::write::{Destination, Guard, Operation};
use crate::{Client, Result};

pub(super) const GC_DELETES: &str = "index.gc_deletes";

/// A round of no more changes than this is short enough to hold writes for the next.
const FEW_CHANGES: u64 = 32;
const MOST_ROUNDS: usize = 10;

pub(super) struct Copier {
    pub(super) writer: Writer,
    pub(super) conversion: Conversion,
    pub(super) reporter: Reporter,
    /// Takes the place of the stored sources when it catches up.
    pub(super) refill: Option<Filling>,
    alias: IndexName,
    /// The target's own `gc_deletes`, locked while that is changed.
    gc_deletes: Mutex<Option<String>>,
    copied: AtomicU64,
    caught_up: AtomicU64,
}

impl Copier {
    pub(super) fn new(
        es: &Client,
        alias: &IndexName,
        gc_deletes: Option<&str>,
        conversion: Conversion,
        reporter: &Reporter,
    ) -> Self {
        Self {
            writer: Writer::new(es, Destination::Alias(alias.clone())),
            refill: None,
            alias: alias.clone(),
            conversion,
            reporter: reporter.clone(),
            gc_deletes: Mutex::new(gc_deletes.map(str::to_owned)),
            copied: AtomicU64::new(0),
            caught_up: AtomicU64::new(0),
        }
    }

    /// The documents copied, and the changes caught up with.
    pub(super) fn counts(&self) -> (u64, u64) {
        (
            self.copied.load(Ordering::Relaxed),
            self.caught_up.load(Ordering::Relaxed),
        )
    }

    pub(super) fn count_copied(&self, documents: u64) {
        self.copied.fetch_add(documents, Ordering::Relaxed);
    }

    /// Fills an empty target.
    pub(super) async fn copy(&self, snapshot: &Snapshot) -> Result<()> {
        self.reporter
            .enter(Phase::Copying, Some(snapshot.count().await?));
        let page = |range| async move {
            let rows = snapshot
                .read(Selection::Range(range), Detail::Source)
                .await?;
            let writes = self.convert(snapshot, rows)?;
            let count = writes.len();
            self.put(writes).await?;
            self.count_copied(count as u64);
            self.reporter.advance(count);
            Ok(())
        };
        snapshot.for_each_page(0, page).await
    }

    /// Follows the source until few changes are left, or until their number stops falling.
    pub(super) async fn catch_up(
        &self,
        es: &Client,
        source: &StoredIndex,
        mut snapshot: Snapshot,
    ) -> Result<Snapshot> {
        self.reporter.enter(Phase::CatchingUp, None);
        let mut before = u64::MAX;
        for _ in 0..MOST_ROUNDS {
            let later = Snapshot::open(es, source).await?;
            let changes = self.advance(&snapshot, &later).await?;
            snapshot = later;
            if changes <= FEW_CHANGES || changes >= before - before / 8 {
                break;
            }
            before = changes;
        }
        Ok(snapshot)
    }

    /// Takes the target from one snapshot to a later one, and counts the changed documents.
    pub(super) async fn advance(&self, earlier: &Snapshot, later: &Snapshot) -> Result<u64> {
        let mut suspects = Suspects::between(earlier, later).await?;
        let mut changes = 0;
        while let Some(numbers) = suspects.next().await? {
            let detail = if self.conversion.reroutes() && self.refill.is_none() {
                Detail::Source
            } else {
                Detail::Identity
            };
            let (before, after) = try_join(
                earlier.read(Selection::Numbers(numbers.clone()), detail),
                later.read(Selection::Numbers(numbers), Detail::Identity),
            )
            .await?;
            let (gone, new) = (only_in(&before, &after), only_in(&after, &before));
            let count = self.bring_over(later, &gone, &new).await?;
            self.reporter.advance(count);
            changes += count as u64;
        }
        self.caught_up.fetch_add(changes, Ordering::Relaxed);
        Ok(changes)
    }

    /// Gives the ids of these rows the state that they have in `snapshot`, whichever rows of the
    /// same ids were or will be seen on other pages.
    async fn bring_over(&self, snapshot: &Snapshot, gone: &[&Row], new: &[&Row]) -> Result<usize> {
        let ids: HashSet<&String> = gone.iter().chain(new).map(|row| &row.id).collect();
        if ids.is_empty() {
            return Ok(0);
        }
        let ids = Vec::from_iter(ids.into_iter().cloned());
        if let Some(source) = &self.refill {
            let count = ids.len();
            return source.refill(ids).await.map(|()| count);
        }
        let selection = Selection::Ids(ids);
        let mut puts = self.convert(snapshot, snapshot.read(selection, Detail::Source).await?)?;
        let kept: HashSet<_> = puts
            .iter()
            .map(|put| (put.id.as_str(), put.routing.clone()))
            .collect();
        let places = gone.iter().map(|row| {
            (
                row.id.as_str(),
                self.conversion.routing(snapshot.index.as_str(), row),
            )
        });
        let deletes: Vec<_> = places
            .filter(|place| !kept.contains(place))
            .map(|(id, routing)| self.writer.delete(id, routing))
            .collect();
        // A document that only moved to a higher number is written when that number's turn comes,
        // unless a delete under its former routing may have hit it.
        let due: HashSet<&String> = new
            .iter()
            .map(|row| &row.id)
            .chain(deletes.iter().map(|delete| &delete.id))
            .collect();
        puts.retain(|put| due.contains(&put.id));
        let count = due.len();
        self.writer.apply(deletes).await?;
        self.put(puts).await?;
        Ok(count)
    }

    pub(super) fn convert(&self, snapshot: &Snapshot, rows: Vec<Row>) -> Result<Vec<Operation>> {
        let (mut writes, mut rejections) = (Vec::with_capacity(rows.len()), Vec::new());
        for row in rows {
            match self.conversion.apply(snapshot.index.as_str(), &row) {
                Ok((source, routing)) => {
                    // It keeps its `_version`.
                    let write = Operation::index(self.writer.to.clone(), row.id, source);
                    writes.push(
                        write
                            .routing(routing)
                            .guard(Guard::ExternalOrEqual(row.version)),
                    );
                }
                Err(error) => rejections.push(Rejection::new(&row.id, &error)),
            }
        }
        Rejection::check(rejections)?;
        Ok(writes)
    }

    /// Writes documents at their own versions, even where the target has seen a higher one. A
    /// version starts over when a document is deleted and, a while later, made again.
    pub(super) async fn put(&self, writes: Vec<Operation>) -> Result<()> {
        let outdone = self.writer.apply(writes).await?;
        if outdone.is_empty() {
            return Ok(());
        }
        let (es, to) = (&self.writer.es, &self.alias);
        let usual = self.gc_deletes.lock().await;
        // At -1 the engine forgets a deleted document's version at once.
        calls::put_setting(es, to, GC_DELETES, Some("-1")).await?;
        let deletes = outdone
            .iter()
            .map(|write| self.writer.delete(&write.id, write.routing.clone()));
        let deletes: Vec<_> = deletes.collect();
        self.writer.apply(deletes).await?;
        let refused = self.writer.apply(outdone).await?;
        calls::put_setting(es, to, GC_DELETES, usual.as_deref()).await?;
        match refused.first() {
            Some(write) => Err(stopped(format!(
                "the id {:?} is stored more than once, under routing values that now share a shard; delete one",
                write.id
            ))),
            None => Ok(()),
        }
    }

    /// Calls `visit` with the documents of `target` whose ids `source` lacks, a page at a time.
    pub(super) async fn for_each_stray<Visit: Future<Output = Result<()>>>(
        &self,
        target: &Snapshot,
        source: &Snapshot,
        visit: impl Fn(Vec<Operation>) -> Visit,
    ) -> Result<()> {
        let visit = &visit;
        let page = |range| async move {
            let rows = target
                .read(Selection::Range(range), Detail::Identity)
                .await?;
            let ids = Selection::Ids(rows.iter().map(|row| row.id.clone()).collect());
            let present: HashSet<String> = source
                .read(ids, Detail::Identity)
                .await?
                .into_iter()
                .map(|row| row.id)
                .collect();
            let strays = rows.into_iter().filter(|row| !present.contains(&row.id));
            let deletes: Vec<_> = strays
                .map(|row| self.writer.delete(&row.id, row.routing))
                .collect();
            if deletes.is_empty() {
                Ok(())
            } else {
                visit(deletes).await
            }
        };
        target.for_each_page(0, page).await
    }

    /// Makes the target searchable, and checks that it has as many documents as the snapshot.
    pub(super) async fn verify(&self, snapshot: &Snapshot, target: &StoredIndex) -> Result<()> {
        let es = &self.writer.es;
        let in_target = async {
            calls::refresh(es, &target.name).await?;
            calls::count(es, target).await
        };
        let (expected, found) = try_join(snapshot.count(), in_target).await?;
        if expected != found {
            return Err(stopped(format!(
                "{:?} has {expected} documents and its copy has {found}; look for an id that is stored \
                 under two routing values, or for a program that writes to {:?}",
                snapshot.index.as_str(),
                target.name.as_str(),
            )));
        }
        Ok(())
    }
}

fn only_in<'a>(rows: &'a [Row], others: &[Row]) -> Vec<&'a Row> {
    fn key(row: &Row) -> (&str, Option<&str>, i64, u64) {
        (
            &row.id,
            row.routing.as_deref(),
            row.seq_no,
            row.primary_term,
        )
    }
    let others: HashSet<_> = others.iter().map(key).collect();
    rows.iter()
        .filter(|row| !others.contains(&key(row)))
        .collect()
}
