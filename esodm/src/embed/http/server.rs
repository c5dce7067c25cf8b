//! Reaching a server of models: its key, its limits, and its requests to slow down.

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::Semaphore;
use tokio::time::Instant;

use crate::client::{Request, backoff};
use crate::embed::Purpose;
use crate::{Client, ClientBuilder, Error, ErrorKind, Result};

/// Where an [`HttpEmbedder`](super::HttpEmbedder) or an [`HttpReranker`](super::HttpReranker) sends its requests.
/// A URL alone converts into one.
#[derive(Debug)]
#[must_use]
pub struct ModelServer {
    builder: ClientBuilder,
    concurrency: usize,
    max_retries: u32,
    timeout: Duration,
    query_timeout: Duration,
}

impl ModelServer {
    /// The URL to which `/embeddings` or `/rerank` is added. It mostly ends in `/v1`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// use esodm::embed::{HttpEmbedder, ModelServer};
    ///
    /// # async fn demo(es: Client, key: String) -> esodm::Result<()> {
    /// let server = ModelServer::new("https://models.example.com/v1").api_key(key).concurrency(8);
    /// let es = es.with_embedder(HttpEmbedder::new(server, "text-embedding-3-small")?);
    /// # Ok(()) }
    /// ```
    pub fn new(url: impl AsRef<str>) -> Self {
        Self {
            builder: Client::builder().url(url),
            concurrency: 4,
            max_retries: 5,
            timeout: Duration::from_secs(120),
            query_timeout: Duration::from_secs(10),
        }
    }

    /// Sends this key as a bearer token. No log, error or `Debug` text shows it.
    pub fn api_key(self, key: impl AsRef<str>) -> Self {
        self.connection(|builder| builder.bearer_token(key))
    }

    /// How many requests are under way at once, over all calls: from 1 to 1,000, and 4 unless set.
    pub fn concurrency(mut self, requests: usize) -> Self {
        self.concurrency = requests.clamp(1, 1000);
        self
    }

    /// How often a request is sent again after a lost connection, a 408, a 429 or a 5xx: 5 times unless set.
    /// Each waits at least as long as a `Retry-After` asks.
    pub fn max_retries(mut self, retries: u32) -> Self {
        self.max_retries = retries;
        self
    }

    /// How long a batch of passages may take, with its retries: two minutes unless set.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// How long a search waits, with its retries and its turn among the requests: 10 seconds unless set.
    pub fn query_timeout(mut self, timeout: Duration) -> Self {
        self.query_timeout = timeout;
        self
    }

    /// Sets a proxy, a certificate or a further header, as for a cluster.
    pub fn connection(mut self, configure: impl FnOnce(ClientBuilder) -> ClientBuilder) -> Self {
        self.builder = configure(self.builder);
        self
    }

    pub(super) fn connect(self) -> Result<Connection> {
        Ok(Connection {
            client: self.builder.build()?,
            turns: Arc::new(Semaphore::new(self.concurrency)),
            concurrency: self.concurrency,
            max_retries: self.max_retries,
            timeout: self.timeout,
            query_timeout: self.query_timeout,
        })
    }
}

impl From<&str> for ModelServer {
    fn from(url: &str) -> Self {
        Self::new(url)
    }
}

impl From<String> for ModelServer {
    fn from(url: String) -> Self {
        Self::new(url)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Connection {
    client: Client,
    turns: Arc<Semaphore>,
    pub(super) concurrency: usize,
    max_retries: u32,
    timeout: Duration,
    query_timeout: Duration,
}

impl Connection {
    pub(super) async fn post<Reply: DeserializeOwned>(
        &self,
        path: &'static str,
        body: &(impl Serialize + Sync),
        purpose: Purpose,
    ) -> Result<Reply> {
        let request = Request::post(path)
            .path(path)
            .json(body)
            .repeatable(true)
            .no_retry();
        // A request that waits to be sent again keeps its turn, so that a busy server gets no more.
        let (_turn, started, allowed, setter) = match purpose {
            Purpose::Passage => (
                Ok(self.turns.acquire().await),
                Instant::now(),
                self.timeout,
                "timeout",
            ),
            Purpose::Query => {
                let (started, allowed) = (Instant::now(), self.query_timeout);
                (
                    tokio::time::timeout(allowed, self.turns.acquire()).await,
                    started,
                    allowed,
                    "query_timeout",
                )
            }
        };
        let mut retries = 0;
        loop {
            let left = allowed.saturating_sub(started.elapsed());
            let reply = match left.is_zero() {
                true => Err(Error::new(ErrorKind::Timeout, "")),
                false => self.client.send(request.clone().timeout(left)).await,
            };
            let error = match reply.and_then(|reply| reply.json()) {
                Ok(reply) => return Ok(reply),
                Err(error) => error,
            };
            let may_pass = error.kind() == ErrorKind::Connection
                || matches!(error.status(), Some(408 | 429 | 500..));
            let delay = backoff(retries, Duration::from_millis(100), Duration::from_secs(10))
                .saturating_add(error.retry_after().unwrap_or_default());
            if !may_pass
                || retries == self.max_retries
                || delay >= allowed.saturating_sub(started.elapsed())
            {
                return Err(worded(&error, allowed, setter));
            }
            tracing::debug!(target: "esodm", status = error.status(), ?delay, "asking a model again");
            tokio::time::sleep(delay).await;
            retries += 1;
        }
    }
}

/// An error that no caller can take for one of the cluster.
fn worded(error: &Error, allowed: Duration, setter: &str) -> Error {
    let message = match (error.status(), error.retry_after()) {
        // Such a reply may quote a part of the key.
        (Some(status @ (401 | 403)), _) => {
            format!("the server refused the request (HTTP {status}); check its `api_key`")
        }
        (None, _) if error.kind() == ErrorKind::Timeout => {
            format!("the server did not answer within {allowed:?}; raise its `{setter}`")
        }
        (Some(404), _) => {
            format!("{error}; check the model's name, and that the URL ends as `/v1` does")
        }
        (_, Some(wait)) => format!("{error}; the server asks for a pause of {wait:?}"),
        _ => error.to_string(),
    };
    let worded = Error::new(ErrorKind::Embedder, message);
    match error.status() {
        Some(status) => worded.with_reply(status, None, None),
        None => worded,
    }
}
