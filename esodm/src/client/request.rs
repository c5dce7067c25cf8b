//! A request before it is given to a node.

use std::fmt::{self, Write};
use std::time::Duration;

use bytes::Bytes;
use http::Method;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;

use super::Refresh;
use super::names::{IndexName, check_id, check_routing, check_task_id, excerpt, fits_in_path};
use crate::{Error, Result};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

pub(super) const JSON: &str = "application/json";
pub(super) const NDJSON: &str = "application/x-ndjson";

/// A refused argument is kept and returned by `send`, so that calls chain.
#[derive(Clone)]
#[must_use]
pub(crate) struct Request {
    pub(super) method: Method,
    pub(super) operation: &'static str,
    pub(super) index: Option<IndexName>,
    pub(super) path: String,
    pub(super) query: String,
    pub(super) body: Bytes,
    pub(super) content_type: &'static str,
    pub(super) repeatable: bool,
    pub(super) retries: bool,
    pub(super) is_write: bool,
    pub(super) urgent: bool,
    pub(super) removes_indexes: bool,
    pub(super) timeout: Option<Duration>,
    pub(super) accepted: Option<u16>,
    pub(super) accepted_errors: Vec<u16>,
    pub(super) refused: Option<Error>,
}

impl Request {
    pub(crate) fn new(method: Method, operation: &'static str) -> Self {
        Self {
            repeatable: method == Method::GET || method == Method::HEAD,
            method,
            operation,
            index: None,
            path: String::with_capacity(96),
            query: String::new(),
            body: Bytes::new(),
            content_type: JSON,
            retries: true,
            is_write: false,
            urgent: false,
            removes_indexes: false,
            timeout: None,
            accepted: None,
            accepted_errors: Vec::new(),
            refused: None,
        }
    }

    pub(crate) fn get(operation: &'static str) -> Self {
        Self::new(Method::GET, operation)
    }

    pub(crate) fn head(operation: &'static str) -> Self {
        Self::new(Method::HEAD, operation)
    }

    pub(crate) fn post(operation: &'static str) -> Self {
        Self::new(Method::POST, operation)
    }

    pub(crate) fn put(operation: &'static str) -> Self {
        Self::new(Method::PUT, operation)
    }

    pub(crate) fn delete(operation: &'static str) -> Self {
        Self::new(Method::DELETE, operation)
    }

    /// Appends an index to the path. The first one is the request's subject in traces.
    pub(crate) fn index(mut self, index: &IndexName) -> Self {
        self.index.get_or_insert_with(|| index.clone());
        self.encoded(index.as_str())
    }

    /// Appends a literal part of the path, which may hold `/`.
    pub(crate) fn path(mut self, literal: &'static str) -> Self {
        self.path.push('/');
        self.path
            .push_str(literal.strip_prefix('/').unwrap_or(literal));
        self
    }

    /// Appends a document id.
    pub(crate) fn id(self, id: &str) -> Self {
        self.check(check_id(id)).value(id)
    }

    /// Appends the path of one task.
    pub(crate) fn task(self, id: &str) -> Self {
        self.check(check_task_id(id)).path("_tasks").value(id)
    }

    /// Appends a name that the user chose, such as a template's. The engine's own ids break its rule.
    pub(crate) fn segment(self, name: &str) -> Self {
        if name.starts_with('_') || name.contains(['*', ',']) {
            let name = excerpt(name, 80);
            return self.refuse(format!(
                "the name {name:?} must not start with `_` or contain `*` or `,`"
            ));
        }
        self.value(name)
    }

    /// Appends any text as one segment.
    pub(super) fn value(self, value: &str) -> Self {
        if value.is_empty() || !fits_in_path(value) {
            return self.refuse(format!(
                "{value:?} cannot be part of a URL path; use another id or name"
            ));
        }
        self.encoded(value)
    }

    pub(crate) fn param(mut self, name: &str, value: impl fmt::Display) -> Self {
        self.query
            .push(if self.query.is_empty() { '?' } else { '&' });
        self.query.extend(utf8_percent_encode(name, RESERVED));
        self.query.push('=');
        match write!(Encoder(&mut self.query), "{value}") {
            Ok(()) => self,
            Err(_) => self.refuse(format!("the value of `{name}` cannot be written as text")),
        }
    }

    pub(crate) fn param_opt(self, name: &str, value: Option<impl fmt::Display>) -> Self {
        match value {
            Some(value) => self.param(name, value),
            None => self,
        }
    }

    pub(crate) fn routing(self, routing: Option<&str>) -> Self {
        self.check(routing.map_or(Ok(()), check_routing))
            .param_opt("routing", routing)
    }

    pub(crate) fn refresh(self, refresh: Refresh) -> Self {
        let value = match refresh {
            Refresh::No => None,
            Refresh::Immediate => Some("true"),
            Refresh::WaitFor => Some("wait_for"),
        };
        self.param_opt("refresh", value)
    }

    pub(crate) fn json(self, body: &(impl Serialize + ?Sized)) -> Self {
        match serde_json::to_vec(body) {
            Ok(body) => self.body(body),
            Err(cause) => self.refuse(format!("the body cannot be written as JSON: {cause}")),
        }
    }

    /// A body that is JSON text already.
    pub(crate) fn body(mut self, json: impl Into<Bytes>) -> Self {
        self.body = json.into();
        self.content_type = JSON;
        self
    }

    pub(crate) fn ndjson(mut self, lines: impl Into<Bytes>) -> Self {
        self.body = lines.into();
        self.content_type = NDJSON;
        self
    }

    /// Whether applying it twice does no harm. By default only `GET` and `HEAD` are repeated.
    pub(crate) fn repeatable(mut self, repeatable: bool) -> Self {
        self.repeatable = repeatable;
        self
    }

    /// Takes this one status for a success, unless the body holds an `error`.
    pub(crate) fn accept(mut self, status: u16) -> Self {
        self.accepted = Some(status);
        self
    }

    /// Takes this status for a success, whatever the body.
    pub(crate) fn accept_error(mut self, status: u16) -> Self {
        self.accepted_errors.push(status);
        self
    }

    /// Replaces the client's timeout; `None` keeps it.
    pub(crate) fn timeout(mut self, timeout: impl Into<Option<Duration>>) -> Self {
        self.timeout = timeout.into();
        self
    }

    /// One attempt only, for a caller that retries by itself.
    pub(crate) fn no_retry(mut self) -> Self {
        self.retries = false;
        self
    }

    /// Says that it changes something even if it is repeatable, so a broken reply counts as lost.
    pub(crate) fn write(mut self) -> Self {
        self.is_write = true;
        self
    }

    /// Says that it may delete an index, which the write guard must then look for again.
    pub(crate) fn removing_indexes(mut self) -> Self {
        self.removes_indexes = true;
        self
    }

    /// Never waits for a connection, even if that opens one more than `max_connections`.
    pub(crate) fn urgent(mut self) -> Self {
        self.urgent = true;
        self
    }

    /// Keeps the first failure for `send` to return.
    pub(crate) fn check(mut self, outcome: Result<()>) -> Self {
        self.refused = self.refused.or(outcome.err());
        self
    }

    pub(super) fn refuse(self, message: String) -> Self {
        self.check(Err(Error::invalid(message)))
    }

    pub(super) fn checked(&self) -> Result<()> {
        self.refused.clone().map_or(Ok(()), Err)
    }

    /// The full URL on a node whose base has no final slash.
    pub(super) fn url(&self, base: &str) -> String {
        let path = if self.path.is_empty() {
            "/"
        } else {
            &self.path
        };
        [base, path, &self.query].concat()
    }

    fn encoded(mut self, segment: &str) -> Self {
        self.path.push('/');
        // Elasticsearch 7 takes `/books/_doc/_search` for a search, but matches paths before decoding them.
        let rest = segment
            .strip_prefix('_')
            .inspect(|_| self.path.push_str("%5F"));
        self.path
            .extend(utf8_percent_encode(rest.unwrap_or(segment), RESERVED));
        self
    }
}

struct Encoder<'a>(&'a mut String);

impl Write for Encoder<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.extend(utf8_percent_encode(text, RESERVED));
        Ok(())
    }
}
