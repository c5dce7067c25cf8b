//! Spans, logs and the observer, and the secrets that they must not hold.

use std::fmt::{Debug, Write};
use std::sync::{Arc, Mutex};

use esodm::http::Method;
use esodm::{Client, ErrorKind, Result};
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id, Record};
use tracing::{Dispatch, Event, Metadata, Subscriber};

use super::stubs::{Act, Script, Server, engine_error, read, reply};

/// Every field of every span and event, one to a line.
#[derive(Clone, Default)]
struct Log(Arc<Mutex<String>>);

impl Log {
    async fn during<T>(work: impl Future<Output = T>) -> (T, String) {
        let log = Self::default();
        // With only one subscriber alive, tracing lets another thread switch a call site off for all.
        let _second = Dispatch::new(Self::default());
        let _active = tracing::subscriber::set_default(log.clone());
        let outcome = work.await;
        (outcome, log.0.lock().unwrap().clone())
    }

    fn writer(&self) -> Self {
        self.clone()
    }
}

impl Visit for Log {
    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        writeln!(self.0.lock().unwrap(), "{field}={value:?}").unwrap();
    }

    /// As text, which is what OpenTelemetry's bridge makes of it.
    fn record_u64(&mut self, field: &Field, value: u64) {
        self.record_debug(field, &value.to_string());
    }
}

impl Subscriber for Log {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }
    fn new_span(&self, span: &Attributes<'_>) -> Id {
        span.record(&mut self.writer());
        Id::from_u64(1)
    }
    fn record(&self, _: &Id, values: &Record<'_>) {
        values.record(&mut self.writer());
    }
    fn event(&self, event: &Event<'_>) {
        event.record(&mut self.writer());
    }
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}

#[tokio::test]
async fn a_span_follows_the_database_conventions() {
    let es = Script::new(|number, _| match number {
        0 => reply(429, ""),
        _ => engine_error(404, "index_not_found_exception", "no such index"),
    })
    .client();
    let (_, log) = Log::during(es.index("books").refresh()).await;
    for line in [
        r#"otel.name="indices.refresh books""#,
        r#"otel.kind="client""#,
        r#"db.system.name="elasticsearch""#,
        r#"db.operation.name="indices.refresh""#,
        r#"db.collection.name="books""#,
        r#"db.response.status_code="404""#,
        r#"error.type="index_not_found_exception""#,
        r#"server.address="a.test""#,
        "server.port=80",
        "http.request.resend_count=1",
        r#"url.full="http://a.test/books/_refresh""#,
        "message=curl -X POST 'http://a.test/books/_refresh'",
    ] {
        assert!(
            log.lines().any(|logged| logged == line),
            "{line} is not in:\n{log}"
        );
    }
}

#[tokio::test]
async fn a_password_in_the_url_appears_nowhere() -> Result<()> {
    let server = Server::start(|_, _| Act::Close).await;
    let builder = Client::builder()
        .url(format!("http://demo:placeholder@{}", server.address))
        .max_retries(1);
    let mut shown = format!("{builder:?}");
    let es = builder
        .build()?
        .with_observer(|event| tracing::info!(?event, curl = event.to_curl()));
    let (outcome, log) = Log::during(es.ping()).await;
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Connection);
    write!(shown, "{log} {error} {error:?} {es:?} {:?}", es.health()).unwrap();

    let encoded = "ZGVtbzpwbGFjZWhvbGRlcg==";
    assert!(server.heads()[0].contains(encoded) && log.contains("curl"));
    assert!(
        !shown.contains("placeholder") && !shown.contains(encoded),
        "{shown}"
    );
    Ok(())
}

#[tokio::test]
async fn a_credential_that_a_server_echoes_is_redacted() -> Result<()> {
    let script = Script::new(|_, request| {
        reply(
            401,
            format!(
                "bad {}",
                request.headers()["authorization"].to_str().unwrap()
            ),
        )
    });
    let es = script
        .builder()
        .url("http://a.test")
        .bearer_token("made-up-token")
        .build()?;
    assert_eq!(
        read(&es).await.unwrap_err().reason(),
        Some("bad Bearer [redacted]")
    );
    Ok(())
}

#[tokio::test]
async fn the_observer_gets_each_request_once_with_its_hits() {
    let replies = [
        (429, ""),
        (200, r#"{"hits":{"total":{"value":9},"hits":[{},{}]}}"#),
        (
            200,
            r#"{"responses":[{"hits":{"hits":[{}]}},{"error":{}},{"hits":{"hits":[{},{}]}}]}"#,
        ),
        (200, r#"{"docs":[{"found":true},{"found":false}]}"#),
        (200, "{}"),
        (400, ""),
    ];
    let (sender, events) = std::sync::mpsc::channel();
    let es = Script::new(move |number, _| reply(replies[number].0, replies[number].1))
        .client()
        .with_observer(move |event| {
            assert_eq!(
                (event.index(), event.path().as_str(), event.body()),
                (Some("books"), "/books/_search", &b"{}"[..])
            );
            sender
                .send((
                    event.attempts(),
                    event.status(),
                    event.hits(),
                    event.error().is_some(),
                ))
                .unwrap();
        });
    for _ in 0..5 {
        _ = es
            .request(Method::POST, "/")
            .index("books")
            .path("_search")
            .body("{}")
            .await;
    }
    assert_eq!(
        events.try_iter().collect::<Vec<_>>(),
        [
            (2, Some(200), Some(2), false),
            (1, Some(200), Some(3), false),
            (1, Some(200), Some(1), false),
            (1, Some(200), None, false),
            (1, Some(400), None, true),
        ]
    );
}
