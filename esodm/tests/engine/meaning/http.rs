//! The faults of a server of models.

#![cfg(feature = "embed-http")]

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use esodm::bytes::Bytes;
use esodm::embed::{Embedder, HttpEmbedder, HttpReranker, ModelServer, Purpose, Reranker};
use esodm::http::{Request, Response};
use esodm::{Transport, TransportError, TransportFuture};
use serde_json::Value;
use tokio::time::Instant;

use super::*;
use crate::client::stubs::{Reply, Script, reply};

const KEY: &str = "made-up-key-0123456789";

pub fn server(transport: impl Transport) -> ModelServer {
    let server = ModelServer::new("http://models.test/v1").api_key(KEY);
    server.connection(|builder| builder.transport(transport))
}

pub fn inputs(request: &Request<Bytes>) -> Vec<String> {
    let mut body: Value = serde_json::from_slice(request.body()).unwrap();
    serde_json::from_value(body["input"].take()).unwrap()
}

/// Each text's length as its vector, the last text first.
pub fn lengths(request: &Request<Bytes>, dims: usize) -> Reply {
    let each = inputs(request).into_iter().enumerate().rev();
    let data =
        each.map(|(index, text)| json!({ "index": index, "embedding": vec![text.len(); dims] }));
    reply(200, json!({ "data": Value::from_iter(data) }).to_string())
}

async fn embed(script: &Script, purpose: Purpose) -> Result<Vec<Vec<f32>>> {
    HttpEmbedder::new(server(script.clone()), "m")?
        .embed(&["a"], purpose)
        .await
}

/// Takes a second for each request, and counts how many are under way.
#[derive(Default)]
struct Slow {
    open: AtomicUsize,
    most: AtomicUsize,
}

impl Transport for Slow {
    fn send(&self, request: Request<Bytes>) -> TransportFuture<'_> {
        Box::pin(async move {
            self.most
                .fetch_max(self.open.fetch_add(1, SeqCst) + 1, SeqCst);
            tokio::time::sleep(Duration::from_secs(1)).await;
            self.open.fetch_sub(1, SeqCst);
            assert!(inputs(&request).len() <= 2);
            lengths(&request, 1)
        })
    }
}

#[tokio::test(start_paused = true)]
async fn batches_keep_their_order_and_their_bound_over_all_calls() -> Result<()> {
    let slow = Arc::new(Slow::default());
    let embedder = HttpEmbedder::new(server(slow.clone()).concurrency(3), "m")?.batch_size(2);
    let texts = Vec::from_iter((1..=15).map(|length| "x".repeat(length)));
    let texts = Vec::from_iter(texts.iter().map(String::as_str));
    let both = tokio::try_join!(
        embedder.embed(&texts, Purpose::Passage),
        embedder.embed(&texts, Purpose::Passage)
    )?;
    let expected = Vec::from_iter((1..=15_u8).map(|length| vec![f32::from(length)]));
    assert_eq!(
        (both, slow.most.load(SeqCst)),
        ((expected.clone(), expected), 3)
    );

    let impatient = HttpEmbedder::new(server(slow).query_timeout(Duration::from_millis(10)), "m")?;
    refused(
        impatient.embed(&["a"], Purpose::Query).await,
        ErrorKind::Embedder,
        "`query_timeout`",
    );
    Ok(())
}

#[tokio::test]
async fn a_request_has_the_key_the_model_and_the_prefix() -> Result<()> {
    let script = Script::new(|_, request| lengths(request, 1));
    let embedder = HttpEmbedder::new(server(script.clone()), "m")?
        .dimensions(1)
        .prefixes("q: ", "p: ");
    embedder.embed(&["a \"b\""], Purpose::Query).await?;
    let request = &script.requests()[0];
    assert_eq!(request.uri(), "http://models.test/v1/embeddings");
    assert_eq!(request.headers()["authorization"], format!("Bearer {KEY}"));
    assert_eq!(
        request.body(),
        r#"{"model":"m","input":["q: a \"b\""],"dimensions":1}"#
    );
    assert_eq!(embedder.model(), "m+2d04ee74");
    assert!(!format!("{embedder:?} {:?}", server(script)).contains(KEY));
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn trouble_that_may_pass_is_waited_out_as_long_as_the_server_asks() -> Result<()> {
    let script = Script::new(|number, request| match number % 4 {
        0 => Ok(Response::builder()
            .status(429)
            .header("retry-after", "30")
            .body(Bytes::new())
            .unwrap()),
        1 => reply(500, r#"{"error":{"message":"oops","type":"server_error"}}"#),
        2 => Err(TransportError::reply_lost("reset")),
        _ => lengths(request, 1),
    });
    let started = Instant::now();
    assert_eq!(embed(&script, Purpose::Passage).await?, [[1.0]]);
    assert!((30..33).contains(&started.elapsed().as_secs()));

    // A search does not wait for what it would not outlast.
    let started = Instant::now();
    refused(
        embed(&script, Purpose::Query).await,
        ErrorKind::Embedder,
        "a pause of 30s",
    );
    assert_eq!(
        (started.elapsed(), script.requests().len()),
        (Duration::ZERO, 5)
    );

    let down = Script::always(503, "<html>down</html>");
    refused(
        embed(&down, Purpose::Passage).await,
        ErrorKind::Embedder,
        "503",
    );
    assert_eq!(down.requests().len(), 6);
    Ok(())
}

#[tokio::test]
async fn a_refusal_or_a_wrong_reply_is_an_error_without_the_key() -> Result<()> {
    let error = |message: &str| {
        json!({ "error": { "message": message, "type": "invalid_request_error", "code": null } })
            .to_string()
    };
    for (status, body, words) in [
        (401, error("Incorrect key: made-up***6789"), "`api_key`"),
        (
            400,
            error(&format!("too long for {KEY}")),
            "too long for [redacted]",
        ),
        (404, error("no such model"), "no such model"),
        (200, r#"{"data":[]}"#.to_owned(), "each of 1 texts"),
        (
            200,
            r#"{"data":[{"index":1,"embedding":[1]}]}"#.to_owned(),
            "each of 1 texts",
        ),
        (
            200,
            r#"{"data":[{"embedding":[null]}]}"#.to_owned(),
            "embedding",
        ),
        (200, "<html>".to_owned(), "cannot read"),
    ] {
        let script = Script::always(status, body);
        let error = refused(
            embed(&script, Purpose::Passage).await,
            ErrorKind::Embedder,
            words,
        );
        assert!(!format!("{error:?}").contains("made-up") && script.requests().len() == 1);
    }
    let twice = Script::always(
        200,
        r#"{"results":[{"index":0,"relevance_score":1},{"index":0,"relevance_score":2}]}"#,
    );
    let reranker = HttpReranker::new(server(twice), "m")?;
    refused(
        reranker.score("q", &["a", "b"]).await,
        ErrorKind::Embedder,
        "each of 2 texts",
    );
    refused(
        HttpEmbedder::new("models.test", "m"),
        ErrorKind::Config,
        "URL",
    );
    Ok(())
}
