//! The model that reads a query and a passage together.

use std::sync::Arc;

use super::{ModelFuture, failure};
use crate::{Client, Error, ErrorKind, Result};

/// A model that scores how well passages answer a query, as a cross-encoder does. It is slower and
/// more exact than comparing vectors. [`Search::rerank`](crate::Search::rerank) uses it.
pub trait Reranker: Send + Sync + 'static {
    /// One score for each passage, in order. A higher one is better. esodm reports any error as
    /// [`ErrorKind::Embedder`].
    fn score<'a>(&'a self, query: &'a str, passages: &'a [&'a str]) -> ModelFuture<'a, Vec<f32>>;
}

impl<T: Reranker + ?Sized> Reranker for Arc<T> {
    fn score<'a>(&'a self, query: &'a str, passages: &'a [&'a str]) -> ModelFuture<'a, Vec<f32>> {
        (**self).score(query, passages)
    }
}

impl Client {
    /// A client whose searches [`rerank`](crate::Search::rerank) with this model.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Paper);
    /// # async fn demo(es: Client, model: impl esodm::embed::Reranker) -> esodm::Result<()> {
    /// let es = es.with_reranker(model);
    /// let hits = Paper::hybrid("why do wings stall?").rerank(20).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_reranker(&self, reranker: impl Reranker) -> Self {
        self.with_extension::<Arc<dyn Reranker>>(Arc::new(reranker))
    }
}

/// One finite score for each passage, from the client's reranker.
pub(crate) async fn rerank(es: &Client, query: &str, passages: &[&str]) -> Result<Vec<f32>> {
    let Some(reranker) = es.extension::<Arc<dyn Reranker>>() else {
        let message = "`rerank` needs a model; give the client one with `with_reranker`";
        return Err(Error::new(ErrorKind::Config, message));
    };
    if passages.is_empty() {
        return Ok(Vec::new());
    }
    let checked = |scores: Vec<f32>| match scores.len() == passages.len()
        && scores.iter().all(|score| score.is_finite())
    {
        true => Ok(scores),
        false => Err(Error::decode("it did not give one number for each passage")),
    };
    let scores = reranker.score(query, passages).await.and_then(checked);
    scores.map_err(|error| failure(error).context("the reranker failed"))
}
