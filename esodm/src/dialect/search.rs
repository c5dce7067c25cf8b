//! Parts of a search's body that the engines name differently.

use super::{Engine, Product, Since};
use crate::Result;

const RUNTIME_FIELDS: Since = Since {
    elasticsearch: Some((7, 11)),
    opensearch: Some((2, 15)),
};

impl Engine {
    /// The top-level key under which a search defines its runtime fields.
    pub(crate) fn runtime_fields_key(self) -> Result<&'static str> {
        self.require("runtime fields", RUNTIME_FIELDS)?;
        Ok(match self.product {
            Product::Elasticsearch => "runtime_mappings",
            Product::OpenSearch => "derived",
        })
    }
}
