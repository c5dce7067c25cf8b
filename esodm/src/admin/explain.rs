//! Asking the engine about a query: whether it is valid, and how it scores a document.

use std::fmt;
use std::sync::Arc;

use futures_core::future::BoxFuture;
use serde::{Deserialize, Serialize};

use super::IndexAdmin;
use crate::client::{Request, render_for};
use crate::confinement::{Bounds, View};
use crate::model::mapping::Schema;
use crate::model::mapping::tenancy::Address;
use crate::request_json::Json;
use crate::{Client, IntoQuery, Result};

/// Whether the engine can run a query.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct QueryValidity {
    /// Whether it is valid on every index.
    pub is_valid: bool,
    /// The engine's reason, if it is not.
    pub error: Option<String>,
    /// The Lucene query that it becomes, if it is.
    pub explanation: Option<String>,
}

/// Whether and why one document matches a query.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[non_exhaustive]
pub struct Explained {
    /// Whether it matches.
    #[serde(rename = "matched")]
    pub is_match: bool,
    /// Its score and the parts of it, or why it does not match.
    pub explanation: Explanation,
}

/// A score and how it was computed. It prints as an indented tree.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The value of this step.
    pub value: f64,
    /// What the step is.
    pub description: String,
    /// The steps that it is made of.
    #[serde(default)]
    pub details: Vec<Explanation>,
}

impl Explanation {
    fn write(&self, f: &mut fmt::Formatter<'_>, depth: usize) -> fmt::Result {
        writeln!(
            f,
            "{:indent$}{} {}",
            "",
            self.value,
            self.description,
            indent = 2 * depth
        )?;
        self.details
            .iter()
            .try_for_each(|detail| detail.write(f, depth + 1))
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, 0)
    }
}

/// A request to explain. Awaiting it gives [`Explained`], or `None` if there is no such document.
#[derive(Debug)]
#[must_use = "a request does nothing until it is awaited"]
pub struct Explain {
    index: IndexAdmin,
    id: String,
    routing: Option<String>,
    query: Json,
}

impl IndexAdmin {
    /// Explains how a query scores the document with this id.
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist; a missing document is
    /// `None`. [`BadRequest`](crate::ErrorKind::BadRequest) if the engine cannot run the query. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let query = Book::fields().title.matches("dune");
    /// if let Some(found) = es.index_of::<Book>().explain("978-0", query).await? {
    ///     println!("{}", found.explanation);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn explain<S>(&self, id: impl Into<String>, query: impl IntoQuery<S>) -> Explain {
        Explain {
            index: self.clone(),
            id: id.into(),
            routing: None,
            query: query.into_query().into_json(),
        }
    }

    /// Checks a query without running it. An invalid one is an answer, not an error.
    pub fn validate_query<S>(
        &self,
        query: impl IntoQuery<S>,
    ) -> BoxFuture<'_, Result<QueryValidity>> {
        Box::pin(self.validate(query.into_query().into_json()))
    }

    fn view(&self) -> Result<Option<Arc<View>>> {
        self.schema()
            .map_or(Ok(None), |schema| self.es.view(schema))
    }

    /// The engine looks documents up even to validate a query, and prints what it found.
    fn confined(&self, query: Json) -> Result<Json> {
        let view = match (self.view()?, self.schema()) {
            (Some(view), _) => view,
            (None, Some(schema)) if self.es.has_tenant() => Arc::new(View::whole(schema)),
            (None, _) => return Ok(query),
        };
        let bounds = Bounds::of(view).strict_if(self.es.has_tenant());
        Ok(bounds.confine_explained(query))
    }

    async fn query_body(&self, query: &Json) -> Result<String> {
        let (cluster, _) = self.unconfined().locate().await?;
        Ok(format!(
            r#"{{"query":{}}}"#,
            render_for(&self.es, &cluster, query).await?
        ))
    }

    async fn validate(&self, query: Json) -> Result<QueryValidity> {
        #[derive(Deserialize)]
        struct ValidationReply {
            valid: bool,
            error: Option<String>,
            explanation: Option<String>,
            #[serde(default)]
            explanations: Vec<ValidationReply>,
        }
        let body = self.query_body(&self.confined(query)?).await?;
        let explained = |request: Request| request.param("explain", true).body(body);
        let reply: ValidationReply = self
            .unconfined()
            .post("indices.validate_query", "_validate/query", explained)
            .await?
            .read()?;
        Ok(QueryValidity {
            is_valid: reply.valid,
            error: reply.error.or_else(|| {
                reply
                    .explanations
                    .iter()
                    .find_map(|index| index.error.clone())
            }),
            explanation: reply
                .explanations
                .into_iter()
                .find_map(|index| index.explanation)
                .filter(|_| reply.valid),
        })
    }
}

impl Explain {
    /// The routing value that the document was saved with.
    pub fn routing<M>(mut self, routing: impl crate::IdArg<M>) -> Self {
        self.routing = Some(routing.id_text());
        self
    }

    async fn send(&self, (id, routing): &Address, query: &Json) -> Result<Option<Explained>> {
        let body = self.index.query_body(query).await?;
        let finish = |request: Request| {
            let request = request.id(id).routing(routing.as_deref());
            request.body(body).accept(404)
        };
        let index = self.index.unconfined();
        let response = index.post("explain", "_explain", finish).await?;
        (response.status() != 404)
            .then(|| response.read())
            .transpose()
    }

    /// Its client and its type, unless it was made for an index by name.
    pub(crate) fn of_type(&self) -> Option<(&Client, &'static Schema)> {
        Some((&self.index.es, self.index.schema()?))
    }

    /// The engine explains a document whatever an alias's filter says, so that is asked first.
    pub(crate) async fn run(&self, alias_filter: Option<Json>) -> Result<Option<Explained>> {
        let query = self.index.confined(self.query.clone())?;
        let (address, filter) = match self.index.view()? {
            Some(view) => (
                view.address(None, &self.id, self.routing.as_deref())?,
                view.filter().filter(|_| view.hides_by_id()),
            ),
            None => ((self.id.clone(), self.routing.clone()), None),
        };
        for filter in [filter, alias_filter].iter().flatten() {
            let shown = self.send(&address, filter).await?;
            if !shown.is_some_and(|shown| shown.is_match) {
                return Ok(None);
            }
        }
        self.send(&address, &query).await
    }
}
