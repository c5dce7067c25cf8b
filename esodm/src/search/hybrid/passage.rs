//! The part of a document that matched by meaning.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::json::RawObject;
use crate::model::mapping::embedded::EmbeddedField;
use crate::request_json::{Json, object};
use crate::search::results::decoder::parse;
use crate::search::{Decoder, Hit};

/// The name of the inner hits that hold it.
const NAME: &str = "esodm_passage";

/// The part of a document's embedded texts that is closest in meaning to a query.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Passage {
    /// As the document has it. A line break stands between the texts of two fields.
    pub text: String,
    /// Its place among the document's passages, from 0.
    pub position: usize,
    /// The cosine of its vector and the query's, from -1 to 1.
    pub similarity: f32,
    /// What the reranker gave it, if it was among the [reranked](crate::Search::rerank) hits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rerank_score: Option<f32>,
}

impl<T> Hit<T> {
    /// The passage that is closest to the text of a [`semantic`](crate::Document::semantic) or
    /// [`hybrid`](crate::Document::hybrid) search. The hits of a stream have none.
    pub fn passage(&self) -> Option<&Passage> {
        self.extras()?.passage.as_ref()
    }

    /// Turns the inner hit of [`Passage::request`] into its passage.
    pub(super) fn read_passage(&mut self) -> Result<()> {
        #[derive(Deserialize)]
        struct Source {
            text: String,
        }
        let Some(extras) = &mut self.head.extras else {
            return Ok(());
        };
        if let Some(inner) = extras.inner_hits.remove(NAME) {
            let hits = parse::<RawObject<'_>>(inner.get())?.get("hits");
            let hits = Decoder::new(false, |_, source| parse::<Source>(source))
                .read_hits(hits.unwrap_or("{}"))?;
            extras.passage = hits.into_iter().next().map(|best| Passage {
                position: best.offset().unwrap_or(0),
                similarity: (2.0 * best.score().unwrap_or(0.0) - 1.0).clamp(-1.0, 1.0),
                text: best.into_doc().text,
                rerank_score: None,
            });
        }
        Ok(())
    }
}

impl Passage {
    /// The value of `inner_hits`.
    pub(super) fn request(field: &EmbeddedField) -> Json {
        object! { "name" => NAME, "size" => 1, "_source" => vec![field.text.path] }
    }

    /// The score that the engines give a cosine.
    pub(super) fn score_of(similarity: f32) -> f32 {
        (1.0 + similarity) / 2.0
    }
}
