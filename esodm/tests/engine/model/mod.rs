//! Models: how types map, what is stored, what is refused, and what can be read.

mod attributes;
mod dates;
mod documented;
mod field_types;
mod foreign;
mod grammar;
mod hygiene;
mod integrations;
mod mappings;
mod serde_fidelity;
mod validation;

use esodm::http::Method;
use esodm::prelude::*;
use serde_json::Value;

fn request<D: Document>(
    es: &Client,
    method: Method,
    endpoint: &str,
    id: &str,
) -> esodm::RawRequest {
    es.request(method, "/")
        .index(D::__schema().index)
        .path(endpoint)
        .segment(id)
}

/// The `_source` as the engine holds it.
async fn stored<D: Document>(es: &Client, id: &str) -> esodm::Result<Value> {
    request::<D>(es, Method::GET, "_source", id).await?.json()
}

/// Writes a source as another tool would, and reads it through the model.
async fn read_foreign<D: Document<Id = String>>(es: &Client, source: &str) -> esodm::Result<D> {
    D::init(es).await?;
    let put = request::<D>(es, Method::PUT, "_doc", "foreign").body(source.to_owned());
    put.param("refresh", true).await?;
    Ok(D::get(es, "foreign").await?.expect("it was just written"))
}

/// Each violation as `path: code`.
fn violations(document: &impl Document) -> Vec<String> {
    let Err(error) = document.validate() else {
        return Vec::new();
    };
    assert_eq!(error.kind(), ErrorKind::Validation);
    let found = error.violations().expect("a validation error lists them");
    found
        .iter()
        .map(|one| format!("{}: {}", one.path(), one.code()))
        .collect()
}

fn instant(text: &str) -> chrono::DateTime<chrono::Utc> {
    text.parse().expect("an RFC 3339 date")
}
