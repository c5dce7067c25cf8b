//! A metric that scripts compute.

use serde::de::DeserializeOwned;

use super::builder::MetricSpec;
use crate::Script;
use crate::aggregation::Metric;
use crate::aggregation::family::Scripted;
use crate::request_json::object;

/// What four scripts make of the documents, or `None` for null.
///
/// On each shard, `init` sets up `state`, `map` adds each document to it, and `combine` gives the shard's result.
/// `reduce` gets those as `states`, with null for a shard that had no such bucket.
pub fn scripted_metric<S, T: DeserializeOwned>(
    init: Script,
    map: Script,
    combine: Script,
    reduce: Script,
) -> Metric<S, Scripted, Option<T>> {
    let body = object! { "init_script" => init, "map_script" => map, "combine_script" => combine, "reduce_script" => reduce };
    Metric::new(MetricSpec::new("scripted_metric", body), |reply| {
        reply.optional("value")
    })
}
