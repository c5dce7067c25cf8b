//! A request to any endpoint.

use std::fmt;
use std::time::Duration;

use bytes::Bytes;
use futures_core::future::BoxFuture;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use serde::Serialize;

use super::{Client, Request, Response, fits_in_path};
use crate::Result;

pub(super) const OPERATION: &str = "raw";

/// What a URL cannot hold as it is. `%` is left alone, for a path that is encoded already.
const UNFIT: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'#')
    .add(b'\'')
    .add(b'<')
    .add(b'>')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// A request made by [`Client::request`]. Awaiting it gives the [`Response`], or an error for a status outside 2xx.
#[must_use = "a request does nothing until it is awaited"]
pub struct RawRequest {
    es: Client,
    request: Request,
}

impl Client {
    /// Starts a request to any endpoint, with this client's nodes, credentials and retries.
    ///
    /// `path` is sent as written, without the prefix, and may have a query. Never format a user's
    /// text into it: append that with [`index`](RawRequest::index), [`segment`](RawRequest::segment)
    /// and [`param`](RawRequest::param).
    ///
    /// # Errors
    /// A status outside 2xx is an error of the [kind](crate::ErrorKind) that fits it, unless
    /// [`allow_status`](crate::RawRequest::allow_status) names it.
    /// [`Validation`](crate::ErrorKind::Validation) if a part of the request is invalid, and
    /// [`Unsupported`](crate::ErrorKind::Unsupported) on a tenant's client.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if the reply is lost and the request is not
    /// [`repeatable`](crate::RawRequest::repeatable).
    ///
    /// # Example
    /// ```no_run
    /// # async fn demo(es: esodm::Client, id: &str) -> esodm::Result<()> {
    /// use esodm::http::Method;
    ///
    /// let shards = es.request(Method::GET, "/_cat/shards?v").await?;
    /// println!("{}", shards.text()?);
    /// es.request(Method::GET, "/").index("books").path("_termvectors").segment(id).await?;
    /// # Ok(()) }
    /// ```
    pub fn request(&self, method: http::Method, path: impl AsRef<str>) -> RawRequest {
        RawRequest {
            es: self.for_all_tenants("request"),
            request: Request::new(method, OPERATION),
        }
        .path(path)
    }
}

impl RawRequest {
    /// Appends to the path as written.
    pub fn path(self, path: impl AsRef<str>) -> Self {
        let (path, query) = path.as_ref().split_once('?').unwrap_or((path.as_ref(), ""));
        self.change(|mut request| {
            for segment in path.split('/').filter(|segment| !segment.is_empty()) {
                if !fits_in_path(&percent_decode_str(segment).decode_utf8_lossy()) {
                    return request.refuse("a path must not have a `.` or `..` segment".to_owned());
                }
                request.path.push('/');
                request.path.extend(utf8_percent_encode(segment, UNFIT));
            }
            if !query.is_empty() {
                request
                    .query
                    .push(if request.query.is_empty() { '?' } else { '&' });
                request.query.extend(utf8_percent_encode(query, UNFIT));
            }
            request
        })
    }

    /// Appends the name of one index, checked and with the client's prefix.
    pub fn index(self, name: impl AsRef<str>) -> Self {
        let index = self.es.index_name(name.as_ref());
        self.change(|request| match index {
            Ok(index) => request.index(&index),
            Err(error) => request.check(Err(error)),
        })
    }

    /// Appends any text as one encoded segment, such as an id.
    pub fn segment(self, value: impl AsRef<str>) -> Self {
        self.change(|request| request.value(value.as_ref()))
    }

    /// Adds an encoded query parameter.
    pub fn param(self, name: impl AsRef<str>, value: impl fmt::Display) -> Self {
        self.change(|request| request.param(name.as_ref(), value))
    }

    /// Sends this value as the JSON body.
    pub fn json(self, body: &(impl Serialize + ?Sized)) -> Self {
        self.change(|request| request.json(body))
    }

    /// Sends text that is JSON already.
    pub fn body(self, json: impl Into<Bytes>) -> Self {
        self.change(|request| request.body(json))
    }

    /// Sends lines of JSON. The engine wants a newline after the last one too.
    pub fn ndjson(self, lines: impl Into<Bytes>) -> Self {
        self.change(|request| request.ndjson(lines))
    }

    /// Whether it may be sent again when a reply is lost. By default only `GET` and `HEAD` are.
    pub fn repeatable(self, repeatable: bool) -> Self {
        self.change(|request| request.repeatable(repeatable))
    }

    /// Returns a reply with this status in place of an error.
    pub fn allow_status(self, status: u16) -> Self {
        self.change(|request| request.accept_error(status))
    }

    /// Replaces the client's timeout.
    pub fn timeout(self, timeout: Duration) -> Self {
        self.change(|request| request.timeout(timeout))
    }

    /// The request as a shell command, without credentials.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the path, an index name, a segment or the value for
    /// [`json`](Self::json) is invalid.
    pub fn to_curl(&self) -> Result<String> {
        self.request.to_curl(&self.es)
    }

    /// The request's `method`, `path` and `body`. The lines of an NDJSON body become a list.
    ///
    /// # Errors
    /// As [`to_curl`](Self::to_curl), and [`Validation`](crate::ErrorKind::Validation) if the body is not
    /// JSON.
    pub fn to_json(&self) -> Result<serde_json::Value> {
        self.request.to_json()
    }

    fn change(self, change: impl FnOnce(Request) -> Request) -> Self {
        Self {
            es: self.es,
            request: change(self.request),
        }
    }
}

impl IntoFuture for RawRequest {
    type Output = Result<Response>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move { self.es.send(self.request).await })
    }
}

impl fmt::Debug for RawRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "RawRequest({} {})",
            self.request.method,
            self.request.url("")
        )
    }
}
