//! Keeping the fields that a model excludes from `_source` when its document is written again.
//!
//! The engine makes an update by indexing `_source` anew, and a document that was read has only that.
//! So the values are read from the index and put into the write, which is guarded by the version
//! that had them. A value that the index cannot give back refuses the write.

use std::borrow::Cow;

use super::{Action, Guard, Header};
use crate::json::{self, RawObject, Tree};
use crate::model::mapping::{Excluded, Node, Recovery, Schema, flag};
use crate::patch;
use crate::request_json::{Json, object};
use crate::target::fetch::{DocumentKey, Reader, Wanted};
use crate::target::{Questions, Searched, Target};
use crate::{Error, Result};

pub(crate) struct Rewrite<'a> {
    pub(crate) header: Header<'a>,
    /// The index that it goes to, unless that is the target's name.
    pub(crate) index: Option<&'a str>,
    pub(crate) body: &'a [u8],
    /// For an edit, the document as it was read.
    pub(crate) before: Option<&'a str>,
}

/// What to send in place of a write's own parts.
#[derive(Default)]
pub(crate) struct Kept {
    pub(crate) action: Option<Action>,
    pub(crate) body: Option<Vec<u8>>,
    /// If the write fails on this guard, it is to be tried again from the start.
    pub(crate) guard: Option<Guard>,
}

impl<'a> Rewrite<'a> {
    pub(super) fn key(&self) -> DocumentKey<'a> {
        DocumentKey {
            index: self.index,
            id: self.header.id,
            routing: self.header.routing,
        }
    }

    fn text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(self.body)
    }

    /// The excluded fields to which it gives no value of its own.
    fn at_risk(&self, schema: &'static Schema) -> Vec<&'static Excluded> {
        let body = self.text();
        let is_at_risk = |excluded: &&Excluded| match (self.header.action, self.before) {
            (Action::Update, _) => !patch::replaces(&body, excluded.node),
            (Action::Index, Some(before)) => is_unedited(before, &body, excluded.node),
            (Action::Index, None) => {
                is_as_read(excluded.node, value_in(&body, excluded.node).as_deref())
            }
            (Action::Create | Action::Delete, _) => false,
        };
        schema.excluded.iter().filter(is_at_risk).collect()
    }

    fn keeping(&self, at_risk: &[&Excluded], stored: &Searched) -> Result<Kept> {
        let (body, mut values) = (self.text(), Vec::new());
        for excluded in at_risk {
            let node = excluded.node;
            match (recovered(excluded, stored), self.header.action) {
                (None, _) if has_value(excluded, stored) => return Err(self.refusal(node, false)),
                (None, _) => {}
                (Some(value), Action::Index) if self.before.is_none() => {
                    let own = value_in(&body, node);
                    // Only a version shows that the document was read, and is not meant to lack the value.
                    let was_read = matches!(self.header.guard, Guard::Version(_));
                    match own.as_deref() {
                        Some(own) if own == value => {}
                        None | Some("[]") if was_read => values.push((node, value)),
                        _ => return Err(self.refusal(node, true)),
                    }
                }
                (Some(value), _) => values.push((node, value)),
            }
        }
        if self.header.action == Action::Index {
            let body = (!values.is_empty()).then(|| patch::source_with(&body, &values));
            return Ok(Kept {
                body: body.transpose()?.map(Into::into),
                ..Kept::default()
            });
        }
        let Some(body) = patch::body_keeping(&body, &values)? else {
            return Err(would_erase(
                values[0].0,
                "a script cannot be given its value; use patches or `modify`",
            ));
        };
        let is_guarded = matches!(self.header.guard, Guard::Version(_));
        Ok(Kept {
            action: None,
            body: Some(body.into()),
            guard: stored
                .found
                .version()
                .filter(|_| !is_guarded)
                .map(Guard::Version),
        })
    }

    fn refusal(&self, node: &Node, is_recoverable: bool) -> Error {
        let way_out = match (self.header.action, self.before, is_recoverable) {
            (Action::Index, None, true) => {
                "a document that was read lacks it; use `update` or `modify`, which keep it, or \
                 to drop it, `clear` it first or add `.overwrite()`"
            }
            (Action::Index, None, false) => {
                "a document that was read lacks it; give it its value, or to drop it, `clear` it \
                 first or add `.overwrite()`"
            }
            _ => {
                "the index cannot give it back; set it in the same write, or save the whole document"
            }
        };
        would_erase(node, way_out)
    }
}

pub(crate) fn would_erase(node: &Node, way_out: &str) -> Error {
    Error::invalid(format!(
        "it would erase `{}`, which the mapping excludes from `_source`: {way_out}",
        node.path
    ))
}

/// For each write, what keeps its document's excluded fields, or its refusal.
pub(crate) async fn keep(target: &Target, writes: &[Rewrite<'_>]) -> Result<Vec<Result<Kept>>> {
    let schema = target.schema();
    let mut kept = Vec::from_iter(writes.iter().map(|_| Ok(Kept::default())));
    let risks = writes.iter().map(|write| write.at_risk(schema)).enumerate();
    let risks = Vec::from_iter(risks.filter(|(_, fields)| !fields.is_empty()));
    if risks.is_empty() {
        return Ok(kept);
    }
    let keys = Vec::from_iter(risks.iter().map(|(at, _)| writes[*at].key()));
    let reader = Reader {
        target,
        wanted: &Wanted::Nothing,
    };
    let found = reader.newest(&keys).await?;
    let stored = risks
        .iter()
        .zip(&found)
        .filter_map(|((at, fields), found)| {
            Some(((*at, fields), (writes[*at].header.id, found.as_ref()?)))
        });
    let (risks, read): (Vec<_>, Vec<_>) = stored.unzip();
    let searched = reader.searched(&read, &questions(schema)).await?;
    for ((at, fields), stored) in risks.into_iter().zip(searched) {
        if let Some(stored) = stored {
            kept[at] = writes[at].keeping(fields, &stored);
        }
    }
    Ok(kept)
}

/// Matches the documents that may have a value in this field.
pub(crate) fn with_value(excluded: &Excluded) -> Json {
    let exists = |name: &String| object! { "exists" => object! { "field" => name } };
    // Without clauses, it matches all.
    let any = object! { "bool" => object! { "should" => Json::array(excluded.indexed_as.iter().map(exists)) } };
    excluded.node.nested_paths.iter().rfold(any, |query, path| {
        object! { "nested" => object! { "path" => *path, "query" => query, "ignore_unmapped" => true } }
    })
}

fn questions(schema: &'static Schema) -> Questions {
    let by = |recovery| {
        let fields = schema
            .excluded
            .iter()
            .filter(move |excluded| excluded.recovery == Some(recovery));
        Vec::from_iter(fields.map(|excluded| excluded.node.path))
    };
    let named = |excluded: &Excluded| {
        object! { "bool" => object! { "filter" => with_value(excluded), "_name" => excluded.node.path } }
    };
    let (stored, plain, vectors) = (
        by(Recovery::Stored),
        by(Recovery::DocValues),
        by(Recovery::Vector),
    );
    let mut keys = Vec::new();
    if !stored.is_empty() {
        keys.push(("stored_fields", stored.into()));
    }
    let listed = Json::late(move |context| {
        let vectors = vectors.iter().filter(|_| context.engine().lists_vectors());
        Ok(Json::array(plain.iter().chain(vectors).copied()))
    });
    keys.push(("docvalue_fields", listed));
    Questions {
        queries: schema.excluded.iter().map(named).collect(),
        keys,
    }
}

fn has_value(excluded: &Excluded, stored: &Searched) -> bool {
    stored
        .answers
        .matched_queries
        .iter()
        .any(|name| name == excluded.node.path)
}

/// The JSON of the value that the index has.
fn recovered(excluded: &Excluded, stored: &Searched) -> Option<String> {
    let values = stored.answers.fields.get(excluded.node.path)?.get();
    let is_one = excluded.node.depth == 0 || excluded.recovery? == Recovery::Vector;
    match json::items(values).ok()?[..] {
        [] | ["null"] => None,
        [only] if is_one && (excluded.recovery? != Recovery::Vector || only.starts_with('[')) => {
            Some(only.to_owned())
        }
        _ => Some(values.to_owned()),
    }
}

/// The JSON that a source has for a field, unless that is null. Inside a list it is the first that is not.
fn value_in(source: &str, node: &Node) -> Option<String> {
    fn find(json: &Tree<'_>, path: &[&str]) -> Option<String> {
        match (json, path) {
            (json, []) => (!json.is_null()).then(|| json.to_string()),
            (Tree::List(items), _) => items.iter().find_map(|item| find(item, path)),
            (Tree::Object(entries), [name, rest @ ..]) => {
                find(&entries.iter().find(|(key, _)| key == name)?.1, rest)
            }
            (Tree::Scalar(_), _) => None,
        }
    }
    let source = RawObject::parse(source).ok()?;
    let (name, rest) = node.segments.split_first()?;
    match (source.get(name)?, rest) {
        (json, []) => (json != "null").then(|| json.to_owned()),
        (json, rest) => find(&Tree::parse(json).ok()?, rest),
    }
}

/// Whether an edit has left the field as it was read, and has not removed an object around it.
fn is_unedited(before: &str, after: &str, node: &Node) -> bool {
    let has_parent = |source: &str| {
        let parent = &node.segments[..node.segments.len() - 1];
        let found = RawObject::parse(source).and_then(|source| source.find(parent));
        !matches!(
            found.as_ref().map(Option::as_deref),
            Ok(None | Some("null"))
        )
    };
    value_in(before, node) == value_in(after, node) && (has_parent(after) || !has_parent(before))
}

/// Whether this is what reading the field from a source without it would have given.
fn is_as_read(node: &Node, value: Option<&str>) -> bool {
    value.is_none_or(|value| {
        node.has(flag::DEFAULT) && matches!(value, "[]" | "{}" | r#""""# | "0" | "0.0" | "false")
    })
}
