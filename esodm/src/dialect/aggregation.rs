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

    pub(crate) fn require_key_aggregations(self) -> Result<()> {
        let since = Since {
            elasticsearch: Some((7, 3)),
            opensearch: None,
        };
        self.require("aggregations on a key of a schemaless field", since)
    }
}
