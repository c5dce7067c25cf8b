//! Comparing a row's source with the stored one.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::client::matches_pattern;
use crate::model::mapping::{Schema, early_seconds, embeddings};
use crate::ordering::inserted;

/// Leaves out the timestamps and the embedding that a save fills, and the fields that `_source` does not keep.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct SourceComparer {
    includes: Vec<String>,
    excludes: Vec<String>,
    /// Each vector's path, and by what part of itself a number of it may be off.
    #[serde(skip)]
    vectors: Vec<(String, f64)>,
}

impl SourceComparer {
    pub(super) fn new(schema: &Schema) -> Self {
        let mapping = schema.mapping();
        let mut comparer = Self::deserialize(&mapping["_source"]).unwrap_or_default();
        if let Some(mapping) = mapping.as_object() {
            embeddings::visit(mapping, "", &mut |path, field| {
                let error = embeddings::rounding_of(field);
                comparer
                    .vectors
                    .extend(error.map(|error| (path.to_owned(), error)));
            });
        }
        let embedding = schema.embedded.as_ref().map(|field| field.node);
        let filled = [schema.created_at, schema.updated_at, embedding];
        comparer
            .excludes
            .extend(filled.iter().flatten().map(|node| node.path.to_owned()));
        comparer
    }

    /// The same, but a vector that may have been rounded differs.
    pub(super) fn exact(schema: &Schema) -> Self {
        Self {
            vectors: Vec::new(),
            ..Self::new(schema)
        }
    }

    pub(super) fn differing_fields(&self, wanted: &[u8], stored: &[u8]) -> Option<String> {
        if wanted == stored {
            return None;
        }
        if early_seconds::has_marks(wanted) {
            let in_spelling =
                |forward| self.differing_fields(&early_seconds::spell_out(wanted, forward), stored);
            return in_spelling(true).and(in_spelling(false));
        }
        let parse = |json| serde_json::from_slice::<Map<String, Value>>(json);
        let (Ok(mut wanted), Ok(mut stored)) = (parse(wanted), parse(stored)) else {
            return Some("its source differs".into());
        };
        for source in [&mut wanted, &mut stored] {
            source.retain(|name, value| self.keep(name, value, self.includes.is_empty()));
        }
        let names = wanted.keys().chain(stored.keys()).map(String::as_str);
        let differs = |name: &&str| !self.agree(name, wanted.get(*name), stored.get(*name));
        let names: BTreeSet<_> = inserted(names.filter(differs));
        (!names.is_empty()).then(|| Vec::from_iter(names).join(", "))
    }

    /// An engine that keeps vectors apart gives them back rounded, and forgets an empty one.
    fn agree(&self, path: &str, wanted: Option<&Value>, stored: Option<&Value>) -> bool {
        if wanted == stored || self.vectors.is_empty() {
            return wanted == stored;
        }
        let vector = self.vectors.iter().find(|(vector, _)| {
            path.strip_prefix(vector)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        });
        match (wanted, stored, vector) {
            (Some(Value::Object(wanted)), Some(Value::Object(stored)), _) => {
                let agrees = |name| {
                    self.agree(
                        &format!("{path}.{name}"),
                        wanted.get::<String>(name),
                        stored.get(name),
                    )
                };
                wanted.keys().chain(stored.keys()).all(agrees)
            }
            (Some(Value::Array(wanted)), Some(Value::Array(stored)), _) => {
                let agrees = |(wanted, stored)| self.agree(path, Some(wanted), Some(stored));
                wanted.len() == stored.len() && wanted.iter().zip(stored).all(agrees)
            }
            (Some(Value::Number(wanted)), Some(Value::Number(stored)), Some((_, error))) => {
                let numbers = wanted.as_f64().zip(stored.as_f64());
                numbers
                    .is_some_and(|(wanted, stored)| (wanted - stored).abs() <= wanted.abs() * error)
            }
            (Some(wanted), None, Some(_)) => {
                wanted.is_null() || wanted.as_object().is_some_and(Map::is_empty)
            }
            _ => false,
        }
    }

    /// Removes the parts of a value that are not compared, and says whether any is left.
    fn keep(&self, path: &str, value: &mut Value, is_included: bool) -> bool {
        let is_among = |patterns: &[String]| {
            patterns
                .iter()
                .any(|pattern| matches_pattern(pattern, path))
        };
        if is_among(&self.excludes) {
            return false;
        }
        let is_included = is_included || is_among(&self.includes);
        match value {
            Value::Object(fields) if !fields.is_empty() => {
                fields
                    .retain(|name, value| self.keep(&format!("{path}.{name}"), value, is_included));
                !fields.is_empty()
            }
            Value::Array(items) if !items.is_empty() => {
                items.retain_mut(|item| self.keep(path, item, is_included));
                !items.is_empty()
            }
            // The engine leaves an object empty when it removes all its fields.
            Value::Object(_) => {
                is_included
                    && !self
                        .excludes
                        .iter()
                        .any(|pattern| reaches_into(pattern, path))
            }
            _ => is_included,
        }
    }
}

fn reaches_into(pattern: &str, path: &str) -> bool {
    pattern.starts_with('*')
        || pattern
            .strip_prefix(path)
            .is_some_and(|rest| rest.starts_with('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn differing(
        includes: &[&str],
        excludes: &[&str],
        wanted: &str,
        stored: &str,
    ) -> Option<String> {
        let owned = |list: &[&str]| list.iter().map(|&pattern| pattern.to_owned()).collect();
        let comparer = SourceComparer {
            includes: owned(includes),
            excludes: owned(excludes),
            vectors: Vec::new(),
        };
        comparer.differing_fields(wanted.as_bytes(), stored.as_bytes())
    }

    #[test]
    fn fields_that_the_index_does_not_keep_are_no_drift() {
        let row = r#"{"a":1,"big":2,"o":[{"x":3,"y":4}],"p":{"x":5}}"#;
        let stored = r#"{"a":1,"o":[{"y":4}],"p":{}}"#;
        assert_eq!(differing(&[], &["b*", "o.x", "p.x"], row, stored), None);
        assert_eq!(differing(&["a", "o.y"], &[], row, stored), None);
        assert_eq!(
            differing(&[], &["big"], row, stored).as_deref(),
            Some("o, p")
        );
    }

    #[test]
    fn an_empty_value_differs_from_none() {
        let found = differing(&[], &[], r#"{"a":{},"b":[],"c":null}"#, "{}");
        assert_eq!(found.as_deref(), Some("a, b, c"));
    }
}
