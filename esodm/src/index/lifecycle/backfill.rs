//! Writing an index's documents again in place, so that a changed mapping applies to them.

use crate::Result;
use crate::admin::calls::{self, StoredIndex};
use crate::index::migration::writer::Writer;
use crate::index::model_index::{ModelIndex, sole_index};
use crate::index::plan::meta::Meta;
use crate::index::progress::{Phase, Reporter};
use crate::index::snapshot::pages::PAGES_AT_ONCE;
use crate::index::snapshot::{Detail, Row, Selection, Snapshot};
use crate::target::live_indexes;
use crate::write::{Destination, Guard, Operation};

pub(crate) async fn backfill(
    place: &ModelIndex,
    index: &StoredIndex,
    fields: &[String],
    reporter: &Reporter,
) -> Result<()> {
    let place = &place.riding_out_outages();
    let Err(error) = finish(place, index, fields, reporter).await else {
        return Ok(());
    };
    // A migration that replaced the index has written every document again.
    match live_indexes(&place.es, &place.name).await {
        Ok(live) if !live.is_empty() && live.iter().all(|now| now.uuid() != index.uuid()) => Ok(()),
        _ => Err(error.context(format_args!("cannot backfill `{}`", fields.join("`, `")))),
    }
}

async fn finish(
    place: &ModelIndex,
    index: &StoredIndex,
    fields: &[String],
    reporter: &Reporter,
) -> Result<()> {
    let es = &place.es;
    rewrite(place, index, reporter).await?;
    calls::refresh(es, &index.name).await?;

    let mapping = sole_index(es, &index.name).await?.definition.mappings;
    let mut meta = Meta::of(&mapping)?;
    meta.backfill.retain(|field| !fields.contains(field));
    calls::put_mapping(es, &index.name, &meta.update_of(&mapping)).await
}

async fn rewrite(place: &ModelIndex, index: &StoredIndex, reporter: &Reporter) -> Result<()> {
    // The update may have changed the settings too.
    let index = &sole_index(&place.es, &index.name).await?;
    let snapshot = &Snapshot::open_last(&place.es, index).await?;
    reporter.enter(Phase::Backfilling, Some(snapshot.count().await?));
    let writer = &Writer::new(&place.es, Destination::Index(index.name.clone()));
    let page = |range| async move {
        let rows = snapshot
            .read(Selection::Range(range), Detail::Source)
            .await?;
        let count = rows.len();
        // A conflict means a later write or delete, which has met the new mapping.
        let writes = rows
            .into_iter()
            .filter_map(|row| unless_changed(writer, row));
        writer.apply(writes.collect()).await?;
        reporter.advance(count);
        Ok(())
    };
    snapshot.for_each_page(0, PAGES_AT_ONCE, page).await
}

fn unless_changed(writer: &Writer, row: Row) -> Option<Operation> {
    let version = row.lock_token();
    let write = Operation::index(writer.to.clone(), row.id, row.source?.get());
    Some(write.routing(row.routing).guard(Guard::Version(version)))
}
