//! What the engine would reject or corrupt in a field of each type.

use serde_json::{Map, Value};

use super::Node;

/// Lucene's longest term, in bytes.
pub(crate) const LONGEST_KEYWORD: usize = 32_766;

/// The engine's longest id, in bytes.
pub(crate) const LONGEST_ID: usize = 512;

/// The values that a field's type can index.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Limit {
    None,
    /// Strings of more characters than this are not indexed, so they may have any length.
    Keyword {
        ignore_above: u64,
    },
    Integer {
        min: i128,
        max: i128,
    },
    Float {
        max: f64,
    },
    Positive,
    Date,
    Ip,
    Vector {
        dims: usize,
    },
    /// Only objects, and lists of them.
    Objects,
}

impl Limit {
    pub(super) fn of(
        engine_type: &str,
        parameters: &Map<String, Value>,
        subfields: &[&Node],
    ) -> Self {
        let is = |name: &str, value: bool| parameters.get(name) == Some(&Value::Bool(value));
        let number = |name: &str| parameters.get(name).and_then(Value::as_f64);
        let integer = |min: i64, max: u64| Self::Integer {
            min: min.into(),
            max: max.into(),
        };
        if is("ignore_malformed", true) {
            return Self::None;
        }
        match engine_type {
            "keyword" if is("index", false) && is("doc_values", false) => Self::None,
            "keyword" => Self::Keyword {
                ignore_above: number("ignore_above").map_or(u64::MAX, |limit| limit as u64),
            },
            "byte" => integer(i8::MIN.into(), i8::MAX as u64),
            "short" => integer(i16::MIN.into(), i16::MAX as u64),
            "integer" | "integer_range" => integer(i32::MIN.into(), i32::MAX as u64),
            "long" | "long_range" => integer(i64::MIN, i64::MAX as u64),
            "unsigned_long" => integer(0, u64::MAX),
            "half_float" => Self::Float { max: 65_504.0 },
            "float" | "float_range" => Self::Float {
                max: f32::MAX.into(),
            },
            "scaled_float" => Self::Float {
                max: i64::MAX as f64 / number("scaling_factor").unwrap_or(1.0),
            },
            "rank_feature" | "rank_features" | "sparse_vector" => Self::Positive,
            "date" if !parameters.contains_key("format") => Self::Date,
            "ip" => Self::Ip,
            "dense_vector" => number("dims").map_or(Self::None, |dims| Self::Vector {
                dims: dims as usize / dims_per_item(parameters) as usize,
            }),
            "flattened" => Self::Objects,
            _ => subfields
                .iter()
                .filter_map(|subfield| match subfield.limit {
                    Self::Keyword { ignore_above } => Some(ignore_above),
                    _ => None,
                })
                .max()
                .map_or(Self::None, |ignore_above| Self::Keyword { ignore_above }),
        }
    }
}

/// A vector of bits is written as bytes.
pub(super) fn dims_per_item(parameters: &Map<String, Value>) -> u32 {
    let is_bits = parameters
        .get("element_type")
        .is_some_and(|name| name == "bit");
    if is_bits { 8 } else { 1 }
}
