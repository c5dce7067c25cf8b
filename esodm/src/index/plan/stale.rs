//! Finding the documents that another program has stored without an embedding, or with a stale one.
//!
//! Older code does that during a deploy. A missing embedding is found by a query. A stale one shows only in
//! its document, so each shard's latest writes are read, and all documents if one of those is stale.

use std::collections::BTreeMap;

use super::Survey;
use super::reads::refresh_if_allowed;
use crate::admin::calls::StoredIndex;
use crate::embed::Filler;
use crate::index::model_index::ModelIndex;
use crate::model::mapping::diff::{Difference, Remedy};
use crate::request_json::{Json, object};
use crate::search::{Hit, RawSource, Search, SearchStream};
use crate::{ErrorKind, Result};

const LATEST: usize = 1000;
const LEAST_OF_A_SHARD: usize = 100;
const MOST_SHARDS: usize = 32;
const PAGE: usize = 200;

pub(crate) struct StaleDocuments {
    pub(crate) filler: Filler,
    /// Why they cannot be embedded where they are.
    pub(crate) obstacle: Option<&'static str>,
    suspects: SearchStream<Hit<RawSource>>,
}

impl StaleDocuments {
    /// `None` if there are none, or if they are not this type's to embed where they are.
    pub(crate) async fn find(place: &ModelIndex, survey: &Survey) -> Result<Option<Self>> {
        let (es, schema) = (&place.es, place.schema);
        let (Some(field), Some((last, changes))) = (&schema.embedded, survey.indexes.last()) else {
            return Ok(None);
        };
        let is_due = survey.superseded_by.is_none()
            && !changes.needs_reindex()
            && !es.is_scripted()
            && !es.narrows(schema);
        let Some(key) = field.key_in(&last.definition.mappings).filter(|_| is_due) else {
            return Ok(None);
        };
        let may_change = |index: &&StoredIndex| {
            field.key_in(&index.definition.mappings).as_ref() == Some(&key)
                && !index.is_write_blocked()
        };
        let all = survey.indexes.iter().map(|(index, _)| index);
        let indexes = Vec::from_iter(all.filter(may_change));
        let obstacle = match (
            schema.external_version,
            indexes.iter().all(|index| index.keeps_sources()),
        ) {
            (_, false) => {
                Some("`_source` lacks some of their fields, so save them again, or run `rebuild`")
            }
            (Some(_), _) => Some(
                "they have external versions, which a write in place could undo, so run `migrate` with `force`",
            ),
            (None, true) => None,
        };
        let search = |indexes: &[&StoredIndex], occurrence: &'static str| {
            let names = Json::array(indexes.iter().map(|index| index.name.as_str()));
            let embedded = object! { "term" => object! { field.path_of(&key) => true } };
            let clauses = object! { "filter" => object! { "terms" => object! { "_index" => names } }, occurrence => embedded };
            Search::erased(place.name.clone(), object! { "bool" => clauses }).of_type(schema)
        };

        refresh_if_allowed(place).await?;
        let filler = Filler::new(es, schema, field, key.clone());
        // Each shard numbers its own writes.
        let shards = indexes
            .iter()
            .rev()
            .flat_map(|&index| (0..index.shard_count()).map(move |shard| (index, shard)));
        let shards = Vec::from_iter(shards.take(MOST_SHARDS));
        let mut has_stale = false;
        for &(index, shard) in &shards {
            let size = (LATEST / shards.len()).max(LEAST_OF_A_SHARD);
            let latest = search(&[index], "must")
                .preference(format!("_shards:{shard}"))
                .edit(|spec| {
                    spec.set("sort", vec![object! { "_seq_no" => "desc" }]);
                    spec.set(
                        "_source",
                        object! { "excludes" => vec![field.passages.path] },
                    );
                    spec.size = Some(
                        index
                            .result_window()
                            .map_or(size, |most| size.min(most as usize)),
                    );
                });
            has_stale = match latest.fetch(es).await {
                // Credentials that may not read can still compare definitions.
                Err(error) if error.kind() == ErrorKind::Unauthorized => return Ok(None),
                latest => !latest?.docs().all(|source| filler.is_fresh(source.get())),
            };
            if has_stale {
                break;
            }
        }
        let suspects = match has_stale {
            false if !search(&indexes, "must_not").exists(es).await? => return Ok(None),
            false => search(&indexes, "must_not"),
            // Beside a filter, this clause narrows nothing.
            true => search(&indexes, "should"),
        };
        let suspects = suspects.batch_size(PAGE).stream_hits(es);
        Ok(Some(Self {
            filler,
            obstacle,
            suspects,
        }))
    }

    /// The next few, or none at the end.
    pub(crate) async fn next(&mut self) -> Result<Vec<Hit<RawSource>>> {
        let mut stale = Vec::new();
        while stale.len() < PAGE
            && let Some(hit) = self.suspects.try_next().await?
        {
            stale.extend((!self.filler.is_fresh(hit.doc().get())).then_some(hit));
        }
        Ok(stale)
    }
}

/// One difference for each index that has such documents.
pub(super) async fn differences(place: &ModelIndex, survey: &Survey) -> Result<Vec<Difference>> {
    let Some(mut stale) = StaleDocuments::find(place, survey).await? else {
        return Ok(Vec::new());
    };
    let mut counts = BTreeMap::<String, u64>::new();
    while let hits @ [_, ..] = &stale.next().await?[..] {
        for hit in hits {
            *counts.entry(hit.index().to_owned()).or_default() += 1;
        }
    }
    let way_out = stale.obstacle.unwrap_or("run `migrate`");
    let describe = |(index, count)| {
        let reason =
            format!("another program has written the texts of {count} documents; {way_out}");
        let mut difference =
            Difference::new(Remedy::Embed, reason).at(stale.filler.field.node.path, "");
        (difference.index, difference.documents) = (index, Some(count));
        difference
    };
    Ok(counts.into_iter().map(describe).collect())
}
