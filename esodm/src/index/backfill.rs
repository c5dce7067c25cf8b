//! Writing an index's documents again in place, so that a changed mapping applies to them.

use super::live::{self, LiveIndex};
use super::meta::Meta;
use super::place::Place;
use super::progress::{Phase, Reporter};
use super::snapshot::{Detail, Row, Selection, Snapshot};
use super::writer::{Write, Writer};
use crate::bulk::line::Guard;
use crate::{Result, Version};

pub(super) async fn backfill(
    place: &Place,
    index: &LiveIndex,
    fields: &[String],
    reporter: &Reporter,
) -> Result<()> {
    let es = &place.es;
    let rewritten = rewrite(place, index, reporter).await;
    rewritten.map_err(|error| {
        error.context(format_args!("cannot backfill `{}`", fields.join("`, `")))
    })?;
    live::refresh(es, &index.name).await?;

    let mapping = live::only(es, &index.name).await?.definition.mappings;
    let mut meta = Meta::of(&mapping)?;
    meta.backfill.retain(|field| !fields.contains(field));
    live::put_mapping(es, &index.name, &meta.update_of(&mapping)).await
}

async fn rewrite(place: &Place, index: &LiveIndex, reporter: &Reporter) -> Result<()> {
    // The update may have changed the settings too.
    let index = &live::only(&place.es, &index.name).await?;
    let snapshot = &Snapshot::open_last(&place.es, index).await?;
    reporter.enter(Phase::Backfilling, Some(snapshot.count().await?));
    let writer = &Writer {
        es: place.es.clone(),
        to: index.name.clone(),
        is_alias: false,
    };
    let page = |range| async move {
        let rows = snapshot
            .read(Selection::Range(range), Detail::Source)
            .await?;
        let count = rows.len();
        // A conflict means a later write or delete, which has met the new mapping.
        writer
            .apply(rows.into_iter().filter_map(unless_changed).collect())
            .await?;
        reporter.advance(count);
        Ok(())
    };
    snapshot.for_each_page(0, page).await
}

fn unless_changed(row: Row) -> Option<Write> {
    Some(Write {
        source: Some(row.source?.get().into()),
        guard: Guard::Version(Version::new(row.seq_no.unsigned_abs(), row.primary_term)),
        id: row.id,
        routing: row.routing,
    })
}
