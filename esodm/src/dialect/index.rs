//! Index settings that only some engines have.

use serde_json::Value;

use super::{Engine, Product, Since};
use crate::model::mapping::diff::Object;
use crate::model::mapping::diff::settings::is_among;

/// Settings that tell one index's history or state. The engine sets them, or they must not spread.
const OWN_SETTINGS: &[&str] = &[
    "index.allocation.existing_shards_allocator",
    "index.blocks",
    "index.creation_date",
    "index.creation_date_string",
    "index.dense_vector.post_filter_selectivity_threshold",
    "index.dimensions",
    "index.downsample",
    "index.frozen",
    "index.hidden",
    "index.history",
    "index.lifecycle.indexing_complete",
    "index.logsdb.add_host_name_field",
    "index.logsdb.sort_on_host_name",
    "index.logsdb.sort_on_message_template",
    "index.provided_name",
    "index.remote_store",
    "index.resize",
    "index.rollup",
    "index.routing.allocation.disk.watermark.ignore",
    "index.routing.allocation.initial_recovery",
    "index.search.throttled",
    "index.shard_limit.group",
    "index.shrink",
    "index.store.snapshot",
    "index.uuid",
    "index.verified_before_close",
    "index.verified_read_only",
    "index.version",
];

const REPLICATION: &str = "index.replication.type";

impl Engine {
    /// Whether an index that replaces another may be given this setting of it.
    pub(crate) fn is_inheritable(name: &str, value: &Value) -> bool {
        // OpenSearch states its default, and a cluster can forbid stating it.
        let is_default = name == REPLICATION && value == "DOCUMENT";
        !is_default && !value.is_null() && !is_among(name, OWN_SETTINGS)
    }

    /// Whether an index with these settings can be searched and locked by `_seq_no`.
    pub(crate) fn keeps_sequence_numbers(settings: &Object) -> bool {
        let text = |name| settings.get(name).and_then(Value::as_str);
        match text("index.disable_sequence_numbers") {
            Some(is_disabled) => is_disabled != "true",
            None => !text("index.mode").is_some_and(|mode| mode.contains("columnar")),
        }
    }

    /// Whether it keeps sets of synonyms itself, and reloads the analyzers that use them.
    pub(crate) fn has_synonyms_api(self) -> bool {
        self.has(Since {
            elasticsearch: Some((8, 10)),
            opensearch: None,
        })
    }

    /// The search preference for an index whose replicas lag even after a refresh.
    pub(crate) fn freshest_copy(self, settings: &Object) -> Option<&'static str> {
        let copies_segments = settings
            .get(REPLICATION)
            .is_some_and(|kind| kind == "SEGMENT");
        (self.product == Product::OpenSearch && copies_segments).then_some("_primary")
    }
}
