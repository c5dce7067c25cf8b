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
    pub(crate) inner_hits: Option<Json>,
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

    /// For a vector in a nested field, `conditions` has the text of each query that must match: those of the
    /// filter, and those that a tenant, a scope or an alias adds to it later.
    pub(crate) fn vector_search(
        self,
        neighbours: &Neighbours,
        conditions: &[String],
    ) -> Result<VectorSearch> {
        let Neighbours {
            node,
            k,
            candidates,
            ..
        } = *neighbours;
        let (vector, filter) = (neighbours.vector.clone(), neighbours.filter.clone());
        let inner_hits = neighbours.inner_hits.clone();
        // Elasticsearch 7 scores by script, which reaches nested fields too.
        if !node.nested_paths.is_empty()
            && (self.product, self.version.0) != (Product::Elasticsearch, 7)
        {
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
            Product::OpenSearch if is_misread_when_nested(conditions) => {
                let scores = self.exact_scores_in_opensearch(node, vector);
                ("query", exact_search(node, scores, filter, inner_hits))
            }
            Product::OpenSearch => {
                let search = object! { "vector" => vector, "k" => k }
                    .with_some("filter", filter)
                    .with_some(
                        "method_parameters",
                        candidates.map(|count| object! { "ef_search" => count }),
                    );
                (
                    "query",
                    within_nested(
                        node,
                        object! { "knn" => object! { node.path => search } },
                        inner_hits,
                    ),
                )
            }
            Product::Elasticsearch if has_graph => {
                // The engine's default, which it has only since 8.13, is too few for a small `k`.
                let candidates = candidates.unwrap_or((k + k / 2).clamp(100, 10_000));
                let search = object! { "field" => node.path, "query_vector" => vector, "k" => k, "num_candidates" => candidates };
                (
                    "knn",
                    search
                        .with_some("filter", filter)
                        .with_some("inner_hits", inner_hits),
                )
            }
            Product::Elasticsearch => (
                "query",
                exact_search(node, exact_scores(node, vector), filter, inner_hits),
            ),
        };
        Ok(VectorSearch { key, value })
    }

    fn exact_scores_in_opensearch(self, node: &Node, vector: Json) -> Json {
        let space = match node
            .parameters
            .get("similarity")
            .and_then(|name| name.as_str())
        {
            Some("l2_norm") => "l2",
            Some("dot_product" | "max_inner_product") => "innerproduct",
            _ => "cosinesimil",
        };
        let params =
            object! { "field" => node.path, "query_value" => vector, "space_type" => space };
        let script = object! { "lang" => "knn", "source" => "knn_score", "params" => params };
        // Older versions score a cosine from 0 to 2 here.
        let is_doubled = space == "cosinesimil" && self.version < (2, 19);
        let scores = object! { "query" => has_vector(node), "script" => script };
        object! { "script_score" => scores.with_some("boost", is_doubled.then_some(0.5)) }
    }
}

/// OpenSearch applies the filter of a nested `knn` to documents only if a term or a range of an ordinary field
/// shows that it is about those, and it runs a `nested` query in there against the wrong parents.
fn is_misread_when_nested(conditions: &[String]) -> bool {
    let is_about_documents = |text: &String| {
        let starts = [r#"{"term":{""#, r#"{"terms":{""#, r#"{"range":{""#];
        let mut fields = starts.iter().filter_map(|start| text.strip_prefix(start));
        fields.any(|field| !field.starts_with('_'))
    };
    conditions.iter().any(|text| text.contains(r#"{"nested":"#))
        || !conditions.is_empty() && !conditions.iter().any(is_about_documents)
}

fn exact_search(node: &Node, scores: Json, filter: Option<Json>, inner_hits: Option<Json>) -> Json {
    let scored = object! { "must" => within_nested(node, scores, inner_hits) };
    object! { "bool" => scored.with_some("filter", filter) }
}

fn has_vector(node: &Node) -> Json {
    object! { "exists" => object! { "field" => node.path } }
}

fn within_nested(node: &Node, query: Json, mut inner_hits: Option<Json>) -> Json {
    node.nested_paths.iter().rfold(query, |query, path| {
        let nested = object! { "path" => *path, "score_mode" => "max", "query" => query };
        object! { "nested" => nested.with_some("inner_hits", inner_hits.take()) }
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
    object! { "script_score" => object! { "query" => has_vector(node), "script" => script } }
}
