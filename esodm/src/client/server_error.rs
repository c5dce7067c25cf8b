//! The engine's errors in all their shapes, as an [`Error`].

use std::time::Duration;

use serde::Deserialize;

use super::Response;
use super::names::excerpt;
use crate::dialect::{BLOCK, explain_serverless, is_inner_timeout};
use crate::{Error, ErrorKind};

const BODY_EXCERPT_BYTES: usize = 300;
const REASON_BYTES: usize = 2000;

/// The value of an `error` key: in a reply, a bulk item, an mget or msearch entry, or a task.
#[derive(Debug, Clone, Deserialize)]
#[serde(untagged)]
pub(crate) enum ServerError {
    Text(String),
    Object(Box<Cause>),
}

#[derive(Debug, Clone, Deserialize)]
pub(crate) struct Cause {
    #[serde(rename = "type")]
    server_type: Option<String>,
    reason: Option<String>,
    /// A server of models has this in place of a reason.
    message: Option<String>,
    index: Option<String>,
    root_cause: Option<Vec<Cause>>,
    caused_by: Option<Box<Cause>>,
}

impl Cause {
    /// The outer reason is often only "all shards failed", so the causes follow it.
    fn full_reason(&self) -> String {
        let roots = self.root_cause.iter().flatten().take(1);
        let chain = std::iter::successors(self.caused_by.as_deref(), |cause| {
            cause.caused_by.as_deref()
        });
        let mut text = String::new();
        for cause in [self].into_iter().chain(roots).chain(chain) {
            let Some(reason) = cause.reason.as_ref().or(cause.message.as_ref()) else {
                continue;
            };
            let reason = excerpt(reason, REASON_BYTES);
            if text.len() < REASON_BYTES && !text.contains(&reason) {
                text += if text.is_empty() { "" } else { ": " };
                text += &reason;
            }
        }
        text
    }
}

impl ServerError {
    /// An mget entry and a task have no status; theirs follows from the type.
    pub(crate) fn into_error(self, status: impl Into<Option<u16>>) -> Error {
        let index = match &self {
            Self::Text(_) => None,
            Self::Object(cause) => cause.index.clone(),
        };
        let (server_type, reason) = match self {
            Self::Text(text) => (None, excerpt(&text, REASON_BYTES)),
            Self::Object(cause) => {
                let reason = cause.full_reason();
                let name = match (cause.server_type.as_deref(), &cause.caused_by) {
                    // This type says only where it happened.
                    (Some("failed_node_exception"), Some(inner)) => inner.server_type.as_deref(),
                    (name, _) => name,
                };
                (name.map(|name| excerpt(name, 100)), reason)
            }
        };
        let status = status
            .into()
            .unwrap_or_else(|| usual_status(server_type.as_deref()));
        let shown = if reason.is_empty() {
            "the engine gave no reason"
        } else {
            &reason
        };
        let message = match &server_type {
            Some(name) => format!("{shown} ({name}, HTTP {status})"),
            None => format!("{shown} (HTTP {status})"),
        };
        let reason = Some(reason).filter(|reason| !reason.is_empty());
        let kind = kind_of(status, server_type.as_deref());
        let error = Error::new(kind, message).with_reply(status, server_type, reason);
        let error = explain_serverless(error).naming_privilege();
        match index {
            Some(index) => error.with_detail(RaisedBy(index)),
            None => error,
        }
    }
}

fn usual_status(server_type: Option<&str>) -> u16 {
    match server_type.unwrap_or_default() {
        "index_not_found_exception"
        | "document_missing_exception"
        | "resource_not_found_exception" => 404,
        "version_conflict_engine_exception" => 409,
        "security_exception" | BLOCK => 403,
        "illegal_argument_exception" | "routing_missing_exception" | "index_closed_exception" => {
            400
        }
        "no_shard_available_action_exception" | "unavailable_shards_exception" => 503,
        name if name.ends_with("rejected_execution_exception")
            || name == "circuit_breaking_exception" =>
        {
            429
        }
        _ => 500,
    }
}

fn kind_of(status: u16, server_type: Option<&str>) -> ErrorKind {
    match (status, server_type) {
        (_, Some("index_not_found_exception")) => ErrorKind::IndexNotFound,
        (_, Some(BLOCK)) => ErrorKind::Blocked,
        (_, Some("api_not_available_exception")) => ErrorKind::Unsupported,
        (300..=399, _) => ErrorKind::Config,
        (401 | 403 | 407, _) => ErrorKind::Unauthorized,
        (404, _) => ErrorKind::NotFound,
        (408, _) => ErrorKind::Timeout,
        (409, _) => ErrorKind::Conflict,
        (413 | 414, _) | (_, Some("too_long_frame_exception" | "too_long_http_line_exception")) => {
            ErrorKind::LimitExceeded
        }
        (429, Some(name)) if is_inner_timeout(name) => ErrorKind::Server,
        (429, _) => ErrorKind::Overloaded,
        (400..=499, _) => ErrorKind::BadRequest,
        _ => ErrorKind::Server,
    }
}

struct RetryAfter(Duration);
struct RaisedBy(String);

impl Error {
    /// How long the server asked callers to wait, if its reply had a `Retry-After` header.
    pub fn retry_after(&self) -> Option<Duration> {
        self.detail().map(|RetryAfter(wait)| *wait)
    }

    /// The index that refused a write, if the engine named it.
    pub(crate) fn raised_by(&self) -> Option<&str> {
        self.detail().map(|RaisedBy(index)| index.as_str())
    }
}

impl Response {
    /// The reply as a failure.
    #[cold]
    pub(crate) fn error(&self) -> Error {
        let status = self.status;
        let error = match self.server_error() {
            Some(error) => error.into_error(status),
            None => {
                let name = http::StatusCode::from_u16(status)
                    .ok()
                    .and_then(|code| code.canonical_reason());
                let start = String::from_utf8_lossy(
                    &self.body[..self.body.len().min(2 * BODY_EXCERPT_BYTES)],
                );
                let body = excerpt(
                    start.replace(char::is_control, " ").trim(),
                    BODY_EXCERPT_BYTES,
                );
                let body = Some(body).filter(|body| !body.is_empty());
                let mut message = format!("HTTP {status}");
                message.extend(name.into_iter().flat_map(|name| [" ", name]));
                message.extend(body.iter().flat_map(|body| [": ", body]));
                let kind = match kind_of(status, None) {
                    // These would claim something about a document that a proxy cannot know.
                    ErrorKind::NotFound | ErrorKind::Conflict
                        if body.is_some() && !self.is_json() =>
                    {
                        ErrorKind::Server
                    }
                    kind => kind,
                };
                Error::new(kind, message).with_reply(status, None, body)
            }
        };
        let error = match status {
            300..=399 => {
                error.hint("redirects are never followed, so give the client the final URL")
            }
            401 => error.hint("check the client's credentials"),
            413 => {
                error.hint("send less at once, or raise the cluster's `http.max_content_length`")
            }
            _ => error,
        };
        match self.retry_after() {
            Some(wait) => error.with_detail(RetryAfter(wait)),
            None => error,
        }
    }

    pub(super) fn server_error(&self) -> Option<ServerError> {
        #[derive(Deserialize)]
        struct Failure {
            error: Option<ServerError>,
        }
        serde_json::from_slice::<Failure>(&self.body).ok()?.error
    }

    fn retry_after(&self) -> Option<Duration> {
        let value = self
            .headers
            .get(http::header::RETRY_AFTER)?
            .to_str()
            .ok()?
            .trim();
        if let Ok(seconds) = value.parse() {
            return Some(Duration::from_secs(seconds));
        }
        let date = chrono::DateTime::parse_from_rfc2822(value).ok()?;
        (date.to_utc() - chrono::Utc::now()).to_std().ok()
    }
}
