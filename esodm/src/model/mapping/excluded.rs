//! The fields that a mapping leaves out of `_source`, which only the index has.

use serde::Deserialize;
use serde_json::Value;

use super::{Node, flag, matches_pattern};

/// The patterns of a mapping's `_source`.
#[derive(Default, Deserialize)]
#[serde(default)]
struct SourceFilter {
    includes: Vec<String>,
    excludes: Vec<String>,
}

/// A field whose value is lost when its document is indexed again from `_source`.
#[derive(Debug)]
pub(crate) struct Excluded {
    pub(crate) node: &'static Node,
    /// The names or patterns under which `exists` finds a value. None if the engine cannot tell.
    pub(crate) indexed_as: Vec<String>,
    pub(crate) recovery: Option<Recovery>,
}

/// Where the index has a value that, written again, is indexed as the original was.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Recovery {
    Stored,
    DocValues,
    Vector,
}

const WITH_DOC_VALUES: [&str; 14] = [
    "keyword",
    "long",
    "integer",
    "short",
    "byte",
    "unsigned_long",
    "double",
    "float",
    "half_float",
    "scaled_float",
    "boolean",
    "date",
    "date_nanos",
    "ip",
];

/// `source` is the mapping's `_source`. One that is disabled has none, as the engine refuses its updates.
pub(super) fn find(root: &'static Node, source: &Value) -> Vec<Excluded> {
    let filter = SourceFilter::deserialize(source).unwrap_or_default();
    if source["enabled"] == false || filter.includes.is_empty() && filter.excludes.is_empty() {
        return Vec::new();
    }
    let all = root.descendants();
    // The fields that are copied to it fill it again.
    let is_copied_to = |node: &Node| root.has_copies_in(node);
    let leaves = all.iter().skip(1).filter(|node| node.properties.is_empty());
    let written = leaves.filter(|node| !node.has(flag::UNWRITTEN) && !is_copied_to(node));
    written.filter_map(|node| filter.excluded(node)).collect()
}

impl SourceFilter {
    fn excluded(&self, node: &'static Node) -> Option<Excluded> {
        let ends = node
            .path
            .match_indices('.')
            .map(|(at, _)| at)
            .chain([node.path.len()]);
        let is_among = |patterns: &[String]| {
            let mut paths = ends.clone().map(|end| &node.path[..end]);
            paths.any(|path| {
                patterns
                    .iter()
                    .any(|pattern| matches_pattern(pattern, path))
            })
        };
        if is_among(&self.excludes) || !self.includes.is_empty() && !is_among(&self.includes) {
            let is_only_copied = node
                .parameters
                .get("index")
                .is_some_and(|index| index == false)
                && node.parameters.contains_key("copy_to");
            let can_tell =
                !is_only_copied && !matches!(node.engine_type, "rank_features" | "sparse_vector");
            let names = node.subfields.iter().chain([&node]).filter(|_| can_tell);
            return Some(Excluded {
                node,
                indexed_as: names.map(|node| node.path.to_owned()).collect(),
                recovery: Recovery::of(node),
            });
        }
        // A map has keys that the mapping does not name.
        let inside = format!("{}.", node.path);
        let keys = self
            .excludes
            .iter()
            .filter_map(|pattern| match pattern.starts_with('*') {
                true => Some(format!("{inside}{pattern}")),
                false => pattern.starts_with(&inside).then(|| pattern.clone()),
            });
        let indexed_as = Vec::from_iter(keys);
        (node.engine_type == "object" && !indexed_as.is_empty()).then_some(Excluded {
            node,
            indexed_as,
            recovery: None,
        })
    }
}

impl Recovery {
    fn of(node: &Node) -> Option<Self> {
        let is =
            |name: &str, value: bool| node.parameters.get(name).is_some_and(|own| own == value);
        let has = |name: &str| node.parameters.contains_key(name);
        let is_scalar = WITH_DOC_VALUES.contains(&node.engine_type);
        // Another field may index what this one has rounded or folded.
        let feeds_others = !node.subfields.is_empty() || has("copy_to");
        let is_verbatim =
            node.engine_type == "keyword" && !has("normalizer") && !has("ignore_above");
        match node.engine_type {
            _ if node.inside_list || !node.nested_paths.is_empty() => None,
            "dense_vector" => {
                let element = node.parameters.get("element_type");
                element
                    .is_none_or(|name| name == "float")
                    .then_some(Self::Vector)
            }
            "text" | "binary" if is("store", true) => Some(Self::Stored),
            _ if !is_scalar || feeds_others && !is_verbatim => None,
            _ if is("store", true) => Some(Self::Stored),
            _ => (!is("doc_values", false)).then_some(Self::DocValues),
        }
    }
}
