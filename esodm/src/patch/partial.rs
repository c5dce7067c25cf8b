//! Changes as a partial document, which the engine merges into the source without a script.

use super::change::{Change, PatchAction};
use crate::json::{RawObject, quote};
use crate::model::mapping::description::Repr;
use crate::model::mapping::{Node, flag};
use crate::ordering::Order;

type Entry<'a> = (&'a [&'static str], String);

/// `None` if merging cannot have the effect of these changes.
pub(super) fn document(changes: &[Change]) -> Option<String> {
    let mut entries: Vec<Entry<'_>> = Vec::with_capacity(changes.len());
    for Change { node, action } in changes {
        let path = &node.segments[..];
        if entries
            .iter()
            .any(|(known, _)| known.starts_with(path) || path.starts_with(known))
        {
            return None;
        }
        let json = match action {
            PatchAction::Set(json) => replacement(node, json.as_deref().unwrap_or("null"))?,
            PatchAction::Merge(keys) if node.mapping().guard.length == (None, None) => keys.clone(),
            _ => return None,
        };
        entries.push((path, json));
    }
    entries.order_by_key(|entry| entry.0);
    Some(object(&entries, 0))
}

/// Writes entries that are sorted by path and share its first `depth` keys.
fn object(entries: &[Entry<'_>], depth: usize) -> String {
    let members = entries
        .chunk_by(|left, right| left.0[depth] == right.0[depth])
        .map(|group| {
            let (path, json) = &group[0];
            match path.len() == depth + 1 {
                true => format!("{}:{json}", quote(path[depth])),
                false => format!("{}:{}", quote(path[depth]), object(group, depth + 1)),
            }
        });
    format!("{{{}}}", members.collect::<Vec<_>>().join(","))
}

/// What, merged into any old value, leaves this one: a struct names its absent options as null.
fn replacement(node: &Node, json: &str) -> Option<String> {
    if !json.starts_with('{') || node.engine_type == "geo_point" {
        return Some(json.to_owned());
    }
    if !has_fixed_keys(node) || node.mapping().buffered || node.property.writer.is_some() {
        return None;
    }
    let source = RawObject::parse(json).ok()?;
    let mut members = Vec::new();
    for child in node
        .properties
        .iter()
        .filter(|child| !child.has(flag::UNWRITTEN))
    {
        let json = match source.find(&[child.name]).ok()? {
            Some(json) => replacement(child, &json)?,
            None if child.drops_none => "null".to_owned(),
            None => return None,
        };
        members.push(format!("{}{json}", child.key));
    }
    Some(format!("{{{}}}", members.join(",")))
}

/// Whether the mapping names every key that the value can have.
pub(super) fn has_fixed_keys(node: &Node) -> bool {
    let mut groups = node
        .members
        .iter()
        .filter(|member| member.has(flag::FLATTEN));
    node.mapping().repr == Repr::Struct
        && !node.members.is_empty()
        && groups.all(|group| has_fixed_keys(group))
}
