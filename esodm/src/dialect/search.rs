//! Parts of a search's body that the engines name differently.

use super::{Engine, Product, Since};
use crate::Result;
use crate::model::mapping::Node;
use crate::request_json::Json;

const RUNTIME_FIELDS: Since = Since {
    elasticsearch: Some((7, 11)),
    opensearch: Some((2, 15)),
};

/// The first Monday of the year 0 and the end of 9999 in milliseconds, each with the number that
/// it stands for in a stored cursor's sort.
const FOUR_DIGITS: [(i64, i64); 2] = [
    (-62_167_046_400_000, i64::MIN),
    (253_402_300_799_999, i64::MAX),
];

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
            let may_lack = node.may_lack();
            let missing: Json = match node.engine_type {
                "date" if may_lack && has_short_years(node) => {
                    Self::missing_short_date(is_lowest).into()
                }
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

    /// What stands for a missing date whose format has room for only four digits of a year.
    pub(crate) fn missing_short_date(is_lowest: bool) -> i64 {
        FOUR_DIGITS[usize::from(!is_lowest)].0
    }

    /// The same sort with a missing date as the least or greatest number, whatever its format.
    pub(crate) fn with_widest_missing(mut sort: Json) -> Json {
        if let Json::Object(keys) = &mut sort
            && let [(_, options)] = keys.as_mut_slice()
            && let Some((_, widest)) = FOUR_DIGITS
                .iter()
                .find(|(own, _)| says(options, "missing", &own.to_string()))
        {
            options.set("missing", *widest);
        }
        sort
    }
}

/// The engines print a sort's values in the field's first format, and fail if the year does not fit.
fn has_short_years(node: &Node) -> bool {
    let format = node
        .parameters
        .get("format")
        .and_then(|format| format.as_str()?.split("||").next());
    format.is_some_and(|format| !format.starts_with("epoch_") && !format.contains("optional_time"))
}

fn says(options: &Json, key: &str, json: &str) -> bool {
    matches!(options.get(key), Some(Json::Encoded(text)) if text == json)
}
