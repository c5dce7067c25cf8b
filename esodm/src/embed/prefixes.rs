//! What some models need before each text.

use super::Purpose;
use crate::fingerprint::sha256;

#[derive(Debug, Clone, Default)]
pub(super) struct Prefixes {
    pub(super) query: String,
    pub(super) passage: String,
}

impl Prefixes {
    pub(super) fn new(query: impl Into<String>, passage: impl Into<String>) -> Self {
        Self {
            query: query.into(),
            passage: passage.into(),
        }
    }

    pub(super) fn put_before(&self, text: &str, purpose: Purpose) -> String {
        match purpose {
            Purpose::Query => [&self.query, text].concat(),
            Purpose::Passage => [&self.passage, text].concat(),
        }
    }

    /// A model's name, marked if the stored vectors depend on a prefix.
    pub(super) fn name_of(&self, model: &str) -> String {
        match self.passage.as_str() {
            "" => model.to_owned(),
            prefix => format!("{model}+{}", &sha256(prefix.as_bytes())[..8]),
        }
    }
}
