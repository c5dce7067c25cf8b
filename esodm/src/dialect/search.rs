//! Parts of a search's body that the engines name differently.

use super::{Engine, Product, Since};
use crate::Result;
use crate::model::mapping::Node;
use crate::request_json::Json;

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

    /// Spells out where a sort by a field puts the documents that lack it.
    ///
    /// OpenSearch skips shards and segments by their range of values, and with them such documents,
    /// unless `missing` is stated. For a date it must be a number, and for nanoseconds not negative.
    /// Every engine takes this spelling.
    pub(crate) fn stating_missing(node: &Node, mut sort: Json) -> Json {
        if let Json::Object(keys) = &mut sort
            && let [(_, options)] = keys.as_mut_slice()
        {
            let is_first = says(options, "missing", "\"_first\"");
            let is_lowest = is_first != says(options, "order", "\"desc\"");
            // A number costs a time series the skipping of shards, so it is used only where needed.
            let may_lack = node.mapping().optional || node.depth > 0 || node.segments.len() > 1;
            let missing: Json = match node.engine_type {
                "date" | "date_nanos" if may_lack && !is_lowest => i64::MAX.into(),
                "date" if may_lack => i64::MIN.into(),
                "date_nanos" if may_lack => 0.into(),
                _ if is_first => "_first".into(),
                _ => "_last".into(),
            };
            options.set("missing", missing);
        }
        sort
    }
}

fn says(options: &Json, key: &str, json: &str) -> bool {
    let is_it = |(name, value): &(_, Json)| {
        name == key && matches!(value, Json::Encoded(text) if text == json)
    };
    matches!(options, Json::Object(options) if options.iter().any(is_it))
}
