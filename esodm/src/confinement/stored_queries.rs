//! Refusing a percolator query that reads stored documents, which the engine does on its own behalf.

use super::{View, refusal};
use crate::json::Tree;
use crate::{Error, Result};

impl View {
    /// Checks the body of a write, which may be a source, a partial one or a script's parameters.
    #[inline]
    pub(crate) fn check_stored_queries(&self, body: &[u8]) -> Result<()> {
        let stores_queries = self.tenancy().is_some_and(|own| own.stores_queries);
        if !stores_queries || self.tenant().is_none() || body.is_empty() {
            return Ok(());
        }
        let body = String::from_utf8_lossy(body);
        if !reads_documents(&Tree::parse(&body).map_err(Error::invalid)?) {
            return Ok(());
        }
        let what = "a stored query that reads another document";
        Err(refusal(what, "put the values in the query"))
    }
}

fn has(json: &Tree<'_>, key: &str) -> bool {
    match json {
        Tree::Object(entries) => entries.iter().any(|(own, _)| own == key),
        Tree::List(items) => items.iter().any(|item| has(item, key)),
        Tree::Scalar(_) => false,
    }
}

fn reads_documents(json: &Tree<'_>) -> bool {
    let is_reading = |(key, value): &(String, Tree<'_>)| match (key.as_str(), value) {
        ("terms", Tree::Object(fields)) => fields.iter().any(|(_, values)| has(values, "index")),
        ("indexed_shape" | "percolate", _) => has(value, "id"),
        ("like" | "unlike", _) => has(value, "_id"),
        ("wrapper", _) => has(value, "query"),
        _ => false,
    };
    match json {
        Tree::Object(entries) => {
            (entries.iter()).any(|entry| is_reading(entry) || reads_documents(&entry.1))
        }
        Tree::List(items) => items.iter().any(reads_documents),
        Tree::Scalar(_) => false,
    }
}
