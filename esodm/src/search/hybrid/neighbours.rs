//! Searching for the documents that are closest to a text, and for their closest passages.

use std::collections::HashMap;

use super::identity::Identity;
use super::{Meaning, Passage};
use crate::embed::{Use, check_model, embed_query, embedder_of};
use crate::model::mapping::embedded::{EmbeddedField, ModelKey};
use crate::request_json::{Json, object};
use crate::search::relevance::knn::Nearest;
use crate::search::{Hits, RawSource, Spec};
use crate::target::Target;
use crate::{Client, Result};

/// Each is up to three clauses, of the 1,024 that a query may have.
const HITS_AT_ONCE: usize = 250;

/// A text as the vector of the index's model.
pub(super) struct QueryVector {
    field: &'static EmbeddedField,
    key: ModelKey,
    vector: Vec<f32>,
}

impl QueryVector {
    pub(super) async fn of(meaning: &Meaning, es: &Client, target: &Target) -> Result<Self> {
        let (field, embedder) = (meaning.field, embedder_of(es)?);
        let key = field.key_of(embedder.model());
        check_model(target, field, &key, Use::Search).await?;
        Ok(Self {
            field,
            key,
            vector: embed_query(&**embedder, field, &meaning.text).await?,
        })
    }

    /// Makes a search find the `k` closest of the documents that its queries and filters match.
    pub(super) fn aim(&self, spec: &mut Spec, k: usize, with_passages: bool) -> Result<()> {
        let mut nearest = Nearest::new(self.field.vector, &self.vector, k)?;
        nearest.inner_hits = with_passages.then(|| Passage::request(self.field));
        spec.nearest = Some(nearest);
        // No other model's vector is compared, even in an index that has just been swapped in. It also
        // makes OpenSearch apply the whole filter to documents, and not to their passages.
        let model = self.field.path_of(&self.key);
        spec.filters
            .push(object! { "term" => object! { model => true } });
        Ok(())
    }

    /// Refuses to take it for an answer that another model's index has no neighbours.
    pub(super) async fn check(&self, target: &Target, found: &Hits<RawSource>) -> Result<()> {
        match found.is_empty() {
            true => check_model(target, self.field, &self.key, Use::Doubt).await,
            false => Ok(()),
        }
    }

    /// The closest passage of each of these hits of a search, if it has any.
    pub(super) async fn passages(
        &self,
        (search, es, target): (&Spec, &Client, &Target),
        hits: &[Identity],
        has_several_indexes: bool,
    ) -> Result<HashMap<Identity, Passage>> {
        let mut passages = HashMap::new();
        for hits in hits.chunks(HITS_AT_ONCE) {
            let (mut spec, each) = (search.beside_it(), hits.iter().map(|hit| hit.query(target)));
            spec.filters
                .push(object! { "bool" => object! { "should" => Json::array(each) } });
            (spec.size, spec.source) = (None, Some(false.into()));
            self.aim(&mut spec, hits.len(), true)?;
            for mut hit in spec.send(es).await? {
                hit.read_passage()?;
                let identity = Identity::of(&hit).unless_sole(has_several_indexes);
                passages.extend(hit.passage().cloned().map(|passage| (identity, passage)));
            }
        }
        Ok(passages)
    }
}
