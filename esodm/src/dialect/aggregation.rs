//! The aggregations that not every engine has.

use super::{Engine, Since};
use crate::Result;

impl Engine {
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
