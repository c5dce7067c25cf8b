//! Errors as HTTP replies.

use http::StatusCode;
use serde::Serialize;

use crate::{Error, ErrorKind, Violations};

/// An error as a caller of your service may see it: an `application/problem+json` body (RFC 9457).
///
/// It names a bad parameter or the rules that a document broke. Of any other error it has only the
/// kind, in fixed words, so no index, address or reply of the engine gets out. Log the [`Error`] itself.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Problem {
    /// The HTTP status.
    pub status: u16,
    /// The status in words.
    pub title: &'static str,
    /// What went wrong, for a person.
    pub detail: String,
    /// The parameter that is wrong.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parameter: Option<String>,
    /// What may stand in its place, where that can be listed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub allowed: Vec<String>,
    /// The rules that a document broke.
    #[serde(skip_serializing_if = "Violations::is_empty")]
    pub violations: Violations,
}

impl Problem {
    /// The value of a reply's `Content-Type`.
    pub const CONTENT_TYPE: &'static str = "application/problem+json";

    fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self {
            status: status.as_u16(),
            title: status.canonical_reason().unwrap_or_default(),
            detail: detail.into(),
            parameter: None,
            allowed: Vec::new(),
            violations: Violations::new(),
        }
    }
}

/// The error for a parameter. Its message is for the caller, and goes on from the parameter's name.
pub(super) fn bad_parameter(
    name: &str,
    complaint: impl std::fmt::Display,
    allowed: Vec<String>,
) -> Error {
    let name = crate::aggregation::excerpt(name);
    let mut detail = format!("`{name}` {complaint}");
    if !allowed.is_empty() {
        detail += &format!("; use one of `{}`", allowed.join("`, `"));
    }
    let problem = Problem {
        parameter: Some(name),
        allowed,
        ..Problem::new(StatusCode::BAD_REQUEST, &detail)
    };
    Error::invalid(detail).with_detail(problem)
}

/// Marks an error of a search whose parameters were all sound, so that it is not blamed on the caller.
pub(super) fn of_the_service(error: Error) -> Error {
    match error.detail::<Problem>().is_none() && Problem::from(error.kind()).status < 500 {
        true => error.with_detail(Problem::from(ErrorKind::Config)),
        false => error,
    }
}

impl From<ErrorKind> for Problem {
    fn from(kind: ErrorKind) -> Self {
        use ErrorKind as Kind;
        let (status, detail) = match kind {
            Kind::Validation => (StatusCode::BAD_REQUEST, "a value is not allowed"),
            Kind::LimitExceeded => (StatusCode::BAD_REQUEST, "the request asks for too much"),
            Kind::InvalidCursor => (
                StatusCode::BAD_REQUEST,
                "the cursor is not one of this search; start again from the first page",
            ),
            Kind::NotFound => (StatusCode::NOT_FOUND, "it does not exist"),
            Kind::Conflict => (
                StatusCode::CONFLICT,
                "it exists already, or has changed since it was read",
            ),
            Kind::PointInTimeExpired => (
                StatusCode::GONE,
                "these results have expired; start again from the first page",
            ),
            // The credentials are the service's own, so a refusal is no 401 or 403 to its caller.
            Kind::Unauthorized | Kind::Server => {
                (StatusCode::BAD_GATEWAY, "the search engine failed")
            }
            Kind::Connection
            | Kind::Overloaded
            | Kind::Blocked
            | Kind::PartialResults
            | Kind::IndexNotFound => (
                StatusCode::SERVICE_UNAVAILABLE,
                "the search engine is not available; try again shortly",
            ),
            Kind::Embedder => (
                StatusCode::SERVICE_UNAVAILABLE,
                "the language model is not available; try again shortly",
            ),
            Kind::Timeout => (
                StatusCode::GATEWAY_TIMEOUT,
                "the search engine took too long",
            ),
            Kind::OutcomeUnknown => (
                StatusCode::GATEWAY_TIMEOUT,
                "the change may or may not have been made; check before repeating it",
            ),
            Kind::AmbiguousId
            | Kind::BadRequest
            | Kind::Bulk
            | Kind::Config
            | Kind::Decode
            | Kind::External
            | Kind::MappingMismatch
            | Kind::Migration
            | Kind::SeveralMatches
            | Kind::Unsupported => (StatusCode::INTERNAL_SERVER_ERROR, "the service failed"),
        };
        Self::new(status, detail)
    }
}

impl From<&Error> for Problem {
    fn from(error: &Error) -> Self {
        match (error.detail::<Self>(), error.violations()) {
            (Some(problem), _) => problem.clone(),
            (_, Some(violations)) if error.kind() == ErrorKind::Validation => Self {
                violations: violations.clone(),
                ..Self::new(
                    StatusCode::UNPROCESSABLE_ENTITY,
                    "some values break the rules",
                )
            },
            _ => error.kind().into(),
        }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        Self::from(&error)
    }
}
