//! The testkit's own requests. Each is safe to repeat.

use std::collections::BTreeMap;

use esodm::{Client, Response, Result};
use http::Method;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;
use serde::de::IgnoredAny;

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'*')
    .remove(b',');

pub(crate) fn encode(names: &str) -> String {
    utf8_percent_encode(names, RESERVED).to_string()
}

pub(crate) async fn call(es: &Client, method: Method, path: &str) -> Result<Response> {
    es.request(method, path).repeatable(true).await
}

pub(crate) async fn send(
    es: &Client,
    method: Method,
    path: &str,
    body: &(impl Serialize + Sync),
) -> Result<Response> {
    es.request(method, path).json(body).repeatable(true).await
}

/// Makes an index, unless someone else just has.
pub(crate) async fn create(es: &Client, path: &str, body: &(impl Serialize + Sync)) -> Result<()> {
    match send(es, Method::PUT, path, body).await {
        Err(error) if error.server_type() == Some("resource_already_exists_exception") => Ok(()),
        outcome => outcome.map(drop),
    }
}

/// Turns a 404 into `None`.
pub(crate) fn found(outcome: Result<Response>) -> Result<Option<Response>> {
    match outcome {
        Err(error) if error.status() == Some(404) => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// The names, without the prefix, of the indexes under it.
pub(crate) async fn indexes_under(es: &Client, prefix: &str) -> Result<Vec<String>> {
    let path = format!("/{prefix}*/_alias?expand_wildcards=all");
    let indexes: BTreeMap<String, IgnoredAny> = call(es, Method::GET, &path).await?.json()?;
    Ok(indexes
        .keys()
        .filter_map(|name| Some(name.strip_prefix(prefix)?.to_owned()))
        .collect())
}

pub(crate) async fn wait_for_nodes(es: &Client, count: usize) -> Result<()> {
    let path = format!("/_cluster/health?wait_for_nodes={count}&timeout=300s&master_timeout=300s");
    call(
        &es.with_timeout(std::time::Duration::MAX),
        Method::GET,
        &path,
    )
    .await
    .map(drop)
}
