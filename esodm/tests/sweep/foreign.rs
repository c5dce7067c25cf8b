//! The cluster as a client that knows nothing of esodm sees it.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use esodm::__private::wrap_transport;
use esodm::bytes::Bytes;
use esodm::http::{HeaderValue, Method, Request, header::AUTHORIZATION};
use esodm::{Client, Engine, Result, Transport, TransportFuture};
use esodm_testkit::TestClient;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use crate::model::Content;

pub struct Foreign {
    es: Client,
    tap: Arc<Tap>,
    url: String,
    prefix: String,
    engine: Engine,
}

/// Keeps the test client's transport and credentials, for clients that share nothing else with it.
#[derive(Default)]
struct Tap {
    inner: OnceLock<Arc<dyn Transport>>,
    authorization: OnceLock<HeaderValue>,
}

impl Transport for Tap {
    fn send(&self, mut request: Request<Bytes>) -> TransportFuture<'_> {
        if let Some(value) = request.headers().get(AUTHORIZATION) {
            self.authorization.get_or_init(|| value.clone());
        } else if let Some(value) = self.authorization.get() {
            request.headers_mut().insert(AUTHORIZATION, value.clone());
        }
        self.inner.get().unwrap().send(request)
    }
}

/// One hit of a search.
pub struct Found {
    pub index: String,
    pub id: String,
    pub team: String,
    pub content: Content,
    /// The text that its vectors were made from.
    pub embedded: Option<String>,
}

/// An index as the cluster describes it.
#[derive(Debug, PartialEq, Deserialize)]
pub struct Index {
    pub aliases: BTreeMap<String, Value>,
    mappings: Value,
    settings: BTreeMap<String, Value>,
}

impl Index {
    pub fn setting(&self, name: &str) -> Option<&str> {
        self.settings.get(name)?.as_str()
    }

    pub fn is_set(&self, name: &str) -> bool {
        self.setting(name) == Some("true")
    }
}

/// Every index of the schedule by its name, hidden and closed ones too.
pub type Layout = BTreeMap<String, Index>;

#[derive(Deserialize)]
struct SearchReply {
    #[serde(rename = "_shards")]
    shards: Shards,
    hits: Hits,
}

#[derive(Deserialize)]
struct Shards {
    total: u32,
    successful: u32,
}

#[derive(Deserialize)]
struct Hits {
    hits: Vec<Hit>,
}

#[derive(Deserialize)]
struct Hit {
    #[serde(rename = "_index")]
    index: String,
    #[serde(rename = "_id")]
    id: String,
    #[serde(rename = "_source")]
    source: Source,
    #[serde(default)]
    fields: BTreeMap<String, IgnoredAny>,
}

#[derive(Deserialize)]
struct Source {
    shelf: String,
    team: String,
    value: i64,
    count: i64,
    meaning: Option<Meaning>,
}

#[derive(Deserialize)]
struct Meaning {
    passages: [Passage; 1],
}

#[derive(Deserialize)]
struct Passage {
    text: String,
}

impl Foreign {
    pub async fn new(es: &TestClient) -> Result<Self> {
        let tap = Arc::new(Tap::default());
        let foreign = Self {
            es: wrap_transport(es, |inner| {
                tap.inner.get_or_init(|| inner);
                tap.clone()
            }),
            tap,
            url: es.url().into(),
            prefix: es.prefix(),
            engine: es.engine().await?,
        };
        // The tap learns the credentials from this.
        foreign.layout().await?;
        Ok(foreign)
    }

    /// A client with caches of its own, as another process would have.
    pub fn client(&self, transport: impl Transport) -> Result<Client> {
        Client::builder()
            .url(&self.url)
            .prefix(&self.prefix)
            .engine(self.engine)
            .timeout(Duration::from_secs(120))
            .retry_backoff(Duration::from_millis(20), Duration::from_millis(200))
            .transport(transport)
            .build()
            .map(|es| es.with_embedder(esodm_testkit::WordHashEmbedder::new(4)))
    }

    /// A client whose requests are neither journalled nor struck.
    pub fn quiet_client(&self) -> Result<Client> {
        self.client(self.tap.clone())
    }

    /// The same process, with its caches, but its requests neither journalled nor struck.
    pub fn without_link(&self, es: &Client) -> Client {
        wrap_transport(es, |_| self.tap.clone())
    }

    pub fn forward(&self, request: Request<Bytes>) -> TransportFuture<'_> {
        self.tap.send(request)
    }

    /// The text without the schedule's prefix.
    pub fn bare(&self, text: &str) -> String {
        text.replace(&self.prefix, "")
    }

    /// The start of a body, on one line.
    pub fn excerpt(&self, body: &[u8]) -> String {
        let start = String::from_utf8_lossy(&body[..body.len().min(600)]);
        self.bare(&start).replace('\n', " ")
    }

    /// The testkit puts the prefix before the names in the path and the body.
    pub async fn send(&self, method: Method, path: &str, body: &Value) -> Result<()> {
        self.es.request(method, path).json(body).await.map(drop)
    }

    pub async fn refresh(&self, name: &str) -> Result<()> {
        let path = format!("/{name}/_refresh?ignore_unavailable=true");
        self.es.request(Method::POST, path).await.map(drop)
    }

    /// `None` if some shard did not answer, as when its index is deleted during the search.
    pub async fn search(&self, name: &str, query: Value) -> Result<Option<Vec<Found>>> {
        let body = json!({
            "query": query,
            "size": 2000,
            "_source": ["shelf", "team", "value", "count", "meaning.passages.text"],
            "docvalue_fields": ["secret"],
        });
        let path = format!("/{name}/_search?ignore_unavailable=true");
        let reply = self.es.request(Method::POST, path).json(&body).await?;
        let reply: SearchReply = reply.json()?;
        let found = reply.hits.hits.into_iter().map(|hit| Found {
            index: self.bare(&hit.index),
            id: hit.id.replacen(&format!("{}:", hit.source.team), "", 1),
            team: hit.source.team,
            embedded: hit
                .source
                .meaning
                .map(|Meaning { passages: [only] }| only.text),
            content: Content {
                value: hit.source.value,
                count: hit.source.count,
                shelf: hit.source.shelf,
                has_secret: hit.fields.contains_key("secret"),
            },
        });
        Ok((reply.shards.successful == reply.shards.total).then(|| found.collect()))
    }

    pub async fn layout(&self) -> Result<Layout> {
        let path = "/*?expand_wildcards=all&flat_settings=true";
        let reply = self.es.request(Method::GET, path).await?;
        serde_json::from_str(&self.bare(reply.text()?)).map_err(esodm::Error::external)
    }

    /// A task that has ended and been forgotten is an error, which is as good.
    pub async fn await_task(&self, task: &str) {
        let request = self.es.request(Method::GET, "/_tasks").segment(task);
        let request = request.param("wait_for_completion", true);
        _ = request.param("timeout", "100s").await;
    }
}
