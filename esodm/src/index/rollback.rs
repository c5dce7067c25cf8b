//! Going back to the index that the last swap retired, with the writes made since.

use std::collections::HashSet;

use super::live::{self, LiveIndex};
use super::lock::Lock;
use super::marks::{Actions, Marks};
use super::meta::{Meta, Previous};
use super::migrate::{Options, movable, timed};
use super::mirror::{GC_DELETES, Mirror};
use super::names::Role;
use super::place::Place;
use super::progress::Phase;
use super::report::{MigrationReport, Outcome, stopped};
use super::shards::outrank;
use super::snapshot::{Detail, Row, Selection, Snapshot};
use super::swap::{Attempt, Origin, Source, Swap};
use super::target::{HIDDEN, Target};
use super::transform::Conversion;
use super::writer::Write;
use crate::model::mapping::Schema;
use crate::model::mapping::diff::Object;
use crate::{Client, Result};

pub(crate) async fn rollback(
    es: &Client,
    schema: &'static Schema,
    options: &Options,
) -> Result<MigrationReport> {
    let place = &Place::of(es, schema)?;
    timed(
        place,
        "roll back",
        Box::pin(undo_or_restore(place, options)),
    )
    .await
}

async fn undo_or_restore(place: &Place, options: &Options) -> Result<MigrationReport> {
    if place.is_templated() {
        return Err(stopped(
            "only an alias can be rolled back, and this is a pattern or a data stream",
        ));
    }
    let seen = &live::read(&place.es, &place.name).await?;
    let marks = Marks::read(place).await?;
    // An interrupted rollback is taken up again, and any other run is undone.
    let is_unfinished = marks.has_run()
        && !marks
            .of_runs()
            .iter()
            .any(|mark| mark.role == Role::Restore);
    let attempt = &Attempt::default();
    let work = |lock: Lock| async move {
        let live = live::read(&place.es, &place.name).await?;
        if !live
            .iter()
            .map(LiveIndex::uuid)
            .eq(seen.iter().map(LiveIndex::uuid))
        {
            return Err(stopped(
                "another run has just moved the alias; look at `status` before you roll back",
            ));
        }
        if is_unfinished {
            lock.finish(Actions::default()).await?;
            return Ok(MigrationReport::new(place, Outcome::Undone));
        }
        Box::pin(restore(lock, movable(live, true)?, options, attempt)).await
    };
    let outcome = Lock::run(place, options.take_over_after, &options.reporter, work).await;
    attempt.settle(place, outcome).await
}

/// The retired index that `live` replaced.
pub(super) fn previous<'a>(
    live: &LiveIndex,
    marks: &'a Marks,
) -> Result<(Previous, &'a LiveIndex)> {
    let previous = Meta::of(&live.definition.mappings)?.previous;
    let previous = previous
        .ok_or_else(|| stopped("it was never migrated, so there is nothing to go back to"))?;
    let is_it =
        |index: &&LiveIndex| index.name.as_str() == previous.index && marks.is_retired(index);
    match marks.indexes.iter().find(is_it) {
        Some(index) => Ok((previous, index)),
        None => Err(stopped(format!(
            "the previous index {:?} has been pruned; migrate to the older type instead",
            previous.index
        ))),
    }
}

async fn restore(
    lock: Lock,
    live: LiveIndex,
    options: &Options,
    attempt: &Attempt,
) -> Result<MigrationReport> {
    let es = &lock.place.es.clone();
    let marks = Marks::read(&lock.place).await?;
    let (previous, retired) = previous(&live, &marks)?;
    let alias = lock.mark(&retired.name, Role::Restore).await?;
    live::open(es, &alias).await?;
    live::lift_block(es, &alias).await?;
    outrank(es, &alias, &live.name).await?;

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
    let final_settings = Object::from_iter([
        (HIDDEN.to_owned(), live.setting(HIDDEN).into()),
        (GC_DELETES.to_owned(), gc_deletes.into()),
    ]);
    let copied_up_to = if previous.uuid == live.uuid() {
        previous.copied_up_to
    } else {
        Vec::new()
    };
    let swap = Swap {
        mirror: Mirror::new(es, alias.clone(), gc_deletes, conversion, &options.reporter),
        source: Source::mark(&lock, live).await?,
        target: Target {
            index: retired.clone(),
            alias,
            final_settings,
        },
        origin: Origin::Restored,
        backup: None,
        lock,
    };
    let snapshot = Snapshot::open(es, &swap.source.index).await?;
    let stale = Snapshot::open_last(es, retired).await?;
    bring_up_to_date(&swap.mirror, &stale, &snapshot, &copied_up_to).await?;
    drop(stale);
    swap.complete(snapshot, attempt).await
}

/// Documents that nobody has written since the swap stay as they were before it.
async fn bring_up_to_date(
    mirror: &Mirror,
    stale: &Snapshot,
    live: &Snapshot,
    copied_up_to: &[i64],
) -> Result<()> {
    mirror.reporter.enter(Phase::Copying, None);
    let delete = |deletes| async move { mirror.writer.apply(deletes).await.map(drop) };
    Mirror::for_each_stray(stale, live, delete).await?;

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
        let puts = mirror.convert(live, rows)?;
        let count = puts.len();
        let ids = puts.iter().map(|put| put.id.clone()).collect();
        let older = stale.read(Selection::Ids(ids), Detail::Identity).await?;
        mirror.writer.apply(rerouted(older, &puts)).await?;
        mirror.put(puts).await?;
        mirror.count_copied(count as u64);
        mirror.reporter.advance(count);
        Ok(())
    };
    live.for_each_page(
        copied_up_to.iter().min().map_or(0, |lowest| lowest + 1),
        page,
    )
    .await
}

/// The deletes of older versions that these writes would not replace.
fn rerouted(older: Vec<Row>, puts: &[Write]) -> Vec<Write> {
    let places: HashSet<_> = puts.iter().map(|put| (&put.id, &put.routing)).collect();
    let moved = older
        .iter()
        .filter(|row| !places.contains(&(&row.id, &row.routing)));
    moved
        .map(|row| Write::delete(&row.id, row.routing.clone()))
        .collect()
}
