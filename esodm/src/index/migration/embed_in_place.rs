//! Embedding, where they are, the documents that another program has written.

use std::collections::BTreeMap;

use super::writer::Writer;
use crate::Result;
use crate::admin::calls;
use crate::client::IndexName;
use crate::embed::Known;
use crate::index::model_index::ModelIndex;
use crate::index::plan::Survey;
use crate::index::plan::stale::StaleDocuments;
use crate::index::report::{MigrationReport, Outcome, Rejection};
use crate::index::snapshot::Row;
use crate::write::{Destination, Guard, Operation};

/// The documents to embed after a migration that had this outcome.
pub(super) async fn stale_after(
    place: &ModelIndex,
    outcome: Outcome,
) -> Result<Option<(StaleDocuments, Survey)>> {
    // A copy has just looked at every document.
    if place.schema.embedded.is_none() || matches!(outcome, Outcome::Created | Outcome::Swapped) {
        return Ok(None);
    }
    let survey = Survey::take(place).await?;
    let stale = StaleDocuments::find(place, &survey).await?;
    if let Some(obstacle) = stale.as_ref().and_then(|stale| stale.obstacle) {
        let document = place.schema.name;
        tracing::warn!(target: "esodm", document, "some documents are not embedded: {obstacle}");
        return Ok(None);
    }
    Ok(stale.map(|stale| (stale, survey)))
}

pub(super) async fn embed_in_place(
    place: &ModelIndex,
    mut stale: StaleDocuments,
    report: &mut MigrationReport,
) -> Result<()> {
    while let hits @ [_, ..] = &stale.next().await?[..] {
        let sources = Vec::from_iter(hits.iter().map(|hit| hit.doc().get()));
        let sources = stale
            .filler
            .fill_all(&sources, &mut Known::default())
            .await?;
        let (mut writes, mut rejections) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for (hit, source) in hits.iter().zip(sources) {
            let (row, index) = (Row::of_hit(hit), IndexName::exact(hit.index())?);
            match source {
                Ok(source) => {
                    let guard = Guard::Version(row.lock_token());
                    let write = Operation::index(Destination::Index(index.clone()), row.id, source);
                    writes
                        .entry(index)
                        .or_default()
                        .push(write.routing(row.routing).guard(guard));
                }
                Err(error) => rejections.push(Rejection::new(&row.id, &error)),
            }
        }
        for (index, writes) in writes {
            // A conflict means a later write, which stands.
            let (count, writer) = (
                writes.len(),
                Writer::new(&place.es, Destination::Index(index)),
            );
            report.copied += (count - writer.apply(writes).await?.len()) as u64;
        }
        Rejection::check(rejections)?;
        if report.outcome == Outcome::Unchanged {
            report.outcome = Outcome::UpdatedInPlace;
        }
    }
    calls::refresh(&place.es, &place.name).await
}
