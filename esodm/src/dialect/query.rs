//! Queries that one engine lacks or spells differently.

use super::{Engine, Product, Since};
use crate::Result;
use crate::request_json::{Json, object};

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

    /// OpenSearch 2 answers `exists` on a key by its last part alone, at whatever depth that lies.
    pub(crate) fn key_exists_query(self, path: &str) -> Json {
        match self.product {
            Product::Elasticsearch => object! { "exists" => object! { "field" => path } },
            Product::OpenSearch => object! { "prefix" => object! { path.to_owned() => "" } },
        }
    }

    pub(crate) fn span_masking_query(self) -> &'static str {
        match self.product {
            Product::Elasticsearch => "span_field_masking",
            Product::OpenSearch => "field_masking_span",
        }
    }
}
