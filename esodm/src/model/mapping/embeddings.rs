//! The fields of a mapping that an engine may keep apart from the source.

use serde_json::{Map, Value};

use super::diff::{self, type_of};

/// How much is known about the vectors in an index's documents.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Vectors {
    #[default]
    None,
    /// The mapping at hand has none, and the index may have more fields than that.
    Possible,
    Mapped,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Embeddings {
    pub(crate) vectors: Vectors,
    pub(crate) has_nested_vectors: bool,
    /// The engine makes embeddings of some text, as for `semantic_text`.
    pub(crate) has_inferred: bool,
}

impl Embeddings {
    /// For documents whose type is not at hand.
    pub(crate) const UNKNOWN: Self = Self {
        vectors: Vectors::Possible,
        has_nested_vectors: false,
        has_inferred: true,
    };

    pub(crate) fn of(mapping: &Map<String, Value>) -> Self {
        let mut found = Self::default();
        let nested = diff::nested_paths(mapping);
        visit(mapping, "", &mut |path, field| {
            let is_inside = |outer: &String| {
                path.strip_prefix(outer)
                    .is_some_and(|rest| rest.starts_with('.'))
            };
            let name = type_of(field);
            let is_vector = rounding_of(field).is_some();
            // The engine maps a long list of floats as a vector, and a dynamic template may too.
            let is_open = match field.get("dynamic") {
                Some(dynamic) => *dynamic == true || *dynamic == "true",
                None => path.is_empty(),
            };
            found.vectors = found.vectors.max(match (is_vector, is_open) {
                (true, _) => Vectors::Mapped,
                (_, true) => Vectors::Possible,
                _ => Vectors::None,
            });
            found.has_nested_vectors |= is_vector && nested.iter().any(is_inside);
            found.has_inferred |= matches!(name, "semantic_text" | "semantic");
        });
        found
    }

    /// For a read that must also see the fields which the mapping at hand lacks.
    pub(crate) fn with_unmapped(self) -> Self {
        Self {
            vectors: self.vectors.max(Vectors::Possible),
            ..self
        }
    }
}

/// For a vector field, by what part of itself a number is off at most when it is read from the index.
pub(crate) fn rounding_of(field: &Map<String, Value>) -> Option<f64> {
    let is_short = field
        .get("element_type")
        .is_some_and(|name| name == "bfloat16");
    match type_of(field) {
        "sparse_vector" => Some(1.0 / 256.0),
        "dense_vector" | "rank_vectors" if is_short => Some(1.0 / 128.0),
        "dense_vector" | "rank_vectors" => Some(1e-6),
        _ => None,
    }
}

/// Calls `look` with the mapping itself, whose path is empty, and with each of its fields.
pub(crate) fn visit(
    field: &Map<String, Value>,
    path: &str,
    look: &mut impl FnMut(&str, &Map<String, Value>),
) {
    look(path, field);
    let members = field.get("properties").and_then(Value::as_object);
    for (name, member) in members.into_iter().flatten() {
        if let Some(member) = member.as_object() {
            let path = format!("{path}.{name}");
            visit(member, path.trim_start_matches('.'), look);
        }
    }
}
