//! Models behind a server that speaks OpenAI's `/v1/embeddings`, and the common `/v1/rerank`.

mod server;

use futures_util::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};

use self::server::Connection;
pub use self::server::ModelServer;
use super::embedder::USUAL_PASSAGE_BYTES;
use super::prefixes::Prefixes;
use super::{Embedder, ModelFuture, Purpose, Reranker};
use crate::{Error, Result};

/// An [`Embedder`] on a server with OpenAI's protocol, as llama.cpp, Ollama, vLLM and most hosted services have.
///
/// ```no_run
/// use esodm::embed::{HttpEmbedder, ModelServer};
///
/// # fn demo(es: esodm::Client, key: String) -> esodm::Result<()> {
/// let server = ModelServer::new("https://models.example.com/v1").api_key(key);
/// let es = es.with_embedder(HttpEmbedder::new(server, "text-embedding-3-small")?);
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct HttpEmbedder {
    connection: Connection,
    requested: String,
    /// The model with what else decides its vectors.
    name: String,
    dimensions: Option<usize>,
    prefixes: Prefixes,
    batch_size: usize,
    passage_bytes: usize,
}

impl HttpEmbedder {
    /// An embedder that asks for this model. Nothing is sent until it is used.
    ///
    /// # Errors
    /// [`Config`](crate::ErrorKind::Config) if the server's URL, its key or a setting of its connection is
    /// not valid.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// use esodm::embed::HttpEmbedder;
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let model = HttpEmbedder::new("http://localhost:11434/v1", "all-minilm")?;
    /// let es = es.with_embedder(model.batch_size(64));
    /// # Ok(()) }
    /// ```
    pub fn new(server: impl Into<ModelServer>, model: impl Into<String>) -> Result<Self> {
        let model = model.into();
        Ok(Self {
            connection: server.into().connect()?,
            name: model.clone(),
            requested: model,
            dimensions: None,
            prefixes: Prefixes::default(),
            batch_size: 32,
            passage_bytes: USUAL_PASSAGE_BYTES,
        })
    }

    /// Asks for shorter vectors, of a model that can give them.
    pub fn dimensions(mut self, dimensions: usize) -> Self {
        self.dimensions = Some(dimensions);
        self
    }

    /// Puts these before each query and each passage, as e5 needs `"query: "` and `"passage: "`.
    pub fn prefixes(mut self, query: impl Into<String>, passage: impl Into<String>) -> Self {
        self.prefixes = Prefixes::new(query, passage);
        self.name = self.prefixes.name_of(&self.requested);
        self
    }

    /// How many texts a request has: 32 unless set, and at least 1.
    pub fn batch_size(mut self, texts: usize) -> Self {
        self.batch_size = texts.max(1);
        self
    }

    /// How long a passage may be: 1,000 bytes unless set, and at least 16. English has about four for each token.
    pub fn passage_bytes(mut self, bytes: usize) -> Self {
        self.passage_bytes = bytes.max(16);
        self
    }

    async fn embed_batch(&self, texts: &[&str], purpose: Purpose) -> Result<Vec<Vec<f32>>> {
        #[derive(Serialize)]
        struct Asked<'a> {
            model: &'a str,
            input: Vec<String>,
            #[serde(skip_serializing_if = "Option::is_none")]
            dimensions: Option<usize>,
        }
        #[derive(Deserialize)]
        struct Reply {
            data: Vec<Embedded>,
        }
        #[derive(Deserialize)]
        struct Embedded {
            /// Some servers leave out a 0.
            #[serde(default)]
            index: usize,
            embedding: Vec<f32>,
        }
        let asked = Asked {
            model: &self.requested,
            input: Vec::from_iter(
                texts
                    .iter()
                    .map(|text| self.prefixes.put_before(text, purpose)),
            ),
            dimensions: self.dimensions,
        };
        let reply: Reply = self.connection.post("embeddings", &asked, purpose).await?;
        in_order(
            reply.data.into_iter().map(|one| (one.index, one.embedding)),
            texts.len(),
        )
    }
}

impl Embedder for HttpEmbedder {
    fn model(&self) -> &str {
        &self.name
    }

    fn embed<'a>(
        &'a self,
        texts: &'a [&'a str],
        purpose: Purpose,
    ) -> ModelFuture<'a, Vec<Vec<f32>>> {
        let batches = texts
            .chunks(self.batch_size)
            .map(|batch| self.embed_batch(batch, purpose));
        let batches = stream::iter(Vec::from_iter(batches)).buffered(self.connection.concurrency);
        Box::pin(batches.try_concat())
    }

    fn passage_size(&self) -> usize {
        self.passage_bytes
    }
}

/// A [`Reranker`] on a server that has `/v1/rerank`, as llama.cpp, vLLM, Cohere and Jina do.
#[derive(Debug, Clone)]
pub struct HttpReranker {
    connection: Connection,
    model: String,
}

impl HttpReranker {
    /// A reranker that asks for this model. Nothing is sent until it is used.
    ///
    /// # Errors
    /// [`Config`](crate::ErrorKind::Config) if the server's URL, its key or a setting of its connection is
    /// not valid.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// use esodm::embed::HttpReranker;
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let model = HttpReranker::new("http://localhost:8080/v1", "bge-reranker-v2-m3")?;
    /// let es = es.with_reranker(model);
    /// # Ok(()) }
    /// ```
    pub fn new(server: impl Into<ModelServer>, model: impl Into<String>) -> Result<Self> {
        Ok(Self {
            connection: server.into().connect()?,
            model: model.into(),
        })
    }
}

impl Reranker for HttpReranker {
    fn score<'a>(&'a self, query: &'a str, passages: &'a [&'a str]) -> ModelFuture<'a, Vec<f32>> {
        #[derive(Serialize)]
        struct Asked<'a> {
            model: &'a str,
            query: &'a str,
            documents: &'a [&'a str],
        }
        #[derive(Deserialize)]
        struct Reply {
            #[serde(alias = "data")]
            results: Vec<Scored>,
        }
        #[derive(Deserialize)]
        struct Scored {
            index: usize,
            relevance_score: f32,
        }
        Box::pin(async move {
            let asked = Asked {
                model: &self.model,
                query,
                documents: passages,
            };
            let reply: Reply = self
                .connection
                .post("rerank", &asked, Purpose::Query)
                .await?;
            in_order(
                reply
                    .results
                    .into_iter()
                    .map(|one| (one.index, one.relevance_score)),
                passages.len(),
            )
        })
    }
}

/// A reply's answers in the order of the texts, if it has one for each.
fn in_order<T>(answers: impl Iterator<Item = (usize, T)>, texts: usize) -> Result<Vec<T>> {
    let mut answers = Vec::from_iter(answers);
    answers.sort_by_key(|(index, _)| *index);
    match answers.iter().map(|(index, _)| *index).eq(0..texts) {
        true => Ok(answers.into_iter().map(|(_, answer)| answer).collect()),
        false => Err(super::failure(Error::decode(format!(
            "the reply does not answer each of {texts} texts once"
        )))),
    }
}
