//! Going back to the index that the last swap retired, with the writes made since.

use std::collections::HashSet;

use super::copier::{Copier, GC_DELETES};
use super::next_index::NextIndex;
use super::run::exclusively;
use super::swap::{Attempt, MarkedSource, Origin, Swap};
use super::transform::Conversion;
use super::writer::Writer;
use super::{Options, check_unfiltered, movable, timed};
use crate::admin::calls::{self, AliasActions, StoredIndex};
use crate::index::model_index::ModelIndex;
use crate::index::plan::meta::{Meta, Previous};
use crate::index::progress::Phase;
use crate::index::report::{MigrationReport, Outcome, stopped};
use crate::index::snapshot::{Detail, Row, Selection, Snapshot};
use crate::model::mapping::Schema;
use crate::model::mapping::diff::Object;
use crate::target::names::Role;
use crate::target::{Lock, Marks, live_indexes};
use crate::write::Operation;
use crate::{Client, Result};

pub(crate) async fn rollback(
    es: &Client,
    schema: &'static Schema,
    options: &Options,
) -> Result<MigrationReport> {
    let place = &ModelIndex::of(&options.client(es), schema)?;
    timed(
        place,
        "roll back",
        Box::pin(undo_or_restore(place, options)),
    )
    .await
}

async fn undo_or_restore(place: &ModelIndex, options: &Options) -> Result<MigrationReport> {
    if place.is_templated() {
        return Err(stopped(
            "only an alias can be rolled back, and this is a pattern or a data stream",
        ));
    }
    let seen = &live_indexes(&place.es, &place.name).await?;
    let marks = Marks::read(&place.es, &place.name).await?;
    // An interrupted rollback is taken up again, and any other run is undone.
    let is_unfinished = marks.has_run() && marks.with_role(Role::Restore).is_empty();
    let attempt = &Attempt::default();
    let work = |lock: Lock| async move {
        let live = live_indexes(&place.es, &place.name).await?;
        if !live
            .iter()
            .map(StoredIndex::uuid)
            .eq(seen.iter().map(StoredIndex::uuid))
        {
            return Err(stopped(
                "another run has just moved the alias; look at `status` before you roll back",
            ));
        }
        if is_unfinished {
            lock.finish(AliasActions::default()).await?;
            return Ok(MigrationReport::new(place, Outcome::Undone));
        }
        Box::pin(restore(place, lock, movable(live, true)?, options, attempt)).await
    };
    let outcome = exclusively(place, &options.reporter, work).await;
    attempt.settle(place, outcome).await
}

/// The retired index that `live` replaced.
pub(crate) fn previous<'a>(
    live: &StoredIndex,
    marks: &'a Marks,
) -> Result<(Previous, &'a StoredIndex)> {
    let previous = Meta::of(&live.definition.mappings)?.previous;
    let previous = previous
        .ok_or_else(|| stopped("it was never migrated, so there is nothing to go back to"))?;
    match marks
        .retired()
        .find(|index| index.name.as_str() == previous.index)
    {
        Some(index) => Ok((previous, index)),
        None => Err(stopped(format!(
            "the previous index {:?} has been pruned; migrate to the older type instead",
            previous.index
        ))),
    }
}

async fn restore(
    place: &ModelIndex,
    lock: Lock,
    live: StoredIndex,
    options: &Options,
    attempt: &Attempt,
) -> Result<MigrationReport> {
    let es = &place.es;
    if options.transform.is_some() {
        check_unfiltered(&place.name, &live)?;
    }
    let marks = Marks::read(es, &place.name).await?;
    let (previous, retired) = previous(&live, &marks)?;
    let alias = lock.alias(Role::Restore)?;
    lock.mark(&retired.name, Role::Restore, None).await?;
    calls::open(es, &alias).await?;
    calls::lift_block(es, &alias).await?;

    let conversion = match (&options.transform, previous.transformed) {
        (Some(transform), _) => Conversion::Transformed(transform.clone()),
        (None, true) => Conversion::Impossible,
        (None, false) => Conversion::Verbatim,
    };
    // An interrupted rollback may have left it at -1.
    let gc_deletes = retired
        .setting(GC_DELETES)
        .filter(|&time| time != "-1")
        .or(live.setting(GC_DELETES));
    let target = NextIndex {
        index: retired.clone(),
        alias,
        final_settings: Object::from_iter([(GC_DELETES.to_owned(), gc_deletes.into())]),
        stays_hidden: live.is_hidden(),
    };
    target.outrank(es, &live.name).await?;
    let copied_up_to = if previous.uuid == live.uuid() {
        previous.copied_up_to
    } else {
        Vec::new()
    };
    let swap = Swap {
        copier: Copier::new(es, &target.alias, gc_deletes, conversion, &options.reporter),
        source: MarkedSource::mark(&lock, live).await?,
        target,
        place,
        origin: Origin::Restored,
        backup: None,
        lock,
    };
    let snapshot = Snapshot::open(es, &swap.source.index).await?;
    let stale = Snapshot::open_last(es, retired).await?;
    bring_up_to_date(&swap.copier, &stale, &snapshot, &copied_up_to).await?;
    drop(stale);
    swap.complete(snapshot, attempt).await
}

/// Documents that nobody has written since the swap stay as they were before it.
async fn bring_up_to_date(
    copier: &Copier,
    stale: &Snapshot,
    live: &Snapshot,
    copied_up_to: &[i64],
) -> Result<()> {
    copier.reporter.enter(Phase::Copying, None);
    let delete = |deletes| async move { copier.writer.apply(deletes).await.map(drop) };
    copier.for_each_stray(stale, live, delete).await?;

    let detail = if copied_up_to.len() > 1 {
        Detail::SourceAndShard
    } else {
        Detail::Source
    };
    let is_newer = |row: &Row| {
        let copied = row.shard().and_then(|shard| copied_up_to.get(shard));
        copied.is_none_or(|&copied| row.seq_no > copied)
    };
    let page = |range| async move {
        let mut rows = live.read(Selection::Range(range), detail).await?;
        rows.retain(is_newer);
        let puts = copier.convert(live, rows)?;
        let count = puts.len();
        let ids = puts.iter().map(|put| put.id.clone()).collect();
        let older = stale.read(Selection::Ids(ids), Detail::Identity).await?;
        copier
            .writer
            .apply(rerouted(&copier.writer, older, &puts))
            .await?;
        copier.put(puts).await?;
        copier.count_copied(count as u64);
        copier.reporter.advance(count);
        Ok(())
    };
    live.for_each_page(
        copied_up_to.iter().min().map_or(0, |lowest| lowest + 1),
        page,
    )
    .await
}

/// The deletes of older versions that these writes would not replace.
fn rerouted(writer: &Writer, older: Vec<Row>, puts: &[Operation]) -> Vec<Operation> {
    let places: HashSet<_> = puts.iter().map(|put| (&put.id, &put.routing)).collect();
    let moved = older
        .iter()
        .filter(|row| !places.contains(&(&row.id, &row.routing)));
    moved
        .map(|row| writer.delete(&row.id, row.routing.clone()))
        .collect()
}
