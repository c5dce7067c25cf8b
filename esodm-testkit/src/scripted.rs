//! A client with scripted replies, for unit tests that want no engine.

use std::collections::VecDeque;
use std::fmt;
use std::ops::Deref;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use esodm::__private::scripted;
use esodm::{Client, Engine, Transport, TransportError, TransportFuture};
use serde::Serialize;
use serde_json::json;
use serde_json::value::{RawValue, to_raw_value};

use crate::lock;
use crate::traffic::{Requests, SentRequest, error_reply, refusal, reply};

type Step = Result<http::Response<Bytes>, TransportError>;

/// A [`Client`] that opens no connection: each request takes the next scripted reply.
///
/// Types that it routes to other clusters use the script too. It never retries. A request for which
/// no reply is left fails with an error that names it.
///
/// ```
/// # async fn demo() -> esodm::Result<()> {
/// let es = esodm_testkit::ScriptedClient::new();
/// es.reply_count(3).reply_error(429, "too_many_requests", "the queue is full");
/// // Call the code under test with `&es`, then look at `es.requests()`.
/// # Ok(()) }
/// ```
pub struct ScriptedClient {
    client: Client,
    script: Arc<Script>,
}

#[derive(Default)]
struct Script {
    steps: Mutex<VecDeque<Step>>,
    sent: Mutex<Vec<SentRequest>>,
}

/// A stored document, as gets and searches return it.
#[derive(Serialize)]
struct Stored {
    _index: &'static str,
    _id: String,
    _version: u8,
    _seq_no: u8,
    _primary_term: u8,
    _score: f32,
    found: bool,
    _source: Box<RawValue>,
}

const INDEX: &str = "scripted";

impl ScriptedClient {
    /// A client that takes its engine for OpenSearch 2.19.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> esodm::Result<()> {
    /// let es = esodm_testkit::ScriptedClient::new();
    /// es.reply_missing("978-0");
    /// assert!(Book::get(&es, "978-0").await?.is_none());
    /// es.assert_finished();
    /// # Ok(()) }
    /// ```
    pub fn new() -> Self {
        Self::for_engine(Engine::opensearch(2, 19))
    }

    /// A client that speaks this engine's dialect.
    pub fn for_engine(engine: Engine) -> Self {
        let script = Arc::new(Script::default());
        let builder = Client::builder()
            .url("http://scripted.invalid")
            .engine(engine);
        let client = builder.transport(script.clone()).max_retries(0).build();
        Self {
            client: scripted(&client.expect("the settings are constant")),
            script,
        }
    }

    /// Adds a reply with exactly this status and body.
    ///
    /// # Panics
    /// If `status` is not from 100 to 999.
    #[track_caller]
    pub fn reply(&self, status: u16, body: impl Into<String>) -> &Self {
        self.push(Ok(reply(status, body.into().into())))
    }

    /// Adds an error as the engine words them, such as `(404, "index_not_found_exception", "no such index")`.
    ///
    /// # Panics
    /// If `status` is not from 100 to 999.
    #[track_caller]
    pub fn reply_error(&self, status: u16, server_type: &str, reason: &str) -> &Self {
        self.push(Ok(error_reply(status, server_type, reason)))
    }

    /// Adds the reply to a get that finds `source` stored under `id`.
    ///
    /// # Panics
    /// If `source` cannot be written as JSON.
    #[track_caller]
    pub fn reply_found(&self, id: impl Into<String>, source: impl Serialize) -> &Self {
        self.reply(200, to_json(&Stored::new(id.into(), &source)).get())
    }

    /// Adds the reply to a get that finds nothing.
    pub fn reply_missing(&self, id: impl Into<String>) -> &Self {
        self.reply(
            404,
            json!({"_index": INDEX, "_id": id.into(), "found": false}).to_string(),
        )
    }

    /// Adds the reply to a save or insert that succeeds.
    pub fn reply_saved(&self, id: impl Into<String>) -> &Self {
        let saved = json!({
            "_index": INDEX, "_id": id.into(), "_version": 1, "_seq_no": 0, "_primary_term": 1,
            "result": "created", "_shards": shards(),
        });
        self.reply(201, saved.to_string())
    }

    /// Adds the reply to a search that finds these ids and sources.
    ///
    /// # Panics
    /// If a source cannot be written as JSON.
    #[track_caller]
    pub fn reply_hits(
        &self,
        hits: impl IntoIterator<Item = (impl Into<String>, impl Serialize)>,
    ) -> &Self {
        let hits: Vec<Stored> = hits
            .into_iter()
            .map(|(id, source)| Stored::new(id.into(), &source))
            .collect();
        let (shards, total, hits) = (shards(), hits.len(), to_json(&hits));
        let hits = format!(
            r#"{{"total":{{"value":{total},"relation":"eq"}},"max_score":1.0,"hits":{hits}}}"#
        );
        self.reply(
            200,
            format!(r#"{{"took":0,"timed_out":false,"_shards":{shards},"hits":{hits}}}"#),
        )
    }

    /// Adds the reply to a count.
    pub fn reply_count(&self, count: u64) -> &Self {
        let hits = json!({"total": {"value": count, "relation": "eq"}, "hits": []});
        let counted = json!({"count": count, "took": 0, "timed_out": false, "_shards": shards(), "hits": hits});
        self.reply(200, counted.to_string())
    }

    /// Adds a refused connection.
    pub fn unreachable(&self) -> &Self {
        self.push(Err(TransportError::not_sent(
            "connection refused (scripted)",
        )))
    }

    /// Adds a connection that breaks after the request has left.
    pub fn drop_reply(&self) -> &Self {
        self.push(Err(TransportError::reply_lost(
            "connection reset (scripted)",
        )))
    }

    /// Every request so far.
    pub fn requests(&self) -> Requests {
        Requests(lock(&self.script.sent).clone())
    }

    /// Panics, showing every request, if a scripted reply was never asked for.
    #[track_caller]
    pub fn assert_finished(&self) {
        let left = lock(&self.script.steps).len();
        assert!(
            left == 0,
            "{left} scripted replies are left after these requests:\n{}",
            self.requests()
        );
    }

    fn push(&self, step: Step) -> &Self {
        lock(&self.script.steps).push_back(step);
        self
    }
}

impl Stored {
    #[track_caller]
    fn new(id: String, source: &impl Serialize) -> Self {
        let _source = to_json(source);
        Self {
            _index: INDEX,
            _id: id,
            _version: 1,
            _seq_no: 0,
            _primary_term: 1,
            _score: 1.0,
            found: true,
            _source,
        }
    }
}

#[track_caller]
fn to_json(value: &impl Serialize) -> Box<RawValue> {
    to_raw_value(value).expect("a scripted source must be JSON")
}

fn shards() -> serde_json::Value {
    json!({"total": 1, "successful": 1, "skipped": 0, "failed": 0})
}

impl Transport for Script {
    fn send(&self, request: http::Request<Bytes>) -> TransportFuture<'_> {
        lock(&self.sent).push(SentRequest::of(&request));
        let step = lock(&self.steps).pop_front();
        let step =
            step.unwrap_or_else(|| Ok(refusal(&request, "the script has no reply left; add one")));
        Box::pin(std::future::ready(step))
    }
}

impl Default for ScriptedClient {
    fn default() -> Self {
        Self::new()
    }
}

impl Deref for ScriptedClient {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl AsRef<Client> for ScriptedClient {
    fn as_ref(&self) -> &Client {
        &self.client
    }
}

impl fmt::Debug for ScriptedClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ScriptedClient").finish_non_exhaustive()
    }
}
