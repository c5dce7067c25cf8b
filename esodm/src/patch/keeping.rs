//! Adding the values that a document has now to an encoded write, so that they stay.

use super::change::{Change, PatchAction};
use super::script;
use crate::json::{self, RawObject, Tree};
use crate::model::mapping::Node;
use crate::{Error, Result};

/// Fields, each with the JSON of its value.
type Values = [(&'static Node, String)];

/// Whether the body of an update replaces or removes this field, whatever it was.
pub(crate) fn replaces(body: &str, field: &Node) -> bool {
    let is_map = matches!(
        field.engine_type,
        "object" | "flattened" | "rank_features" | "sparse_vector"
    );
    let body = RawObject::parse(body).unwrap_or_default();
    match (body.get("doc"), body.get("script")) {
        (Some(document), _) => document_replaces(document, &field.segments, is_map),
        (None, Some(own)) => script_replaces(own, field),
        (None, None) => false,
    }
}

/// The JSON that the body of an update gives a top-level field, if it sets or clears that.
pub(crate) fn value_set_by<'a>(body: &'a str, name: &str) -> Result<Option<&'a str>> {
    let body = RawObject::parse(body)?;
    let mut value = RawObject::parse(body.get("doc").unwrap_or("null"))?.get(name);
    for step in body
        .get("script")
        .and_then(script::changes)
        .unwrap_or_default()
    {
        let step = RawObject::parse(step)?;
        if json::parse::<Vec<String>>(step.get("path").unwrap_or("[]"))? == [name] {
            value = step.get("value").or(Some("null"));
        }
    }
    Ok(value)
}

fn document_replaces(json: &str, path: &[&str], is_map: bool) -> bool {
    // An object is merged into the one that is stored.
    match path.split_first() {
        Some((name, rest)) if json.starts_with('{') => {
            let value = RawObject::parse(json)
                .ok()
                .and_then(|object| object.get(name));
            value.is_some_and(|value| document_replaces(value, rest, is_map))
        }
        Some(_) => true,
        None => !(is_map && json.starts_with('{')),
    }
}

/// The same for the value of a request's `script`.
pub(crate) fn script_replaces(json: &str, field: &Node) -> bool {
    #[derive(serde::Deserialize)]
    struct Step {
        op: String,
        path: Vec<String>,
    }
    let steps = script::changes(json).unwrap_or_default().into_iter();
    steps
        .filter_map(|step| json::parse::<Step>(step).ok())
        .any(|step| {
            matches!(&*step.op, "set" | "clear")
                && field
                    .segments
                    .get(..step.path.len())
                    .is_some_and(|outer| step.path == outer)
        })
}

/// An update's body that first stores these values, and has no upsert. `None` if that cannot be,
/// as the script is the user's.
pub(crate) fn body_keeping(body: &str, values: &Values) -> Result<Option<String>> {
    let body = RawObject::parse(body)?;
    if let Some(document) = body.get("doc") {
        return Ok(Some(format!(
            r#"{{"doc":{}}}"#,
            source_with(document, values)?
        )));
    }
    let own = body.get("script").unwrap_or("null");
    let script = match script::changes(own) {
        _ if values.is_empty() => own.to_owned(),
        None => return Ok(None),
        Some(later) => {
            let set = |(node, json): &(&'static Node, String)| {
                let action = PatchAction::Set(Some(json.clone()));
                script::parameters(&Change { node, action }, 0)
            };
            script::with_changes(
                values
                    .iter()
                    .map(set)
                    .chain(later.into_iter().map(str::to_owned)),
            )
        }
    };
    Ok(Some(format!(r#"{{"script":{script}}}"#)))
}

/// A source or a partial document with these values.
pub(crate) fn source_with(source: &str, values: &Values) -> Result<String> {
    let mut source = Tree::parse(source).map_err(Error::invalid)?;
    for (node, json) in values {
        set(&mut source, &node.segments, json);
    }
    Ok(source.to_string())
}

fn set(place: &mut Tree<'_>, path: &[&str], json: &str) {
    match (place, path) {
        (place, []) => *place = Tree::verbatim(json.to_owned()),
        (Tree::Object(entries), [name, rest @ ..]) => {
            let at = entries
                .iter()
                .position(|(key, _)| key == name)
                .unwrap_or_else(|| {
                    entries.push(((*name).to_owned(), Tree::NULL));
                    entries.len() - 1
                });
            set(&mut entries[at].1, rest, json);
        }
        (place, _) => {
            *place = Tree::Object(Vec::new());
            set(place, path, json);
        }
    }
}
