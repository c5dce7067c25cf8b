//! Search by meaning: the models that turn texts into vectors, and those that put hits in a better order.
//!
//! Mark an [`Embedding`] field with the texts that it is made from, and give the client an [`Embedder`].
//! Every write then keeps the vectors fresh.
//!
//! ```no_run
//! use esodm::embed::{Embedder, Embedding};
//! use esodm::prelude::*;
//!
//! #[derive(Serialize, Deserialize, Document)]
//! #[es(index = "papers", language = "english")]
//! struct Paper {
//!     #[es(search(title))]
//!     title: String,
//!     #[es(search)]
//!     text: String,
//!     #[es(embed(from(title, text), dims = 384))]
//!     #[serde(default)]
//!     meaning: Embedding,
//! }
//!
//! # async fn demo(es: Client, model: impl Embedder, papers: Vec<Paper>) -> esodm::Result<()> {
//! let es = es.with_embedder(model);
//! Paper::init(&es).await?;
//! Paper::save_all(&es, papers).refresh().await?;
//! for hit in &Paper::hybrid("why do wings stall?").fetch(&es).await? {
//!     println!("{}: {:?}", hit.doc().title, hit.passage());
//! }
//! # Ok(()) }
//! ```
//!
//! The feature `embed-local` adds `LocalEmbedder` and `LocalReranker`, which run in the process.
//! `embed-http` adds `HttpEmbedder` and `HttpReranker`, which call a server.

mod embedder;
mod filler;
#[cfg(feature = "embed-http")]
mod http;
mod indexed;
#[cfg(feature = "embed-local")]
mod local;
mod passages;
#[cfg(any(feature = "embed-http", feature = "embed-local"))]
mod prefixes;
mod reranker;

pub use embedder::{Embedder, ModelFuture, Purpose};
pub(crate) use embedder::{embed_query, embedder_of};
pub(crate) use filler::{Filler, Known, LiveIndex, Text};
#[cfg(feature = "embed-http")]
pub use http::{HttpEmbedder, HttpReranker, ModelServer};
pub(crate) use indexed::{OTHER_MODEL, Use, check_model};
#[cfg(feature = "embed-local")]
pub use local::{LocalEmbedder, LocalReranker, ModelSource};
pub use reranker::Reranker;
pub(crate) use reranker::rerank;

pub use crate::model::types::embedding::Embedding;

/// Any error of a model has one kind, so that a caller can tell it from the cluster's.
fn failure(error: crate::Error) -> crate::Error {
    error.with_kind(crate::ErrorKind::Embedder)
}
