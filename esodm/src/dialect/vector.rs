//! Searching vectors.

use super::{Engine, Product, Since};
use crate::Result;
use crate::model::mapping::Node;
use crate::request_json::{Json, object};

const LISTS_VECTORS: Since = Since {
    elasticsearch: Some((8, 17)),
    opensearch: None,
};
const APPROXIMATE: Since = Since {
    elasticsearch: Some((8, 4)),
    opensearch: Some((2, 0)),
};
const FILTERED: Since = Since {
    elasticsearch: Some((7, 17)),
    opensearch: Some((2, 4)),
};
const NESTED: Since = Since {
    elasticsearch: Some((8, 11)),
    opensearch: Some((2, 12)),
};
const CANDIDATES: Since = Since {
    elasticsearch: Some((7, 17)),
    opensearch: Some((2, 16)),
};

/// A search for the documents closest to a vector.
pub(crate) struct Neighbours {
    pub(crate) node: &'static Node,
    pub(crate) vector: Json,
    pub(crate) k: usize,
    pub(crate) candidates: Option<usize>,
    pub(crate) filter: Option<Json>,
}

/// One top-level entry of a search body.
pub(crate) struct VectorSearch {
    pub(crate) key: &'static str,
    pub(crate) value: Json,
}

impl Engine {
    /// Whether `docvalue_fields` gives a vector that `_source` lacks. Elsewhere only a scoring script
    /// may read one, and all that it gives is a score.
    pub(crate) fn lists_vectors(self) -> bool {
        self.has(LISTS_VECTORS)
    }

    pub(crate) fn vector_search(self, neighbours: &Neighbours) -> Result<VectorSearch> {
        let Neighbours {
            node,
            k,
            candidates,
            ..
        } = *neighbours;
        let (vector, filter) = (neighbours.vector.clone(), neighbours.filter.clone());
        if !node.nested_paths.is_empty() {
            self.require("nearest neighbours in a nested field", NESTED)?;
        }
        if filter.is_some() {
            self.require("nearest neighbours with a filter", FILTERED)?;
        }
        if candidates.is_some() {
            self.require("`num_candidates`", CANDIDATES)?;
        }
        let has_graph = self.has(APPROXIMATE)
            && node
                .parameters
                .get("index")
                .is_none_or(|index| index != false);
        let (key, value) = match self.product {
            Product::OpenSearch => {
                let search = object! { "vector" => vector, "k" => k }
                    .with_some("filter", filter)
                    .with_some(
                        "method_parameters",
                        candidates.map(|count| object! { "ef_search" => count }),
                    );
                (
                    "query",
                    within_nested(node, object! { "knn" => object! { node.path => search } }),
                )
            }
            Product::Elasticsearch if has_graph => {
                // The engine's default, which it has only since 8.13, is too few for a small `k`.
                let candidates = candidates.unwrap_or((k + k / 2).clamp(100, 10_000));
                let search = object! { "field" => node.path, "query_vector" => vector, "k" => k, "num_candidates" => candidates };
                ("knn", search.with_some("filter", filter))
            }
            Product::Elasticsearch => {
                let scored = object! { "must" => within_nested(node, exact_scores(node, vector)) };
                (
                    "query",
                    object! { "bool" => scored.with_some("filter", filter) },
                )
            }
        };
        Ok(VectorSearch { key, value })
    }
}

fn within_nested(node: &Node, query: Json) -> Json {
    node.nested_paths.iter().rfold(query, |query, path| {
        object! { "nested" => object! { "path" => *path, "score_mode" => "max", "query" => query } }
    })
}

/// Compares with every vector, on the scale that an approximate search has.
fn exact_scores(node: &Node, vector: Json) -> Json {
    let source = match node
        .parameters
        .get("similarity")
        .and_then(|name| name.as_str())
    {
        Some("l2_norm") => {
            "double d = l2norm(params.vector, params.field); return 1 / (1 + d * d);"
        }
        Some("dot_product") => "Math.max(0, (1 + dotProduct(params.vector, params.field)) / 2)",
        Some("max_inner_product") => {
            "double d = dotProduct(params.vector, params.field); return d < 0 ? 1 / (1 - d) : d + 1;"
        }
        _ => "Math.max(0, (1 + cosineSimilarity(params.vector, params.field)) / 2)",
    };
    let script = object! { "source" => source, "params" => object! { "vector" => vector, "field" => node.path } };
    let has_vector = object! { "exists" => object! { "field" => node.path } };
    object! { "script_score" => object! { "query" => has_vector, "script" => script } }
}
