//! The terms that a stored document's field was indexed as.

use std::collections::BTreeMap;

use futures_core::future::BoxFuture;
use serde::{Deserialize, Serialize};

use super::call::Call;
use crate::client::{Access, Request, ServerError};
use crate::confinement::refusal;
use crate::json::Entries;
use crate::model::mapping::Model;
use crate::request_json::{Offline, object};
use crate::target::fetch::Wanted;
use crate::{Client, Error, IdArg, Result};

/// One term of a field.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct IndexedTerm {
    /// How often the field has it.
    #[serde(rename(deserialize = "term_freq"))]
    pub count: u32,
    /// Where it stands.
    #[serde(default, rename(deserialize = "tokens"))]
    pub places: Vec<TermPlace>,
    /// How many documents of the same shard have it, after [`with_statistics`](TermVectors::with_statistics).
    #[serde(rename(deserialize = "doc_freq"))]
    pub documents: Option<u64>,
    /// How often those documents have it in all.
    #[serde(rename(deserialize = "ttf"))]
    pub total_count: Option<u64>,
}

/// One place of an [`IndexedTerm`]. A field whose `term_vector` leaves a figure out has `None`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TermPlace {
    /// Its place among the tokens, from 0.
    pub position: Option<u32>,
    /// Where it starts in the text, in UTF-16 code units.
    pub start_offset: Option<u32>,
    /// Where it ends in the text, in UTF-16 code units.
    pub end_offset: Option<u32>,
}

type Terms = BTreeMap<String, IndexedTerm>;

/// A read of one field's terms. Awaiting it gives them by their text, or `None` if there is no such document.
#[must_use = "nothing is read until this is awaited"]
pub struct TermVectors<'a> {
    call: Call<'a>,
    path: &'static str,
    has_statistics: bool,
}

impl<'a> TermVectors<'a> {
    pub(crate) fn new<D: Model>(es: &'a Client, id: String, path: &'static str) -> Self {
        Self {
            call: Call::new::<D>(es, "read the terms of", id),
            path,
            has_statistics: false,
        }
    }

    /// The routing value that the document was saved with.
    pub fn routing<M>(mut self, routing: impl IdArg<M>) -> Self {
        self.call.routing = Some(routing.id_text());
        self
    }

    /// Also counts each term in the document's shard, deleted documents included. A client with a tenant or a scope refuses it.
    pub fn with_statistics(self) -> Self {
        Self {
            has_statistics: true,
            ..self
        }
    }

    async fn run(&mut self) -> Result<Option<Terms>> {
        #[derive(Deserialize)]
        struct Reply {
            docs: [Answer; 1],
        }
        #[derive(Deserialize)]
        struct Answer {
            error: Option<ServerError>,
            found: Option<bool>,
            #[serde(default)]
            term_vectors: Entries<OfField>,
        }
        #[derive(Deserialize)]
        struct OfField {
            terms: Terms,
        }
        self.call.address(None)?;
        let (call, target) = (&self.call, self.call.target(Access::Read).await?);
        if self.has_statistics
            && (call.es.narrows(call.schema) || target.alias_filter().await?.is_some())
        {
            return Err(refusal(
                "a count over a whole shard",
                "leave out `with_statistics`",
            ));
        }
        // A get knows which index has the document, and whether this client may see it.
        let Some(found) = call.fetch(Access::Read, &Wanted::Nothing).await? else {
            return Ok(None);
        };
        let wanted = object! {
            "_index" => found.index,
            "_id" => &call.id,
            "fields" => vec![self.path],
            "field_statistics" => false,
            "term_statistics" => self.has_statistics,
        };
        let body = object! { "docs" => vec![wanted.with_some("routing", found.routing)] };
        let request = Request::post("mtermvectors")
            .path("_mtermvectors")
            .repeatable(true);
        let Reply { docs: [answer] } = target
            .send(request.body(body.render(&Offline)?))
            .await?
            .read()?;
        match (answer.error, answer.found) {
            (Some(error), _) => Err(error.into_error(None)),
            (None, Some(found)) => Ok(found.then(|| {
                answer
                    .term_vectors
                    .take(self.path)
                    .map(|field| field.terms)
                    .unwrap_or_default()
            })),
            (None, None) => Err(Error::decode(
                "the reply does not say whether the document exists",
            )),
        }
    }
}

impl<'a> IntoFuture for TermVectors<'a> {
    type Output = Result<Option<BTreeMap<String, IndexedTerm>>>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(mut self) -> Self::IntoFuture {
        Box::pin(async move {
            self.run()
                .await
                .map_err(|error| self.call.failed(Access::Read, error))
        })
    }
}

impl std::fmt::Debug for TermVectors<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("TermVectors")
            .field(&self.call.own_id())
            .field(&self.path)
            .finish()
    }
}
