//! Finding the documents that another program has stored without an embedding, or with a stale one.
//!
//! Older code does that during a deploy. A missing embedding is found by a query. A stale one shows only in
//! its document, so the latest writes are read, and all documents if one of those is stale.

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
const PAGE: usize = 200;

pub(crate) struct StaleDocuments {
    pub(crate) filler: Filler,
    suspects: SearchStream<Hit<RawSource>>,
}

impl StaleDocuments {
    /// `None` if there are none, or if they are not this type's to embed where they are.
    pub(crate) async fn find(place: &ModelIndex, survey: &Survey) -> Result<Option<Self>> {
        let (es, schema) = (&place.es, place.schema);
        let (Some(field), Some((last, changes))) = (&schema.embedded, survey.indexes.last()) else {
            return Ok(None);
        };
        let is_due =
            survey.superseded_by.is_none() && !changes.needs_reindex() && !es.is_scripted();
        let Some(model) = field.model_of(&last.definition.mappings).filter(|_| is_due) else {
            return Ok(None);
        };
        let may_change = |index: &&StoredIndex| {
            field.model_of(&index.definition.mappings).as_ref() == Some(&model)
                && !index.is_write_blocked()
        };
        let indexes = survey
            .indexes
            .iter()
            .map(|(index, _)| index)
            .filter(may_change);
        let indexes = object! { "terms" => object! { "_index" => Json::array(indexes.map(|index| index.name.as_str())) } };
        let search = |occurrence: &'static str| {
            let embedded = object! { "term" => object! { field.path_of_model(&model) => true } };
            let clauses = object! { "filter" => indexes.clone(), occurrence => embedded };
            Search::erased(place.name.clone(), object! { "bool" => clauses }).of_type(schema)
        };

        refresh_if_allowed(place).await?;
        let filler = Filler::new(es, schema, field, &model);
        let latest = search("must").edit(|spec| {
            spec.set("sort", vec![object! { "_seq_no" => "desc" }]);
            spec.set(
                "_source",
                object! { "excludes" => vec![field.passages.path] },
            );
            spec.size = Some(
                last.result_window()
                    .map_or(LATEST, |most| LATEST.min(most as usize)),
            );
        });
        let latest = match latest.fetch(es).await {
            // Credentials that may not read can still compare definitions.
            Err(error) if error.kind() == ErrorKind::Unauthorized => return Ok(None),
            latest => latest?,
        };
        let suspects = match latest.docs().all(|source| filler.is_fresh(source.get())) {
            true if !search("must_not").exists(es).await? => return Ok(None),
            true => search("must_not"),
            // Beside a filter, this clause narrows nothing.
            false => search("should"),
        };
        let suspects = suspects.batch_size(PAGE).stream_hits(es);
        Ok(Some(Self { filler, suspects }))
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
    let describe = |(index, count)| {
        let reason =
            format!("another program has written the texts of {count} documents; run `migrate`");
        let mut difference =
            Difference::new(Remedy::Embed, reason).at(stale.filler.field.node.path, "");
        (difference.index, difference.documents) = (index, Some(count));
        difference
    };
    Ok(counts.into_iter().map(describe).collect())
}
