//! Refusing a search on a field that the index lacks, where the engine would find nothing.

use std::collections::BTreeSet;

use serde_json::Value;

use super::spec::Spec;
use crate::admin::calls;
use crate::model::mapping::Node;
use crate::model::mapping::searched::SearchedField;
use crate::target::{Target, render};
use crate::{Client, Error, ErrorKind, Result, json};

/// The clauses whose keys are fields.
const KEYED_BY_FIELD: &[&str] = &[
    "fuzzy",
    "geo_bounding_box",
    "geo_distance",
    "geo_polygon",
    "geo_shape",
    "intervals",
    "knn",
    "match",
    "match_bool_prefix",
    "match_phrase",
    "match_phrase_prefix",
    "prefix",
    "range",
    "regexp",
    "sort",
    "span_term",
    "term",
    "terms",
    "terms_set",
    "wildcard",
    "_geo_distance",
    "exp",
    "gauss",
    "linear",
];

/// The keys whose values are fields.
const NAMING_FIELDS: &[&str] = &["default_field", "field", "fields"];

impl Spec {
    pub(super) async fn check_fields(&self, es: &Client, target: &Target) -> Result<()> {
        let body: Value = json::parse(&render(es, target.client(), &self.body()).await?)?;
        let named = named_fields(&body);
        let is_named = |node: &&Node| named.iter().any(|name| is_of(node, name));
        let leaves = target.schema().root.leaves();
        let mut paths = Vec::from_iter(leaves.filter(is_named).map(|node| node.path));
        let searched = target
            .schema()
            .searched
            .iter()
            .flat_map(SearchedField::paths);
        paths.extend(searched.filter(|path| named.contains(path)));
        if paths.is_empty() {
            return Ok(());
        }
        let lacking = calls::lacking_fields(target.client(), target.index(), &paths).await;
        let lacking = lacking.map_err(|error| target.explain_missing(error))?;
        if lacking.is_empty() {
            return Ok(());
        }
        let message = format!(
            "the index has no field `{}`; a migration has dropped it, or `migrate` is yet to add it",
            lacking.join("`, `")
        );
        Err(Error::new(ErrorKind::MappingMismatch, message))
    }
}

/// Whether a name in a request is this field, or a key below a schemaless one.
fn is_of(node: &Node, name: &str) -> bool {
    let rest = name.strip_prefix(node.path);
    rest.is_some_and(|rest| rest.is_empty() || node.subfields.is_empty() && rest.starts_with('.'))
}

/// The fields that a query or a search's body names, outside scripts and query strings.
pub(crate) fn named_fields(json: &Value) -> BTreeSet<&str> {
    let mut named = BTreeSet::new();
    collect(json, "", &mut named);
    named
}

fn collect<'a>(json: &'a Value, parent: &str, named: &mut BTreeSet<&'a str>) {
    match json {
        Value::String(name) if NAMING_FIELDS.contains(&parent) || parent == "sort" => {
            named.extend(name.split('^').next());
        }
        Value::Array(items) => items.iter().for_each(|item| collect(item, parent, named)),
        Value::Object(entries) => {
            // An aggregation shares its name with a query, and has options for keys.
            let has_fields = KEYED_BY_FIELD.contains(&parent)
                && !entries.get("field").is_some_and(Value::is_string);
            for (key, value) in entries {
                if has_fields {
                    named.insert(key);
                } else if !matches!(key.as_str(), "params" | "highlight") {
                    collect(value, key, named);
                }
            }
        }
        _ => {}
    }
}
