//! The few documents of a large index that would show a type to be unable to read it.
//!
//! They are the oldest and the newest, some that lack each required field, those with each integer's
//! lowest and highest value, and one with each value of an enum.

use serde_json::{Value, json};

use super::{Check, Survey};
use crate::admin::send_complete;
use crate::client::Request;
use crate::dialect::HitsOf;
use crate::index::model_index::ModelIndex;
use crate::json::object_of;
use crate::json::{self, RawObject};
use crate::model::mapping::description::Repr;
use crate::model::mapping::diff::{Object, field_at, nested_paths, type_of};
use crate::model::mapping::{Node, flag};
use crate::{ErrorKind, Result};

const MOST_VARIANTS: u32 = 500;

/// It also says yes if the engine cannot find them, as for a field without doc values.
pub(super) async fn any_fails(place: &ModelIndex, survey: &Survey, check: Check) -> Result<bool> {
    let mut searches =
        Vec::from_iter(["asc", "desc"].map(|order| hits(20, &json!({ "_seq_no": order }))));
    if let Some((index, _)) = survey.indexes.last() {
        let live = &index.definition.mappings;
        let nested = nested_paths(live);
        for node in place.schema.root.descendants().into_iter().skip(1) {
            let inside = |path: &&String| {
                node.path
                    .strip_prefix(*path)
                    .is_some_and(|rest| rest.starts_with('.'))
            };
            searches.extend(of_field(
                node,
                live,
                &Vec::from_iter(nested.iter().filter(inside)),
            ));
        }
    }
    let engine = place.es.engine().await?;
    let source = engine.source_with_vectors(place.schema.embeddings, HitsOf::Search, true.into());
    searches
        .iter_mut()
        .for_each(|search| ask_for(&source, search));
    let named = searches
        .into_iter()
        .enumerate()
        .map(|(at, search)| (at.to_string(), search));
    let body = json!({ "size": 0, "track_total_hits": false, "aggs": object_of(named) });
    let request = Request::post("search").index(&place.name).path("_search");
    match send_complete(&place.es, request.json(&body).repeatable(true)).await {
        Ok(reply) => holds_failure(
            reply.read::<Box<serde_json::value::RawValue>>()?.get(),
            check,
        ),
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::BadRequest | ErrorKind::PartialResults
            ) =>
        {
            Ok(true)
        }
        Err(error) => Err(error),
    }
}

fn hits(size: u32, sort: &Value) -> Value {
    json!({ "top_hits": { "size": size, "sort": sort } })
}

/// Gives this `_source` to each `top_hits` of a search.
fn ask_for(source: &Value, search: &mut Value) {
    if let Some(hits) = search.get_mut("top_hits") {
        hits["_source"] = source.clone();
    }
    let inner = search.get_mut("aggs").and_then(Value::as_object_mut);
    for (_, search) in inner.into_iter().flatten() {
        ask_for(source, search);
    }
}

/// `nested` has the nested fields of the index around this one, outermost first.
fn of_field(node: &Node, live: &Object, nested: &[&String]) -> Vec<Value> {
    let (path, mapping) = (node.path, node.mapping());
    let mut searches = Vec::new();
    if !mapping.optional && !node.has(flag::DEFAULT | flag::UNREAD | flag::UNWRITTEN | flag::ID) {
        let exists = |path| json!({ "exists": { "field": path } });
        let parent = path.rsplit_once('.').map(|(parent, _)| parent);
        let parent = parent.filter(|parent| nested.iter().all(|path| path != parent));
        let lacking = json!({ "bool": { "filter": Vec::from_iter(parent.map(exists)), "must_not": exists(path) } });
        let within = |query, path| json!({ "nested": { "path": path, "query": query, "ignore_unmapped": true } });
        let filter = nested.iter().rev().fold(lacking, within);
        // An empty list is not in the index either, so one such document proves little.
        let [oldest, newest] = ["asc", "desc"].map(|order| hits(3, &json!({ "_seq_no": order })));
        searches.push(json!({ "filter": filter, "aggs": { "oldest": oldest, "newest": newest } }));
    }
    let is_number = |name| {
        matches!(
            name,
            "byte" | "short" | "integer" | "long" | "unsigned_long" | "float" | "double"
        )
    };
    match field_at(live, path).map(type_of) {
        Some(name) if is_number(name) && mapping.repr == Repr::Integer => {
            let within = |inner: Option<Value>, path| match inner {
                Some(inner) => Some(json!({ "path": path, "nested": inner })),
                None => Some(json!({ "path": path })),
            };
            for order in ["asc", "desc"] {
                let mut options = json!({ "order": order, "unmapped_type": name });
                if let Some(scope) = nested.iter().rev().fold(None, within) {
                    options["nested"] = scope;
                }
                searches.push(hits(1, &json!({ path: options })));
            }
        }
        Some("keyword") if mapping.variants.is_some() => {
            let mut one = hits(1, &json!("_doc"));
            if !nested.is_empty() {
                one = json!({ "reverse_nested": {}, "aggs": { "one": one } });
            }
            let terms = json!({ "terms": { "field": path, "size": MOST_VARIANTS }, "aggs": { "one": one } });
            searches.push(match nested.last() {
                Some(path) => json!({ "nested": { "path": path }, "aggs": { "each": terms } }),
                None => terms,
            });
        }
        _ => {}
    }
    searches
}

/// Looks for hits anywhere in a reply.
fn holds_failure(json: &str, check: Check) -> Result<bool> {
    let parts = match json.as_bytes().first() {
        Some(b'[') => json::items(json)?,
        Some(b'{') => {
            let object = RawObject::parse(json)?;
            if let (Some(id), Some(source)) = (object.get("_id"), object.get("_source")) {
                return Ok(check(&json::unquoted(id), source).is_err());
            }
            object.iter().map(|(_, part)| part).collect()
        }
        _ => Vec::new(),
    };
    parts.into_iter().try_fold(false, |has_failed, part| {
        Ok(has_failed || holds_failure(part, check)?)
    })
}
