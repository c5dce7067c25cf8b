//! Index settings in one spelling, and their differences.

use serde_json::Value;

use super::rules::{same, text};
use super::{Difference, Object, Remedy};

/// Settings that an open index cannot change. Each also stands for those below it.
const FIXED: &[&str] = &[
    "index.analysis",
    "index.codec",
    "index.disable_sequence_numbers",
    "index.load_fixed_bitset_filters_eagerly",
    "index.mapping.coerce",
    "index.mapping.exclude_source_vectors",
    "index.mapping.ignore_above",
    "index.mapping.ignore_malformed",
    "index.mapping.source",
    "index.mode",
    "index.number_of_routing_shards",
    "index.number_of_shards",
    "index.queries.cache",
    "index.replication",
    "index.routing_partition_size",
    "index.shard",
    "index.similarity",
    "index.soft_deletes.enabled",
    "index.sort",
    "index.store",
];

/// Whether `name` is one of these settings, or lies below one.
pub(crate) fn is_among(name: &str, groups: &[&str]) -> bool {
    let rest = |group: &&str| name.strip_prefix(*group);
    groups
        .iter()
        .filter_map(rest)
        .any(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// Settings as `flat_settings` echoes them: full dotted names, and text or lists of text.
pub(crate) fn flatten(settings: &Value) -> Object {
    fn add(flat: &mut Object, name: &str, value: &Value) {
        let value = match value {
            Value::Object(entries) => {
                return entries
                    .iter()
                    .for_each(|(key, value)| add(flat, &format!("{name}.{key}"), value));
            }
            Value::Array(items) => items.iter().map(text).collect(),
            Value::Null => return,
            scalar => text(scalar).into(),
        };
        let name = name
            .strip_prefix(".index.")
            .unwrap_or(name.trim_start_matches('.'));
        flat.insert(format!("index.{name}"), value);
    }
    let mut flat = Object::new();
    add(&mut flat, "", settings);
    flat
}

/// `index.analysis.filter.stop` for any setting of that filter, and likewise for a similarity.
pub(crate) fn component_of(name: &str) -> Option<&str> {
    let parts = match name {
        _ if is_among(name, &["index.analysis"]) => 4,
        _ if is_among(name, &["index.similarity"]) => 3,
        _ => return None,
    };
    Some(
        name.match_indices('.')
            .nth(parts - 1)
            .map_or(name, |(end, _)| &name[..end]),
    )
}

/// Whether `settings` defines the analysis component that `name` belongs to.
pub(crate) fn redefines(settings: &Object, name: &str) -> bool {
    component_of(name)
        .is_some_and(|part| settings.keys().any(|key| component_of(key) == Some(part)))
}

/// Only declared settings count, and options that a declared analysis component has lost.
pub(crate) fn compare(live: &Object, wanted: &Object) -> Vec<Difference> {
    let changed = wanted.iter().filter(|(name, value)| match live.get(*name) {
        Some(found) => !same(found, value),
        None => !is_unstated_default(name, value),
    });
    let lost = live.iter().filter(|(name, value)| {
        !wanted.contains_key(*name) && redefines(wanted, name) && !is_unstated_default(name, value)
    });
    let describe = |(name, _): (&String, _)| {
        let difference = match name.as_str() {
            _ if component_of(name).is_some() => {
                Difference::new(Remedy::Reindex, "analysis is fixed while the index is open")
            }
            _ if name == "index.knn" || is_among(name, FIXED) => {
                Difference::new(Remedy::Reindex, "it is fixed once the index exists")
            }
            _ => Difference::new(Remedy::InPlace, "a dynamic setting"),
        };
        difference
            .at("", name)
            .between(live.get(name), wanted.get(name))
    };
    changed.chain(lost).map(describe).collect()
}

fn is_unstated_default(name: &str, value: &Value) -> bool {
    match name {
        // The engine takes it at creation and does not echo it.
        "index.number_of_routing_shards" => true,
        "index.codec" => value == "default",
        "index.routing_partition_size" => value == "1",
        "index.knn" | "index.mapping.ignore_malformed" => value == "false",
        "index.soft_deletes.enabled" | "index.queries.cache.enabled" => value == "true",
        _ => {
            value.as_array().is_some_and(Vec::is_empty) && !name.ends_with("stopwords")
                || name.ends_with(".type") && value == "custom"
        }
    }
}

/// The changed analyzer, normalizer or similarity that a field's definition names.
pub(crate) fn changed_component(field: &Object, changes: &[Difference]) -> Option<String> {
    let uses = [
        ("analyzer", "analysis.analyzer"),
        ("search_analyzer", "analysis.analyzer"),
        ("search_quote_analyzer", "analysis.analyzer"),
        ("normalizer", "analysis.normalizer"),
        ("similarity", "similarity"),
    ];
    uses.iter().find_map(|(parameter, group)| {
        let component = format!("index.{group}.{}", field.get(*parameter)?.as_str()?);
        let is_changed = |change: &Difference| is_among(&change.parameter, &[&component]);
        changes.iter().any(is_changed).then_some(component)
    })
}
