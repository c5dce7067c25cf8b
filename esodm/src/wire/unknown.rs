//! The fields of a stored document that its type does not know, such as those of newer code.

use std::borrow::Cow;

use super::lenient::{dotted_child, opens_dotted};
use crate::json::{self, RawObject, quote};
use crate::model::mapping::Node;
use crate::model::mapping::description::Repr;
use crate::model::mapping::overlap::has_open_keys;
use crate::ordering::Order;
use crate::{Error, Result};

/// The paths of the values in a stored document that writing it from its type would erase.
pub(crate) fn unknown_fields(root: &'static Node, stored: &str) -> Vec<String> {
    let mut paths = Vec::new();
    collect(root, stored, &mut paths);
    paths.order();
    paths.dedup();
    paths
}

fn collect(node: &'static Node, json: &str, paths: &mut Vec<String>) {
    if node.mapping().repr != Repr::Struct || node.conversion.is_some() {
        return;
    }
    if let Some(items) = list(json) {
        return items.iter().for_each(|item| collect(node, item, paths));
    }
    for (key, value) in RawObject::parse(json).unwrap_or_default().iter() {
        match node.child(key, &mut 0) {
            Some(child) => collect(child, value, paths),
            None if is_unknown(node, key, value) => paths.push(path_of(node, key)),
            None => {}
        }
    }
}

fn is_unknown(node: &Node, key: &str, value: &str) -> bool {
    if node.child(key, &mut 0).is_some() || value == "null" {
        return false;
    }
    match dotted_child(node, key) {
        Some((child, rest)) => {
            child.mapping().repr == Repr::Struct && is_unknown(child, rest, value)
        }
        None => !has_open_keys(node.mapping()) && !opens_dotted(node, key),
    }
}

fn path_of(node: &Node, key: &str) -> String {
    match node.path {
        "" => key.to_owned(),
        parent => format!("{parent}.{key}"),
    }
}

fn list(json: &str) -> Option<Vec<&str>> {
    json.starts_with('[').then(|| json::items(json).ok())?
}

/// One value as it is stored, as its type wrote it before an edit, and as it does after.
#[derive(Clone, Copy)]
pub(crate) struct Versions<'a> {
    pub(crate) stored: &'a str,
    pub(crate) before: &'a str,
    pub(crate) after: &'a str,
}

/// The edited value with the unknown fields of the stored one whose paths are among `kept`.
pub(crate) fn with_unknown<'a>(
    node: &'static Node,
    value: Versions<'a>,
    kept: &[String],
) -> Result<Cow<'a, str>> {
    if !holds_any(node, value.stored, kept) || value.after == "null" {
        return Ok(value.after.into());
    }
    if let Some(after) = list(value.after) {
        return with_unknown_items(node, value, &after, kept).map(Cow::Owned);
    }
    let stored = RawObject::parse(value.stored)?;
    let (before, after) = (
        RawObject::parse(value.before)?,
        RawObject::parse(value.after)?,
    );
    let mut members = Vec::new();
    for (key, after) in after.iter() {
        let merged = match (node.child(key, &mut 0), stored.get(key), before.get(key)) {
            (Some(child), Some(stored), Some(before)) => with_unknown(
                child,
                Versions {
                    stored,
                    before,
                    after,
                },
                kept,
            )?,
            _ => after.into(),
        };
        members.push(format!("{}:{merged}", quote(key)));
    }
    for (key, json) in stored.iter() {
        let is_written = before.get(key).or(after.get(key)).is_some();
        if !is_written && is_unknown(node, key, json) && kept.contains(&path_of(node, key)) {
            members.push(format!(
                "{}:{}",
                quote(key),
                json.replace(['\n', '\r'], " ")
            ));
        }
    }
    Ok(format!("{{{}}}", members.join(",")).into())
}

fn holds_any(node: &'static Node, stored: &str, kept: &[String]) -> bool {
    let paths = unknown_fields(node, stored);
    paths.iter().any(|path| kept.contains(path))
}

/// An item is known again by being unchanged, or else by being changed where it stood.
fn with_unknown_items(
    node: &'static Node,
    value: Versions<'_>,
    after: &[&str],
    kept: &[String],
) -> Result<String> {
    let [stored, before] =
        [value.stored, value.before].map(|json| list(json).unwrap_or(vec![json]));
    let ambiguous = || {
        Error::invalid(format!(
            "the items of `{}` have fields that this type lacks, and the edit both changes items and \
             moves, adds or removes some, so those would be lost; make it two edits",
            node.path
        ))
    };
    if stored.len() != before.len() {
        return Err(ambiguous());
    }
    let mut is_free = vec![true; before.len()];
    let mut origins = vec![None; after.len()];
    let mut pair = |fits: &dyn Fn(usize, usize) -> bool| {
        for (new, origin) in origins
            .iter_mut()
            .enumerate()
            .filter(|(_, origin)| origin.is_none())
        {
            *origin = (0..before.len()).find(|&old| is_free[old] && fits(old, new));
            origin.iter().for_each(|&old| is_free[old] = false);
        }
        origins
            .iter()
            .enumerate()
            .all(|(new, origin)| origin.is_none_or(|old| old == new))
    };
    pair(&|old, new| old == new && before[old] == after[new]);
    if pair(&|old, new| before[old] == after[new]) && before.len() == after.len() {
        pair(&|old, new| old == new);
    }
    let is_lost = |old: usize| is_free[old] && holds_any(node, stored[old], kept);
    if origins.contains(&None) && (0..before.len()).any(is_lost) {
        return Err(ambiguous());
    }
    let merge = |(&after, origin): (_, Option<usize>)| match origin {
        Some(old) => with_unknown(
            node,
            Versions {
                stored: stored[old],
                before: before[old],
                after,
            },
            kept,
        ),
        None => Ok(Cow::Borrowed(after)),
    };
    let items = after.iter().zip(origins).map(merge);
    Ok(format!(
        "[{}]",
        items.collect::<Result<Vec<_>>>()?.join(",")
    ))
}
