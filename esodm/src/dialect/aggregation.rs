//! The aggregations that not every engine has.

use super::{Engine, Since};
use crate::Result;
use crate::request_json::{Json, object};

impl Engine {
    /// An aggregation whose `value` is the number of documents in a composite's bucket, if the engine
    /// would take a document once for each number or date that it has there. Its turns follow each other.
    pub(crate) fn composite_recount(self) -> Option<Json> {
        // The earliest release that is known to take it once.
        let since = Since {
            elasticsearch: Some((8, 19)),
            opensearch: None,
        };
        (!self.has(since)).then(|| {
            object! { "scripted_metric" => object! {
                "init_script" => "state.last = -1L; state.count = 0L",
                "map_script" => "long own = doc['_seq_no'].value; \
                    if (own != state.last) { state.last = own; state.count++ }",
                "combine_script" => "state.count",
                "reduce_script" => "long sum = 0; \
                    for (def count : states) { if (count != null) { sum += count } } return sum",
            } }
        })
    }

    pub(crate) fn require_multi_terms(self) -> Result<()> {
        let since = Since {
            elasticsearch: Some((7, 12)),
            opensearch: Some((2, 1)),
        };
        self.require("the `multi_terms` aggregation", since)
    }

    pub(crate) fn require_ip_prefix(self) -> Result<()> {
        let since = Since {
            elasticsearch: Some((8, 1)),
            opensearch: None,
        };
        self.require("the `ip_prefix` aggregation", since)
            .map_err(|error| error.hint("list the networks with `subnets`"))
    }

    pub(crate) fn require_random_sampler(self) -> Result<()> {
        let since = Since {
            elasticsearch: Some((8, 2)),
            opensearch: None,
        };
        self.require("the `random_sampler` aggregation", since)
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
