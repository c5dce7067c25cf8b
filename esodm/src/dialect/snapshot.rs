//! Points in time and scrolls.

use serde_json::{Value, json};

use super::{Engine, Product, Since};
use crate::Result;

const POINT_IN_TIME: Since = Since {
    elasticsearch: Some((7, 12)),
    opensearch: Some((2, 4)),
};

#[derive(Clone, Copy)]
pub(crate) struct Endpoint {
    pub(crate) operation: &'static str,
    pub(crate) path: &'static str,
}

/// How one kind of search context is made and released.
pub(crate) struct SnapshotApi {
    /// Follows the index in the path.
    pub(crate) open: Endpoint,
    pub(crate) close: Endpoint,
    pub(crate) close_body: fn(&str) -> Value,
    /// The cheapest sort key that tells the documents of a shard apart.
    pub(crate) tiebreaker: &'static str,
    /// Whether it tells shards apart too.
    pub(crate) tiebreaker_is_unique: bool,
}

static ELASTICSEARCH: SnapshotApi = SnapshotApi {
    open: Endpoint {
        operation: "open_point_in_time",
        path: "_pit",
    },
    close: Endpoint {
        operation: "close_point_in_time",
        path: "_pit",
    },
    close_body: |id| json!({ "id": id }),
    tiebreaker: "_shard_doc",
    tiebreaker_is_unique: true,
};

/// Its `_shard_doc` came with 3.3 and repeats across indexes.
static OPENSEARCH: SnapshotApi = SnapshotApi {
    open: Endpoint {
        operation: "open_point_in_time",
        path: "_search/point_in_time",
    },
    close: Endpoint {
        operation: "close_point_in_time",
        path: "_search/point_in_time",
    },
    close_body: |id| json!({ "pit_id": [id] }),
    tiebreaker: "_doc",
    tiebreaker_is_unique: false,
};

/// For engines without points in time.
pub(crate) static SCROLL: SnapshotApi = SnapshotApi {
    open: Endpoint {
        operation: "search",
        path: "_search",
    },
    close: Endpoint {
        operation: "clear_scroll",
        path: "_search/scroll",
    },
    close_body: |id| json!({ "scroll_id": [id] }),
    tiebreaker: "_doc",
    tiebreaker_is_unique: false,
};

impl Engine {
    pub(crate) fn point_in_time(self) -> Result<&'static SnapshotApi> {
        self.require("points in time", POINT_IN_TIME)?;
        Ok(match self.product {
            Product::Elasticsearch => &ELASTICSEARCH,
            Product::OpenSearch => &OPENSEARCH,
        })
    }
}
