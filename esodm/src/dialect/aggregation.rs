//! The aggregations that not every engine has.

use super::{Engine, Product, Since};
use crate::Result;
use crate::request_json::{Json, object};

impl Engine {
    /// A part of a composite key that is the same for every document. OpenSearch counts the periods
    /// of a key that has no other part by a short cut, which loses documents.
    pub(crate) fn source_beside_dates(self) -> Option<Json> {
        let terms = object! { "field" => "esodm_no_such_field", "missing_bucket" => true };
        (self.product == Product::OpenSearch)
            .then(|| object! { "same" => object! { "terms" => terms } })
    }

    pub(crate) fn require_multi_terms(self) -> Result<()> {
        let since = Since {
            elasticsearch: Some((7, 12)),
            opensearch: Some((2, 1)),
        };
        self.require("the `multi_terms` aggregation", since)
    }

    pub(crate) fn require_geohex_grid(self) -> Result<()> {
        let since = Since {
            elasticsearch: Some((8, 1)),
            opensearch: Some((2, 4)),
        };
        self.require("the `geohex_grid` aggregation", since)
    }

    /// OpenSearch takes the list and compares it as doubles' bits, so that it matches nothing.
    pub(crate) fn require_unsigned_term_lists(self) -> Result<()> {
        let since = Since {
            elasticsearch: Some((7, 10)),
            opensearch: None,
        };
        self.require("`include` and `exclude` on an `unsigned_long`", since)
            .map_err(|error| error.hint("count those values with `filters`"))
    }

    pub(crate) fn require_key_aggregations(self) -> Result<()> {
        let since = Since {
            elasticsearch: Some((7, 3)),
            opensearch: None,
        };
        self.require("aggregations on a key of a schemaless field", since)
    }
}
