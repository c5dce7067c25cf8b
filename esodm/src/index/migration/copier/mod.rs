//! Making one index equal to successive snapshots of another.

mod catch_up;
mod dropped;
mod first_pass;

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use futures_util::future::try_join3;
use tokio::sync::Mutex;

pub(super) use self::dropped::DroppedIds;
pub(super) use self::first_pass::Checkpoints;
pub(crate) use self::first_pass::Speed;
use super::Options;
use super::fill::Filling;
use super::next_index::NextIndex;
use super::transform::{Conversion, Passing};
use super::writer::Writer;
use crate::admin::calls::{self, StoredIndex};
use crate::client::IndexName;
use crate::index::plan::meta::Checkpoint;
use crate::index::progress::Reporter;
use crate::index::report::{MigrationReport, Rejection, stopped};
use crate::index::snapshot::pages::PAGES_AT_ONCE;
use crate::index::snapshot::{Detail, Row, Selection, Snapshot};
use crate::write::{Destination, Guard, Operation};
use crate::{Client, Result};

pub(super) const GC_DELETES: &str = "index.gc_deletes";

/// An id and its routing value.
pub(super) type Address = (String, Option<String>);

fn address(row: &Row) -> Address {
    (row.id.clone(), row.routing.clone())
}

pub(super) struct Copier {
    writer: Writer,
    pub(super) conversion: Conversion,
    pub(super) reporter: Reporter,
    /// Takes the place of the stored sources when it catches up.
    pub(super) refill: Option<Filling>,
    pub(super) dropped: DroppedIds,
    /// Whether a document may have another routing value in the target than in the source.
    pub(super) has_rerouted: AtomicBool,
    /// The latest that the target has.
    pub(super) checkpoint: std::sync::Mutex<Option<Checkpoint>>,
    speed: Speed,
    target: StoredIndex,
    alias: IndexName,
    /// The target's own `gc_deletes`, locked while that is changed.
    gc_deletes: Mutex<Option<String>>,
    copied: AtomicU64,
    caught_up: AtomicU64,
}

impl Copier {
    pub(super) fn new(
        es: &Client,
        target: &NextIndex,
        conversion: Conversion,
        dropped: DroppedIds,
        options: &Options,
    ) -> Self {
        Self {
            writer: Writer::new(es, Destination::Alias(target.alias.clone())),
            conversion,
            reporter: options.reporter.clone(),
            refill: None,
            dropped,
            has_rerouted: AtomicBool::new(false),
            checkpoint: std::sync::Mutex::default(),
            speed: options.speed,
            target: target.index.clone(),
            alias: target.alias.clone(),
            gc_deletes: Mutex::new(target.usual_gc_deletes()),
            copied: AtomicU64::new(0),
            caught_up: AtomicU64::new(0),
        }
    }

    /// Enters what it has done.
    pub(super) fn count_in(&self, report: &mut MigrationReport) {
        report.copied = self.copied.load(Ordering::Relaxed);
        report.caught_up = self.caught_up.load(Ordering::Relaxed);
        report.dropped = self.dropped.last_count();
    }

    pub(super) fn last_checkpoint(&self) -> Option<Checkpoint> {
        self.checkpoint.lock().ok()?.clone()
    }

    pub(super) fn count_copied(&self, documents: u64) {
        self.copied.fetch_add(documents, Ordering::Relaxed);
    }

    /// Whether any document so far may have come out differently.
    pub(super) fn has_changed_documents(&self) -> bool {
        self.conversion.is_transform() || self.has_rerouted.load(Ordering::Relaxed)
    }

    /// The documents to write, and those that the transform drops.
    async fn convert(
        &self,
        snapshot: &Snapshot,
        rows: Vec<Row>,
        copied_to: Option<&IndexName>,
    ) -> Result<(Vec<Passing>, Vec<Row>)> {
        let converted = self
            .conversion
            .apply(snapshot.index.as_str(), rows, copied_to);
        let converted = snapshot.keep_during(converted).await?;
        Rejection::check(converted.rejections)?;
        let is_rerouted = converted
            .kept
            .iter()
            .any(|one| one.routing != one.row.routing);
        self.has_rerouted.fetch_or(is_rerouted, Ordering::Relaxed);
        Ok((converted.kept, converted.dropped))
    }

    /// Deletes documents of the target.
    pub(super) async fn delete(&self, documents: Vec<Address>) -> Result<()> {
        let deletes = documents
            .into_iter()
            .map(|(id, routing)| self.writer.delete(&id, routing));
        self.writer.apply(Vec::from_iter(deletes)).await.map(drop)
    }

    /// Writes documents at their own versions, even where the target has seen a higher one. A
    /// version starts over when a document is deleted and, a while later, made again.
    async fn put(&self, documents: Vec<Passing>) -> Result<()> {
        let write = |Passing {
                         row,
                         id,
                         source,
                         routing,
                     }| {
            let write = Operation::index(self.writer.to.clone(), id, source);
            write
                .routing(routing)
                .guard(Guard::ExternalOrEqual(row.version))
        };
        let writes = Vec::from_iter(documents.into_iter().map(write));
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

    /// Deletes the documents whose ids `source` lacks, but not those that were dropped on purpose.
    pub(super) async fn delete_strays(&self, target: &Snapshot, source: &Snapshot) -> Result<()> {
        let delete =
            |strays| async move { self.delete(self.dropped.unless_listed(strays).await?).await };
        for_each_stray(target, source, delete).await
    }

    /// How many documents the target should have for this snapshot, and how many it has.
    async fn counts(&self, snapshot: &Snapshot) -> Result<(u64, u64)> {
        let es = &self.writer.es;
        let in_target = async {
            calls::refresh(es, &self.target.name).await?;
            calls::count(es, &self.target).await
        };
        let (in_source, found, surplus) =
            try_join3(snapshot.count(), in_target, self.dropped.surplus()).await?;
        Ok((in_source.saturating_add_signed(surplus), found))
    }

    /// Makes the target searchable, and checks that it has as many documents as the snapshot.
    pub(super) async fn verify(&self, snapshot: &Snapshot) -> Result<()> {
        let (expected, found) = self.counts(snapshot).await?;
        if expected != found {
            return Err(stopped(format!(
                "{:?} has {expected} documents and its copy has {found}; look for an id that is stored \
                 under two routing values or tenants, or for a program that writes to {:?}",
                snapshot.index.as_str(),
                self.target.name.as_str(),
            )));
        }
        Ok(())
    }
}

/// Calls `visit` with the documents of `target` whose ids `source` lacks, a page at a time.
pub(super) async fn for_each_stray<Visit: Future<Output = Result<()>>>(
    target: &Snapshot,
    source: &Snapshot,
    visit: impl Fn(Vec<Address>) -> Visit,
) -> Result<()> {
    let visit = &visit;
    let page = |range| async move {
        let rows = target
            .read(Selection::Range(range), Detail::Identity)
            .await?;
        let ids = Selection::Ids(rows.iter().map(|row| row.id.clone()).collect());
        let present = source.read(ids, Detail::Identity).await?;
        let present: HashSet<String> = present.into_iter().map(|row| row.id).collect();
        let strays = Vec::from_iter(
            rows.iter()
                .filter(|row| !present.contains(&row.id))
                .map(address),
        );
        match strays.is_empty() {
            true => Ok(()),
            false => visit(strays).await,
        }
    };
    target.for_each_page(0, PAGES_AT_ONCE, page).await
}

/// Those of these addresses that none of these documents is written to.
fn not_replaced(
    addresses: impl IntoIterator<Item = Address>,
    documents: &[Passing],
) -> Vec<Address> {
    let written: HashSet<_> = documents
        .iter()
        .map(|one| (&one.id, &one.routing))
        .collect();
    addresses
        .into_iter()
        .filter(|(id, routing)| !written.contains(&(id, routing)))
        .collect()
}
