//! Going back to the index that the last swap retired, with the writes made since.

use std::sync::atomic::Ordering;

use super::copier::{Copier, DroppedIds, GC_DELETES};
use super::decision::movable;
use super::handover::{MarkedSource, check_alias_filters};
use super::next_index::NextIndex;
use super::reindex::open_source;
use super::run::exclusively;
use super::swap::{Attempt, Origin, Swap};
use super::transform::Conversion;
use super::{Options, timed};
use crate::admin::calls::{self, AliasActions, StoredIndex};
use crate::index::model_index::ModelIndex;
use crate::index::plan::history::History;
use crate::index::plan::meta::{Meta, Previous};
use crate::index::progress::Phase;
use crate::index::report::{MigrationReport, Outcome, stopped};
use crate::index::snapshot::Snapshot;
use crate::index::synonyms;
use crate::json::object_of;
use crate::model::mapping::Schema;
use crate::model::mapping::tenancy::Prefixing;
use crate::target::names::Role;
use crate::target::{Lock, Marks, live_indexes};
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
        options,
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
    let has_run = marks.has_run() || marks.paused().next().is_some();
    let is_unfinished = has_run && marks.with_role(Role::Restore).is_empty();
    let attempt = &Attempt::default();
    let work = |lock: Lock, paused: Vec<StoredIndex>| async move {
        let live = live_indexes(&place.es, &place.name).await?;
        if !live
            .iter()
            .map(StoredIndex::uuid)
            .eq(seen.iter().map(StoredIndex::uuid))
        {
            return Err(stopped(
                "another run has just moved the alias; look at `index_status` before you roll back",
            ));
        }
        lock.delete(&paused).await?;
        if is_unfinished {
            lock.finish(AliasActions::default()).await?;
            return Ok(MigrationReport::new(place, Outcome::Undone));
        }
        if let [index] = &live[..]
            && !index.is_filtered_by(&place.name)
            && undo_in_place(place, index).await?
        {
            lock.finish(AliasActions::default()).await?;
            return Ok(MigrationReport::new(place, Outcome::UpdatedInPlace));
        }
        let live = movable(&place.name, &Vec::from_iter(&live), true)?.clone();
        Box::pin(restore(place, lock, live, options, attempt)).await
    };
    let outcome = exclusively(&place.es, &place.name, &options.reporter, work).await;
    let report = attempt.settle(place, outcome).await?;
    synonyms::catch_up(place).await?;
    Ok(report)
}

/// If the last change was made in place, lets the code before it change the index again. Without a
/// revision to tell releases apart, the last swap counts as the last change.
async fn undo_in_place(place: &ModelIndex, live: &StoredIndex) -> Result<bool> {
    let mapping = &live.definition.mappings;
    let (meta, mut history) = (Meta::of(mapping)?, History::of(mapping)?);
    let revision = history.revision;
    let mut has_undone = false;
    while history.revision == revision && history.undo_in_place() {
        has_undone = true;
        if revision == 0 {
            break;
        }
    }
    if !has_undone || history.revision == revision && meta.previous.is_some() {
        return Ok(false);
    }
    let mut update = meta.update_of(mapping);
    history.store_in(&mut update);
    calls::put_mapping(&place.es, &live.name, &update)
        .await
        .map(|()| true)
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
    let marks = Marks::read(es, &place.name).await?;
    let (previous, retired) = previous(&live, &marks)?;
    check_alias_filters(&live, &retired.definition.mappings)?;
    let conversion = Conversion::back(
        &live,
        (place, &retired.definition.mappings),
        options.transform.clone(),
        previous.transformed,
    )?;
    let [now, before] = [&live, retired].map(|index| Prefixing::of(&index.definition.mappings));
    if now? != before? || !conversion.prefixes.are_same() {
        return Err(stopped(
            "the migration changed how ids hold their tenants, so no write since can be matched to the retired \
             index; to go back, `migrate` with the older type at a higher `revision`",
        ));
    }
    let alias = lock.alias(Role::Restore)?;
    lock.mark(&retired.name, Role::Restore, None).await?;
    calls::open(es, &alias).await?;
    calls::lift_block(es, &alias).await?;
    let mut lists = marks.with_lasting("dropped");
    let list = lists
        .find(|list| Some(list.name.as_str()) == previous.dropped.as_deref())
        .cloned();
    drop(lists);
    if let Some(list) = &list {
        lock.mark(&list.name, Role::Dropped, None).await?;
    }
    let dropped = DroppedIds::new(&lock, &live, list)?.restoring();

    // An interrupted rollback may have left it at -1.
    let gc_deletes = retired
        .setting(GC_DELETES)
        .filter(|&time| time != "-1")
        .or(live.setting(GC_DELETES));
    let target = NextIndex {
        index: retired.clone(),
        alias,
        final_settings: object_of([(GC_DELETES.to_owned(), gc_deletes.into())]),
        stays_hidden: live.is_hidden(),
    };
    target.outrank(es, &live.name).await?;
    let copied_up_to = if previous.uuid == live.uuid() {
        previous.copied_up_to
    } else {
        Vec::new()
    };
    let swap = Swap {
        copier: Copier::new(es, &target, conversion, dropped, options),
        source: MarkedSource::mark(&lock, live).await?,
        target,
        place,
        origin: Origin::Restored,
        backup: None,
        is_resumed: false,
        gate: None,
        lock,
    };
    let snapshot = open_source(es, &swap.source.index, options).await?;
    let stale = Snapshot::open_last(es, retired).await?;
    let copier = &swap.copier;
    copier
        .has_rerouted
        .store(previous.transformed, Ordering::Relaxed);
    copier.reporter.enter(Phase::Copying, None);
    copier.delete_strays(&stale, &snapshot).await?;
    // Documents that nobody has written since the swap stay as they were before it.
    copier
        .copy_newer(&snapshot, Some(&stale), &copied_up_to, None)
        .await?;
    drop(stale);
    swap.complete(snapshot, attempt).await
}
