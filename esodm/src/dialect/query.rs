//! Queries that one engine lacks or spells differently.

use super::{Engine, Product, Since};
use crate::model::mapping::Node;
use crate::request_json::{Json, object};
use crate::{Error, ErrorKind, Result};

/// Scores 1 if the source has a value at any of `params.paths`, each a list of keys.
const HAS_SOURCE_VALUE: &str = "\
    boolean has(def value, List path, int depth) { \
      if (value instanceof List) { \
        for (def item : value) { if (has(item, path, depth)) { return true; } } \
        return false; \
      } \
      if (depth == path.size()) { return value != null; } \
      if (!(value instanceof Map)) { return false; } \
      String key = ''; \
      for (int end = depth; end < path.size(); end++) { \
        key = end == depth ? path[end] : key + '.' + path[end]; \
        if (has(value.get(key), path, end + 1)) { return true; } \
      } \
      return false; \
    } \
    for (def path : params.paths) { if (has(params['_source'], path, 0)) { return 1; } } \
    return 0;";

impl Engine {
    /// Matches the documents that have a value past `ignore_above` in one of these fields, and may
    /// leave out those that `indexed` matches. Only Elasticsearch keeps a record of them.
    pub(crate) fn ignored_value_query(self, fields: &[&Node], indexed: &Json) -> Json {
        if self.product == Product::Elasticsearch {
            let paths = Json::array(fields.iter().map(|field| field.path));
            return object! { "terms" => object! { "_ignored" => paths } };
        }
        let paths = Json::array(fields.iter().map(|field| field.segments.clone()));
        let script =
            object! { "source" => HAS_SOURCE_VALUE, "params" => object! { "paths" => paths } };
        // Of the scripts in a query, only one that scores can read the source.
        let scored = object! {
            "query" => object! { "bool" => object! { "must_not" => indexed.clone() } },
            "script_score" => object! { "script" => script },
            "boost_mode" => "replace",
            "min_score" => 0.5,
        };
        object! { "function_score" => scored }
    }

    /// A query that OpenSearch must run as it stands, which a least score makes it do.
    ///
    /// It may otherwise check a list of `unsigned_long`s in place of the index, and miss numbers beside
    /// one of 2^63 or more. And it counts a `wildcard` field's values by its terms, which an empty one lacks.
    pub(crate) fn without_shortcuts(self, query: Json) -> Json {
        match self.product {
            Product::Elasticsearch => query,
            Product::OpenSearch => {
                object! { "function_score" => object! { "query" => query, "min_score" => 0 } }
            }
        }
    }

    /// OpenSearch fails such a query with no reason.
    pub(crate) fn require_wildcard_ranges(self) -> Result<()> {
        let since = Since {
            elasticsearch: Some((7, 9)),
            opensearch: None,
        };
        self.require("comparing a `wildcard` field with a bound", since)
            .map_err(|error| error.hint("map the field as a `keyword`"))
    }

    pub(crate) fn require_combined_fields(self) -> Result<()> {
        let since = Since {
            elasticsearch: Some((7, 13)),
            opensearch: Some((3, 2)),
        };
        self.require("the `combined_fields` query", since)
    }

    pub(crate) fn require_common_terms(self) -> Result<()> {
        if self.product == Product::Elasticsearch && self.version >= (8, 0) {
            let message =
                format!("{self} lacks the `common` query; use `matches`, which skips as much");
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        Ok(())
    }

    /// Scores by the dot product of these weights and the field's.
    pub(crate) fn dot_product_query(self, node: &Node, weights: &[(String, f32)]) -> Result<Json> {
        if node.engine_type == "sparse_vector" && self.has_sparse_vectors() {
            let since = Since {
                elasticsearch: Some((8, 15)),
                opensearch: None,
            };
            self.require("the `sparse_vector` query", since)?;
            let vector = weights
                .iter()
                .map(|(token, weight)| (token.clone().into(), (*weight).into()));
            // By default, newer releases drop the tokens that they find common.
            let body = object! { "field" => node.path, "query_vector" => Json::Object(vector.collect()), "prune" => false };
            return Ok(object! { "sparse_vector" => body });
        }
        let products = weights.iter().map(|(token, weight)| {
            let field = format!("{}.{token}", node.path);
            object! { "rank_feature" => object! { "field" => field, "linear" => object! {}, "boost" => *weight } }
        });
        Ok(
            object! { "bool" => object! { "should" => Json::array(products), "minimum_should_match" => 1 } },
        )
    }

    pub(crate) fn require_backslash_before_wildcard(self) -> Result<()> {
        let since = Since {
            elasticsearch: Some((7, 9)),
            opensearch: Some((3, 0)),
        };
        self.require(
            "a prefix that ends in a backslash on a `wildcard` field",
            since,
        )
        .map_err(|error| error.hint("map the field as a `keyword`"))
    }

    /// OpenSearch 3 sorts such a field upwards whatever it is asked.
    pub(crate) fn require_descending_wildcard(self) -> Result<()> {
        if self.product == Product::OpenSearch && self.version >= (3, 0) {
            let message =
                format!("{self} cannot sort a `wildcard` field downwards; map it as a `keyword`");
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        Ok(())
    }

    pub(crate) fn require_sort_by_key(self) -> Result<()> {
        let since = Since {
            elasticsearch: Some((7, 3)),
            opensearch: None,
        };
        self.require("sorting on a key of a schemaless field", since)
    }

    /// OpenSearch 2 answers `exists` on a key by its last part alone, at whatever depth that lies.
    pub(crate) fn key_exists_query(self, path: &str) -> Json {
        match self.product {
            Product::Elasticsearch => object! { "exists" => object! { "field" => path } },
            Product::OpenSearch => object! { "prefix" => object! { path.to_owned() => "" } },
        }
    }

    pub(crate) fn span_masking_query(self) -> &'static str {
        match self.product {
            Product::Elasticsearch => "span_field_masking",
            Product::OpenSearch => "field_masking_span",
        }
    }
}
