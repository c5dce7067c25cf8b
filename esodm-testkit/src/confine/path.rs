//! Where each endpoint has names in its path.

use http::Method;
use percent_encoding::percent_decode_str;

use super::body::{self, Shape};
use super::{Namespace, Refusal};
use crate::admin::encode;

pub(super) struct Route {
    /// The new path, if it differs.
    pub path: Option<String>,
    pub body: Shape,
}

/// Endpoints that take every index when the path names none.
const OVER_ALL_INDEXES: &[&str] = &[
    "_alias",
    "_aliases",
    "_cache",
    "_count",
    "_field_caps",
    "_flush",
    "_forcemerge",
    "_mapping",
    "_mappings",
    "_rank_eval",
    "_recovery",
    "_refresh",
    "_search",
    "_search_shards",
    "_segments",
    "_settings",
    "_shard_stores",
    "_stats",
    "_validate",
];

pub(super) fn route(
    namespace: Namespace<'_>,
    method: &Method,
    path: &str,
    body: &[u8],
) -> Result<Route, Refusal> {
    let raw: Vec<&str> = path
        .split('/')
        .filter(|segment| !segment.is_empty())
        .collect();
    let decoded: Vec<_> = raw
        .iter()
        .map(|raw| percent_decode_str(raw).decode_utf8_lossy())
        .collect();
    let mut words: Vec<&str> = decoded.iter().map(|word| &**word).collect();
    if words.iter().any(|word| matches!(*word, "." | "..")) {
        return Err("its path has `.` or `..` in it".to_owned());
    }
    let mut segments: Vec<String> = raw.iter().map(|&raw| raw.to_owned()).collect();
    let reads = method == Method::GET || method == Method::HEAD;
    if takes_all_indexes(&words, reads, body) {
        words.insert(0, "_all");
        segments.insert(0, String::new());
    }
    let (places, shape) = names_in(&words, reads).filter(|(_, shape)| *shape != Shape::Snapshot || method == Method::DELETE || body::names_indexes(body)).ok_or(
        "the testkit cannot keep it to this test's indexes; if it is safe, send it with a client \
         of your own, `Client::new(es.url())`",
    )?;
    for &place in places {
        let word = words.get(place).copied().unwrap_or("*");
        let confined = namespace.names(word);
        match segments.get_mut(place) {
            Some(_) if confined == word => {}
            Some(segment) => *segment = encode(&confined),
            None => segments.push(encode(&confined)),
        }
    }
    let path = (segments != raw).then(|| format!("/{}", segments.join("/")));
    Ok(Route { path, body: shape })
}

fn takes_all_indexes(words: &[&str], reads: bool, body: &[u8]) -> bool {
    match words {
        ["_search", "scroll" | "point_in_time" | "pipeline", ..] => false,
        ["_search" | "_msearch", ..] => !body::has_point_in_time(body),
        ["_aliases" | "_alias", ..] => reads,
        [first, ..] => OVER_ALL_INDEXES.contains(first),
        [] => false,
    }
}

/// The places of the names, and the shape of the body. A place past the end means "all".
fn names_in(words: &[&str], reads: bool) -> Option<(&'static [usize], Shape)> {
    let plain = |places: &'static [usize]| Some((places, Shape::Opaque));
    match words {
        [] => plain(&[]),
        [index, endpoint @ ..]
            if !index.starts_with('_') || index.split(',').any(|name| name == "_all") =>
        {
            Some(on_index(endpoint))
        }
        ["_search", "scroll" | "point_in_time", "_all"] if !reads => None,
        ["_search", "scroll" | "point_in_time" | "pipeline", ..] | ["_pit"] => plain(&[]),
        [
            "_bulk" | "_mget" | "_mtermvectors" | "_msearch" | "_search",
            ..,
        ] => Some((&[], on_index(words).1)),
        ["_reindex"] => Some((&[], Shape::Reindex)),
        ["_aliases"] => Some((&[], Shape::Aliases)),
        [
            "_reindex" | "_update_by_query" | "_delete_by_query",
            _,
            "_rethrottle",
        ] => plain(&[]),
        ["_index_template", "_simulate"] => Some((&[], Shape::Definition)),
        ["_index_template", "_simulate" | "_simulate_index", _] => Some((&[2], Shape::Definition)),
        ["_index_template" | "_component_template" | "_template", ..] => {
            Some((&[1], Shape::Definition))
        }
        ["_snapshot", _, _, "_restore"] | ["_snapshot", _, _] if !reads => {
            Some((&[1], Shape::Snapshot))
        }
        ["_snapshot", repository, ..] if !repository.starts_with('_') => plain(&[1]),
        ["_synonyms", _, ..] => plain(&[1]),
        ["_ilm", "policy", _] => plain(&[2]),
        [
            "_plugins",
            "_ism",
            "policies" | "add" | "change_policy" | "explain",
            _,
        ] => plain(&[3]),
        ["_data_stream", action, ..] if action.starts_with('_') && *action != "_all" => None,
        ["_data_stream", ..] => plain(&[1]),
        ["_resolve", "index", ..] | ["_cluster", "health", _] | ["_cluster", "state", _, _] => {
            plain(if words.len() == 4 { &[3] } else { &[2] })
        }
        [
            "_cat",
            "indices" | "aliases" | "shards" | "count" | "segments" | "recovery" | "templates",
            ..,
        ] => plain(&[2]),
        ["_tasks", "_cancel"] => None,
        [
            "_tasks" | "_analyze" | "_render" | "_scripts" | "_ingest",
            ..,
        ] => plain(&[]),
        [
            "_cluster" | "_nodes" | "_cat" | "_xpack" | "_license" | "_security",
            ..,
        ] if reads => plain(&[]),
        _ => None,
    }
}

fn on_index(endpoint: &[&str]) -> (&'static [usize], Shape) {
    match endpoint {
        [] | ["_rollover"] => (&[0], Shape::Definition),
        ["_rollover" | "_clone" | "_shrink" | "_split", _] => (&[0, 2], Shape::Definition),
        ["_alias" | "_aliases", _] => (&[0, 2], Shape::Aliases),
        ["_alias" | "_aliases"] => (&[0], Shape::Aliases),
        ["_bulk", ..] | [_, "_bulk"] => (&[0], Shape::Bulk),
        ["_mget" | "_mtermvectors", ..] => (&[0], Shape::Documents),
        ["_msearch", ..] => (&[0], Shape::Searches),
        [
            "_doc" | "_create" | "_update" | "_mapping" | "_settings",
            ..,
        ] => (&[0], Shape::Opaque),
        _ => (&[0], Shape::Query),
    }
}
