//! Finding the unreadable documents that a transform can read, as older code writes during a deploy.

use std::collections::BTreeSet;

use super::transform::{Chain, Conversion};
use super::writer::Writer;
use crate::Result;
use crate::admin::calls::{self, StoredIndex};
use crate::index::model_index::ModelIndex;
use crate::index::plan::meta::Meta;
use crate::index::plan::reads::Failures;
use crate::index::plan::{Changes, Check, Survey};
use crate::index::report::Rejection;
use crate::index::snapshot::Row;
use crate::write::{Destination, Guard, Operation};

const BATCH: usize = 500;

async fn next_readable(failures: &mut Failures, chain: &Chain) -> Result<Option<(String, Row)>> {
    while let Some(failure) = failures.next().await? {
        let row = failure.row;
        if row
            .source
            .as_ref()
            .is_some_and(|source| chain.reads(&row.id, source.get()))
        {
            return Ok(Some((failure.index, row)));
        }
    }
    Ok(None)
}

/// The names of the indexes that have such documents.
pub(super) async fn indexes_to_mend(
    place: &ModelIndex,
    survey: &Survey,
    chain: &Chain,
    check: Check,
) -> Result<BTreeSet<String>> {
    let (mut failures, mut indexes) =
        (Failures::find(place, survey, check).await?, BTreeSet::new());
    while indexes.len() < survey.indexes.len()
        && let Some((index, _)) = next_readable(&mut failures, chain).await?
    {
        indexes.insert(index);
    }
    Ok(indexes)
}

/// Whether a transform made the index for the type as it is, so that only late writes can be unreadable.
pub(super) fn may_mend_in_place(
    place: &ModelIndex,
    index: &StoredIndex,
    changes: &Changes,
) -> Result<bool> {
    let previous = Meta::of(&index.definition.mappings)?.previous;
    Ok(previous.is_some_and(|previous| previous.transformed)
        && changes.is_empty()
        && !changes.history.steps.last().is_some_and(|step| step.in_place)
        // Writing a document again would raise its external version.
        && place.schema.external_version.is_none())
}

/// Transforms them where they are, and counts them. `None` if one is dropped or moves, which takes a new index.
pub(super) async fn mend_in_place(
    place: &ModelIndex,
    survey: &Survey,
    index: &StoredIndex,
    chain: &Chain,
    check: Check,
) -> Result<Option<u64>> {
    let conversion = Conversion::new(
        index,
        (place, &index.definition.mappings),
        Some(chain.for_unreadable()),
    )?;
    let writer = Writer::new(&place.es, Destination::Index(index.name.clone()));
    let (mut failures, mut mended) = (Failures::find(place, survey, check).await?, 0);
    loop {
        let mut rows = Vec::new();
        while rows.len() < BATCH
            && let Some((_, row)) = next_readable(&mut failures, chain).await?
        {
            rows.push(row);
        }
        let is_last = rows.len() < BATCH;
        let converted = conversion.apply(index.name.as_str(), rows, None).await?;
        Rejection::check(converted.rejections)?;
        if !converted.dropped.is_empty()
            || converted
                .kept
                .iter()
                .any(|one| one.routing != one.row.routing)
        {
            return Ok(None);
        }
        let writes = Vec::from_iter(converted.kept.into_iter().map(|one| {
            let guard = Guard::Version(one.row.lock_token());
            Operation::index(writer.to.clone(), one.id, one.source)
                .routing(one.routing)
                .guard(guard)
        }));
        // A conflict means a later write, which stands.
        let count = writes.len();
        mended += (count - writer.apply(writes).await?.len()) as u64;
        if is_last {
            return calls::refresh(&place.es, &index.name)
                .await
                .map(|()| Some(mended));
        }
    }
}
