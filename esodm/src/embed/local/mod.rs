//! Models that run in the process, on the CPU.

mod bert;
mod config;
mod network;
mod onnx;
mod source;

use std::fmt;
use std::sync::Arc;

use self::config::Pooling;
use self::network::{Network, Output};
pub use self::source::ModelSource;
use super::prefixes::Prefixes;
use super::{Embedder, ModelFuture, Purpose, Reranker};
use crate::Result;

/// An [`Embedder`] in the process, which needs no service or system library.
///
/// It runs a sentence-transformers model: a BERT from its `model.safetensors`, or any other from its ONNX file.
/// Clones share the model. It uses every core, or as many as `RTEN_NUM_THREADS` says.
///
/// ```no_run
/// use esodm::embed::{LocalEmbedder, ModelSource};
///
/// # async fn demo(es: esodm::Client) -> esodm::Result<()> {
/// let es = es.with_embedder(LocalEmbedder::default_model().await?);
///
/// let e5 = LocalEmbedder::load(ModelSource::hub("intfloat/e5-small-v2")).await?;
/// let es = es.with_embedder(e5.prefixes("query: ", "passage: "));
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use]
pub struct LocalEmbedder {
    network: Arc<Network>,
    pooling: Pooling,
    prefixes: Prefixes,
    name: String,
    passage_tokens: usize,
}

impl LocalEmbedder {
    /// all-MiniLM-L6-v2 at a fixed revision, for English, with 384 dimensions. Its 91 MB are fetched once.
    ///
    /// # Errors
    /// Those of [`load`](Self::load).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// use esodm::embed::LocalEmbedder;
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let es = es.with_embedder(LocalEmbedder::default_model().await?);
    /// # Ok(()) }
    /// ```
    pub async fn default_model() -> Result<Self> {
        Self::load(ModelSource::default_embedder()).await
    }

    /// Loads a model, after fetching what the cache lacks.
    ///
    /// Its name is the last part of its repository or folder, and a digest of its weights.
    ///
    /// # Errors
    /// [`Embedder`](crate::ErrorKind::Embedder) if a file of the model is missing or cannot be fetched,
    /// cached or read, or if esodm cannot run that kind of model.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// use esodm::embed::{LocalEmbedder, ModelSource};
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let model = LocalEmbedder::load(ModelSource::folder("models/all-MiniLM-L6-v2")).await?;
    /// let es = es.with_embedder(model);
    /// # Ok(()) }
    /// ```
    pub async fn load(source: ModelSource) -> Result<Self> {
        let load = async {
            let network = Network::load(&source, Output::Tokens).await?;
            let (pooling, prefixes) = config::of_embedder(&source).await?;
            let embedder = Self {
                passage_tokens: network.room(),
                name: network.name.clone(),
                network,
                pooling,
                prefixes: Prefixes::default(),
            };
            Ok(embedder.prefixes(prefixes.query, prefixes.passage))
        };
        load.await.map_err(|error| source.failed(error))
    }

    /// Puts these before each query and each passage, as e5 needs `"query: "` and `"passage: "`. They
    /// replace any that the model's own files give.
    pub fn prefixes(mut self, query: impl Into<String>, passage: impl Into<String>) -> Self {
        self.prefixes = Prefixes::new(query, passage);
        self.name = self.prefixes.name_of(&self.network.name);
        self
    }

    /// Cuts texts into passages of at most this many tokens, where that is fewer than the model reads.
    /// Shorter passages show more exactly what matched.
    pub fn passage_tokens(mut self, tokens: usize) -> Self {
        self.passage_tokens = tokens.max(4);
        self
    }
}

impl Embedder for LocalEmbedder {
    fn model(&self) -> &str {
        &self.name
    }

    fn embed<'a>(
        &'a self,
        texts: &'a [&'a str],
        purpose: Purpose,
    ) -> ModelFuture<'a, Vec<Vec<f32>>> {
        let inputs = texts
            .iter()
            .map(|text| self.prefixes.put_before(text, purpose).into());
        let pooling = self.pooling;
        Box::pin(
            self.network
                .run_each(inputs.collect(), move |tokens, width| {
                    pooling.apply(tokens, width)
                }),
        )
    }

    fn passage_size(&self) -> usize {
        let prefix = self
            .size_of(&self.prefixes.passage)
            .max(self.size_of(&self.prefixes.query));
        self.passage_tokens
            .min(self.network.room().saturating_sub(prefix))
    }

    fn size_of(&self, text: &str) -> usize {
        self.network.count_tokens(text)
    }
}

impl fmt::Debug for LocalEmbedder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LocalEmbedder").field(&self.name).finish()
    }
}

/// A [`Reranker`] in the process: a cross-encoder with one label. Clones share the model.
#[derive(Clone)]
pub struct LocalReranker(Arc<Network>);

impl LocalReranker {
    /// ms-marco-MiniLM-L6-v2 at a fixed revision, for English. Its 91 MB are fetched once.
    ///
    /// # Errors
    /// Those of [`load`](Self::load).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// use esodm::embed::LocalReranker;
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let es = es.with_reranker(LocalReranker::default_model().await?);
    /// # Ok(()) }
    /// ```
    pub async fn default_model() -> Result<Self> {
        Self::load(ModelSource::default_reranker()).await
    }

    /// Loads a model, after fetching what the cache lacks.
    ///
    /// # Errors
    /// [`Embedder`](crate::ErrorKind::Embedder) if a file of the model is missing or cannot be fetched,
    /// cached or read, or if esodm cannot run that kind of model.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// use esodm::embed::{LocalReranker, ModelSource};
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let model = LocalReranker::load(ModelSource::hub("cross-encoder/ms-marco-MiniLM-L6-v2")).await?;
    /// let es = es.with_reranker(model);
    /// # Ok(()) }
    /// ```
    pub async fn load(source: ModelSource) -> Result<Self> {
        let network = Network::load(&source, Output::Score).await;
        network.map(Self).map_err(|error| source.failed(error))
    }
}

impl Reranker for LocalReranker {
    fn score<'a>(&'a self, query: &'a str, passages: &'a [&'a str]) -> ModelFuture<'a, Vec<f32>> {
        let pairs = passages.iter().map(|passage| (query, *passage).into());
        Box::pin(self.0.run_each(pairs.collect(), |scores, _| scores[0]))
    }
}

impl fmt::Debug for LocalReranker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LocalReranker").field(&self.0.name).finish()
    }
}
