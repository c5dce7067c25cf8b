//! Requests as a test sees them.

use std::borrow::Cow;
use std::fmt;
use std::ops::Deref;

use bytes::Bytes;
use esodm::{Error, ErrorKind, Result};
use http::{HeaderValue, Method, Uri, header};
use serde::Deserialize;

/// How much of each body a failed test prints.
const ABRIDGED_BODY: usize = 4096;

/// One attempt at a request. It holds no credentials, and prints as `curl`.
#[derive(Clone)]
pub struct SentRequest {
    method: Method,
    uri: Uri,
    content_type: Option<HeaderValue>,
    body: Bytes,
}

impl SentRequest {
    /// The method. It compares with text too: `request.method() == "POST"`.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The path as it was sent: encoded, and with the test's prefix before each index.
    pub fn path(&self) -> &str {
        self.uri.path()
    }

    /// What follows the `?`, or nothing.
    pub fn query(&self) -> &str {
        self.uri.query().unwrap_or_default()
    }

    /// The body as text.
    pub fn body(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.body)
    }

    /// The body as `T`.
    ///
    /// # Errors
    /// [`Decode`](esodm::ErrorKind::Decode) if the body is not one JSON value of that shape. The body of a
    /// bulk request is several values, so read it with [`body`](Self::body).
    pub fn json<'a, T: Deserialize<'a>>(&'a self) -> Result<T> {
        serde_json::from_slice(&self.body).map_err(|cause| {
            Error::new(
                ErrorKind::Decode,
                format!("cannot read the body of {}: {cause}", self.path()),
            )
        })
    }

    /// A shell command that sends the request again.
    pub fn to_curl(&self) -> String {
        let content_type = self
            .content_type
            .as_ref()
            .and_then(|value| value.to_str().ok());
        let content_type = content_type.unwrap_or("application/json");
        esodm::__private::curl(
            &self.method,
            &self.uri.to_string(),
            content_type,
            &self.body,
        )
    }

    pub(crate) fn of(request: &http::Request<Bytes>) -> Self {
        Self {
            method: request.method().clone(),
            uri: request.uri().clone(),
            content_type: request.headers().get(header::CONTENT_TYPE).cloned(),
            body: request.body().clone(),
        }
    }

    /// Copies the start of a long body, so that the rest can be freed.
    pub(super) fn abridged(&self) -> Self {
        let mut short = self.clone();
        if self.body.len() > ABRIDGED_BODY {
            let note = format!("… ({} bytes in all)", self.body.len());
            short.body = [&self.body[..ABRIDGED_BODY], note.as_bytes()]
                .concat()
                .into();
        }
        short
    }
}

impl fmt::Display for SentRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_curl())
    }
}

impl fmt::Debug for SentRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Requests in the order they were sent. It derefs to a slice, and prints one `curl` for each.
#[derive(Debug, Clone)]
pub struct Requests(pub(crate) Vec<SentRequest>);

impl Requests {
    /// Panics, showing every request, unless there are exactly this many.
    #[track_caller]
    pub fn assert_count(&self, expected: usize) {
        assert!(
            self.len() == expected,
            "expected {expected} requests, but {} were sent:\n{self}",
            self.len()
        );
    }

    /// Panics, showing every request, if there are more than this many.
    #[track_caller]
    pub fn assert_at_most(&self, most: usize) {
        assert!(
            self.len() <= most,
            "expected at most {most} requests, but {} were sent:\n{self}",
            self.len()
        );
    }
}

impl Deref for Requests {
    type Target = [SentRequest];

    fn deref(&self) -> &[SentRequest] {
        &self.0
    }
}

impl<'a> IntoIterator for &'a Requests {
    type Item = &'a SentRequest;
    type IntoIter = std::slice::Iter<'a, SentRequest>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl fmt::Display for Requests {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().try_for_each(|request| writeln!(f, "{request}"))
    }
}
