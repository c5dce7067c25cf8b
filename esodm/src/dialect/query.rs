//! Queries that one engine lacks or spells differently.

use super::{Engine, Product, Since};
use crate::Result;

impl Engine {
    pub(crate) fn require_combined_fields(self) -> Result<()> {
        let since = Since {
            elasticsearch: Some((7, 13)),
            opensearch: Some((3, 2)),
        };
        self.require("the `combined_fields` query", since)
    }

    pub(crate) fn require_sort_by_key(self) -> Result<()> {
        let since = Since {
            elasticsearch: Some((7, 3)),
            opensearch: None,
        };
        self.require("sorting on a key of a schemaless field", since)
    }

    pub(crate) fn span_masking_query(self) -> &'static str {
        match self.product {
            Product::Elasticsearch => "span_field_masking",
            Product::OpenSearch => "field_masking_span",
        }
    }
}
