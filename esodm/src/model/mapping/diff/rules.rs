//! How the engines respell a mapping, and which parameters they let change.

use serde_json::{Value, json};

use super::{Object, Remedy, type_of};
use crate::ordering::Order;

/// Equal, though one may spell a number or boolean as text, or one item as a list.
pub(crate) fn same(one: &Value, other: &Value) -> bool {
    match (one, other) {
        (Value::Object(one), Value::Object(other)) => {
            let is_in_other = |(name, value)| {
                other
                    .get::<String>(name)
                    .is_some_and(|found| same(value, found))
            };
            one.len() == other.len() && one.iter().all(is_in_other)
        }
        (Value::Array(one), Value::Array(other)) => {
            one.len() == other.len() && one.iter().zip(other).all(|(one, other)| same(one, other))
        }
        (Value::Array(list), item) | (item, Value::Array(list)) => {
            matches!(list.as_slice(), [only] if same(only, item))
        }
        (Value::String(one), Value::String(other)) => one == other,
        _ => {
            let (one, other) = (text(one), text(other));
            let is_fraction = one.contains(['.', 'e']) || other.contains(['.', 'e']);
            one == other
                || is_fraction && one.parse::<f64>().is_ok_and(|one| other.parse() == Ok(one))
        }
    }
}

/// A scalar as the engine echoes it in settings.
pub(super) fn text(value: &Value) -> String {
    value
        .as_str()
        .map_or_else(|| value.to_string(), str::to_owned)
}

/// Whether `live` says all that `wanted` does. The engine fills structured parameters with defaults.
fn covers(live: &Value, wanted: &Value) -> bool {
    match (live, wanted) {
        (Value::Object(live), Value::Object(wanted)) => wanted.iter().all(|(name, value)| {
            match (name.as_str(), live.get(name)) {
                // A distance comes back as a geohash length.
                ("precision", Some(_)) if value.is_string() => true,
                ("type", Some(found)) => text(found).eq_ignore_ascii_case(&text(value)),
                (_, Some(found)) => covers(found, value),
                (_, None) => is_nothing(value),
            }
        }),
        (Value::Array(live), Value::Array(wanted)) => {
            live.len() == wanted.len()
                && live
                    .iter()
                    .zip(wanted)
                    .all(|(live, wanted)| covers(live, wanted))
        }
        _ => same(live, wanted),
    }
}

fn is_nothing(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.is_empty(),
        Value::Object(entries) => entries.is_empty(),
        other => other.is_null(),
    }
}

/// A join's children, which come back in any order.
fn same_relations(live: &Value, wanted: &Value) -> bool {
    let pairs = |relations: &Value| {
        let mut pairs = Vec::new();
        for (parent, children) in relations.as_object().into_iter().flatten() {
            let children = children
                .as_array()
                .map_or(std::slice::from_ref(children), Vec::as_slice);
            pairs.extend(children.iter().map(|child| (parent.clone(), text(child))));
        }
        pairs.order();
        pairs
    };
    pairs(live) == pairs(wanted)
}

/// What a field has when it leaves a parameter out. `None` if the engine chooses.
fn default_of(name: &str, field: &Object) -> Option<Value> {
    let kind = type_of(field);
    let is_text = matches!(kind, "text" | "search_as_you_type" | "annotated_text");
    Some(match (name, kind) {
        (_, "dense_vector" | "knn_vector") if name != "meta" => return None,
        ("analyzer", "completion") => json!("simple"),
        ("analyzer", _) => json!("default"),
        ("search_analyzer", _) => return effective("analyzer", field),
        ("search_quote_analyzer", _) => return effective("search_analyzer", field),
        ("doc_values", "wildcard" | "geo_shape") => return None,
        ("doc_values", _) => json!(!is_text && kind != "binary"),
        ("norms", _) => json!(is_text),
        ("index_options", _) => json!(if is_text { "positions" } else { "docs" }),
        ("eager_global_ordinals", _) => json!(kind == "join"),
        ("coerce", _) => json!(kind != "geo_shape"),
        ("format", "date_nanos") => json!("strict_date_optional_time_nanos||epoch_millis"),
        ("format", _) => json!("strict_date_optional_time||epoch_millis"),
        ("ignore_above", _) => json!(i32::MAX),
        ("term_vector", _) => json!("no"),
        ("similarity", _) => json!("BM25"),
        ("position_increment_gap", _) => json!(100),
        ("max_input_length", _) => json!(50),
        ("max_shingle_size", _) => json!(3),
        ("depth_limit", _) => json!(20),
        ("boost", _) => json!(1.0),
        ("index" | "enabled" | "subobjects" | "ignore_z_value" | "positive_score_impact", _)
        | ("preserve_separators" | "preserve_position_increments", _)
        | ("enable_position_increments", _) => json!(true),
        ("store" | "fielddata" | "index_phrases" | "ignore_malformed", _)
        | ("include_in_parent" | "include_in_root" | "split_queries_on_whitespace", _)
        | ("time_series_dimension", _) => json!(false),
        ("normalizer" | "null_value" | "index_prefixes" | "contexts", _) => Value::Null,
        ("copy_to", _) => json!([]),
        ("meta", _) => json!({}),
        _ => return None,
    })
}

fn effective(name: &str, field: &Object) -> Option<Value> {
    let stated = field.get(name).filter(|value| !value.is_null());
    stated.cloned().or_else(|| default_of(name, field))
}

pub(super) fn parameter_agrees(name: &str, live: &Object, wanted: &Object) -> bool {
    let Some(declared) = effective(name, wanted) else {
        return true;
    };
    let Some(found) = effective(name, live) else {
        return is_dropped_default(name, &declared);
    };
    match name {
        "relations" => same_relations(&found, &declared),
        "meta" => same(&found, &declared),
        "orientation" => is_right_handed(&found) == is_right_handed(&declared),
        "locale" => text(&found)
            .replace('_', "-")
            .eq_ignore_ascii_case(&text(&declared).replace('_', "-")),
        // Elasticsearch 7 has one default for both date types.
        "format" if !live.contains_key(name) => {
            same(&found, &declared) || declared == "strict_date_optional_time||epoch_millis"
        }
        _ => covers(&found, &declared),
    }
}

/// Defaults that vary by engine or version, so that only their absence from an echo tells.
fn is_dropped_default(name: &str, declared: &Value) -> bool {
    match name {
        "element_type" | "data_type" => declared == "float",
        "index" => same(declared, &json!(false)),
        "doc_values" => same(declared, &json!(true)),
        "orientation" => is_right_handed(declared),
        "locale" => ["root", "en", "english", ""].contains(&text(declared).to_lowercase().as_str()),
        _ => is_nothing(declared),
    }
}

fn is_right_handed(orientation: &Value) -> bool {
    ["right", "ccw", "counterclockwise"].contains(&text(orientation).to_lowercase().as_str())
}

pub(super) fn remedy(name: &str, wanted: Option<&Value>) -> (Remedy, &'static str) {
    match name {
        "search_analyzer"
        | "search_quote_analyzer"
        | "eager_global_ordinals"
        | "fielddata"
        | "fielddata_frequency_filter"
        | "meta"
        | "split_queries_on_whitespace"
        | "boost" => (Remedy::InPlace, "it changes nothing that is stored"),
        "ignore_malformed" | "coerce" | "ignore_z_value" | "depth_limit" => {
            (Remedy::InPlace, "it applies to later writes")
        }
        "norms" if wanted.is_some_and(|norms| same(norms, &json!(false))) => {
            (Remedy::InPlace, "norms can be turned off")
        }
        "ignore_above" => (Remedy::Backfill, "it changes which values are indexed"),
        "copy_to" => (Remedy::Backfill, "it changes where values are indexed"),
        _ => (Remedy::Reindex, "it is fixed once the field exists"),
    }
}

pub(super) fn root_agrees(name: &str, live: Option<&Value>, wanted: &Value) -> bool {
    let default = match name {
        "_routing" => json!({ "required": false }),
        "_source" | "_field_names" => json!({ "enabled": true }),
        "date_detection" | "subobjects" | "enabled" => json!(true),
        "numeric_detection" => json!(false),
        _ if live.is_none() => return is_nothing(wanted),
        _ => Value::Null,
    };
    match (live, default) {
        (Some(Value::Object(live)), Value::Object(mut filled)) => {
            filled.extend(live.clone());
            covers(&filled.into(), wanted)
        }
        (live, default) => covers(live.unwrap_or(&default), wanted),
    }
}

pub(super) fn root_remedy(name: &str) -> (Remedy, &'static str) {
    match name {
        "_meta" | "runtime" | "derived" => (Remedy::InPlace, "it changes nothing that is stored"),
        "dynamic_templates" | "date_detection" | "numeric_detection" | "dynamic_date_formats" => {
            (Remedy::InPlace, "it applies to later writes")
        }
        _ => (Remedy::Reindex, "it is fixed once the index exists"),
    }
}
