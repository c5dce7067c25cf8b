//! Spans and the observer hook.

use std::fmt;
use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;
use tracing::Span;
use tracing::field::Empty;

use super::send::Progress;
use super::{Client, IndexName, Node, Request, Response};
use crate::{Error, Result};

/// A finished request, with all its retries, as [`Client::with_observer`] sees it.
pub struct RequestEvent<'a> {
    request: &'a Request,
    progress: &'a Progress,
    outcome: &'a Result<Response>,
    duration: Duration,
}

impl RequestEvent<'_> {
    /// The engine's name for the endpoint, such as `search`, `bulk` or `indices.create`.
    pub fn operation(&self) -> &'static str {
        self.request.operation
    }

    /// The index in the request's path, with its prefix.
    pub fn index(&self) -> Option<&str> {
        self.request.index.as_ref().map(IndexName::as_str)
    }

    /// The HTTP method.
    pub fn method(&self) -> &http::Method {
        &self.request.method
    }

    /// The encoded path and query string.
    pub fn path(&self) -> String {
        self.request.url("")
    }

    /// The request's body, uncompressed.
    pub fn body(&self) -> &[u8] {
        &self.request.body
    }

    /// The request as a `curl` command, without credentials.
    pub fn to_curl(&self) -> String {
        self.request.curl(self.node().url())
    }

    /// The node of the last attempt.
    pub fn node(&self) -> &Node {
        &self.progress.node
    }

    /// How many times it was sent.
    pub fn attempts(&self) -> u32 {
        self.progress.attempts
    }

    /// The time from the first attempt to the end of the last.
    pub fn duration(&self) -> Duration {
        self.duration
    }

    /// The last HTTP status, if a server answered.
    pub fn status(&self) -> Option<u16> {
        self.outcome
            .as_ref()
            .map_or_else(Error::status, |response| Some(response.status))
    }

    /// The reply, if the request succeeded.
    pub fn response(&self) -> Option<&Response> {
        self.outcome.as_ref().ok()
    }

    /// The error, if the request failed.
    pub fn error(&self) -> Option<&Error> {
        self.outcome.as_ref().err()
    }

    /// How many documents a search, get or their multiple forms returned. Each call reads the reply.
    pub fn hits(&self) -> Option<u64> {
        serde_json::from_slice::<Returned>(&self.response()?.body)
            .ok()?
            .count()
    }
}

impl fmt::Debug for RequestEvent<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RequestEvent")
            .field("operation", &self.operation())
            .field("index", &self.index())
            .field("status", &self.status())
            .field("attempts", &self.attempts())
            .field("duration", &self.duration)
            .finish_non_exhaustive()
    }
}

#[derive(Deserialize)]
struct Returned {
    hits: Option<Hits>,
    found: Option<bool>,
    #[serde(alias = "docs")]
    responses: Option<Vec<Returned>>,
}

#[derive(Deserialize)]
struct Hits {
    #[serde(default)]
    hits: Vec<IgnoredAny>,
}

impl Returned {
    fn count(&self) -> Option<u64> {
        let hits = self.hits.as_ref().map(|hits| hits.hits.len() as u64);
        let several = || {
            Some(
                self.responses
                    .as_ref()?
                    .iter()
                    .filter_map(Self::count)
                    .sum(),
            )
        };
        hits.or(self.found.map(u64::from)).or_else(several)
    }
}

impl Client {
    /// A span in OpenTelemetry's conventions for database clients.
    pub(super) fn span(&self, request: &Request) -> Span {
        let index = request.index.as_ref().map(IndexName::as_str);
        tracing::info_span!(
            target: "esodm",
            "request",
            otel.name = index.map_or_else(|| request.operation.to_owned(), |index| format!("{} {index}", request.operation)),
            otel.kind = "client",
            otel.status_code = Empty,
            db.system.name = crate::Engine::system_name(self.known_engine()),
            db.operation.name = request.operation,
            db.collection.name = index,
            db.response.status_code = Empty,
            http.request.method = request.method.as_str(),
            http.request.resend_count = Empty,
            server.address = Empty,
            server.port = Empty,
            url.full = Empty,
            "error.type" = Empty,
        )
    }

    pub(super) fn report(
        &self,
        span: &Span,
        request: &Request,
        progress: &Progress,
        outcome: &Result<Response>,
    ) {
        let observers = &self.policy.observers;
        if observers.is_empty() && span.is_disabled() {
            return;
        }
        let event = RequestEvent {
            request,
            progress,
            outcome,
            duration: progress.started.elapsed(),
        };
        if !span.is_disabled() {
            let node = event.node();
            span.record("server.address", node.host.as_str());
            // OpenTelemetry has no unsigned integers, and its bridge would export one as text.
            span.record("server.port", i64::from(node.port));
            span.record("url.full", request.url(node.url()));
            span.record(
                "db.response.status_code",
                event.status().map(|status| status.to_string()),
            );
            span.record(
                "http.request.resend_count",
                Some(i64::from(progress.attempts) - 1).filter(|&count| count > 0),
            );
            if let Err(error) = outcome {
                let name = error
                    .server_type()
                    .map_or_else(|| format!("{:?}", error.kind()), str::to_owned);
                span.record("error.type", name);
                span.record("otel.status_code", "ERROR");
            }
            tracing::debug!(target: "esodm", parent: span, duration = ?event.duration, "request finished");
        }
        for observer in observers {
            observer(&event);
        }
    }
}
