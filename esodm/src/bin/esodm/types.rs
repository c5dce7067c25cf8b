//! The Rust type for each engine type.

pub const ANY_JSON: &str = "esodm::serde_json::Value";

pub struct RustType {
    pub name: &'static str,
    /// The attribute that names the engine type.
    pub word: String,
    /// The Rust type maps this way without the word.
    pub is_default: bool,
    /// Parameters that the derive takes as words on this type. The rest go in `raw`.
    pub parameters: &'static [&'static str],
}

/// `None` for a type that only raw JSON can name.
pub fn rust_type(engine_type: &str) -> Option<RustType> {
    const DATE: &str = "chrono::DateTime<chrono::Utc>";
    const STRING: &[&str] = &[
        "copy_to",
        "doc_values",
        "fields",
        "ignore_above",
        "index",
        "normalizer",
        "norms",
        "null_value",
        "store",
    ];
    const TEXT: &[&str] = &[
        "analyzer",
        "copy_to",
        "fielddata",
        "fields",
        "index",
        "norms",
        "search_analyzer",
        "similarity",
        "store",
    ];
    const NUMBER: &[&str] = &[
        "copy_to",
        "doc_values",
        "fields",
        "ignore_malformed",
        "index",
        "null_value",
        "store",
    ];
    const DATED: &[&str] = &[
        "copy_to",
        "doc_values",
        "fields",
        "format",
        "ignore_malformed",
        "index",
        "store",
    ];
    let (name, is_default, parameters): (_, _, &[&str]) = match engine_type {
        "keyword" => ("String", true, STRING),
        "constant_keyword" | "wildcard" | "version" => ("String", false, STRING),
        "text" | "match_only_text" => ("String", false, TEXT),
        "search_as_you_type" => ("String", false, &["analyzer", "max_shingle_size"]),
        "boolean" => ("bool", true, NUMBER),
        "byte" => ("i8", true, NUMBER),
        "short" => ("i16", true, NUMBER),
        "integer" => ("i32", true, NUMBER),
        "long" => ("i64", true, NUMBER),
        "unsigned_long" => ("u64", true, NUMBER),
        "double" => ("f64", true, NUMBER),
        // The source may hold more digits than the index does, and a save must keep them.
        "float" | "half_float" => ("f64", false, NUMBER),
        "scaled_float" => ("f64", false, &["doc_values", "index", "scaling_factor"]),
        "rank_feature" => ("f64", false, &[]),
        "rank_features" | "sparse_vector" => {
            ("std::collections::BTreeMap<String, f64>", false, &[])
        }
        "date" => (DATE, true, DATED),
        "date_nanos" => (DATE, false, DATED),
        "ip" => ("std::net::IpAddr", true, NUMBER),
        "binary" => ("esodm::Binary", true, &[]),
        "geo_point" => ("GeoPoint", true, &[]),
        "geo_shape" => ("esodm::GeoShape", true, &[]),
        "completion" => ("esodm::Completion", true, &["analyzer"]),
        "join" => ("esodm::Join", false, &[]),
        "integer_range" => ("esodm::Bounds<i32>", true, &[]),
        "long_range" => ("esodm::Bounds<i64>", true, &[]),
        "float_range" => ("esodm::Bounds<f64>", false, &[]),
        "double_range" => ("esodm::Bounds<f64>", true, &[]),
        "date_range" => (
            "esodm::Bounds<chrono::DateTime<chrono::Utc>>",
            true,
            &["format"],
        ),
        "ip_range" => ("esodm::Bounds<std::net::IpAddr>", true, &[]),
        "dense_vector" => ("Vec<f32>", false, &["dims", "similarity"]),
        "flattened" | "flat_object" | "percolator" => (ANY_JSON, false, &[]),
        _ => return None,
    };
    let word = match engine_type {
        "flattened" | "flat_object" => "schemaless",
        "version" => "type = \"version\"",
        word => word,
    };
    Some(RustType {
        name,
        word: word.to_owned(),
        is_default,
        parameters,
    })
}

/// The Rust type of a field that raw JSON maps.
pub fn raw_rust_type(engine_type: &str) -> &'static str {
    match engine_type {
        "knn_vector" => "Vec<f32>",
        "token_count" | "icu_collation_keyword" | "annotated_text" => "String",
        _ => ANY_JSON,
    }
}
