//! Where each kind of body has names. Documents are never touched.

use std::borrow::Cow;
use std::io::BufRead;
use std::ops::Range;

use super::Namespace;
use super::scan::{self, KEY};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Opaque,
    Query,
    Documents,
    Reindex,
    Aliases,
    /// Of an index or a template.
    Definition,
    Bulk,
    Searches,
    /// Of taking or restoring one.
    Snapshot,
}

struct Edits<'a> {
    namespace: Namespace<'a>,
    body: &'a [u8],
    found: Vec<(Range<usize>, String)>,
}

/// The new body, if it differs.
pub(super) fn confine(namespace: Namespace<'_>, shape: Shape, body: &[u8]) -> Option<Vec<u8>> {
    let mut edits = Edits {
        namespace,
        body,
        found: Vec::new(),
    };
    match shape {
        Shape::Opaque => {}
        Shape::Bulk => edits.bulk(),
        Shape::Searches => lines(body).for_each(|line| edits.scan(shape, line)),
        _ => edits.scan(shape, 0..body.len()),
    }
    edits.apply()
}

/// Such a search must not name an index.
pub(super) fn has_point_in_time(body: &[u8]) -> bool {
    let mut found = false;
    scan::strings(body, |path, _| found |= path == ["pit", "id"]);
    found
}

/// Without them, a snapshot takes or restores every index.
pub(super) fn names_indexes(body: &[u8]) -> bool {
    let mut found = false;
    scan::strings(body, |path, _| found |= path == ["indices"]);
    found
}

impl Edits<'_> {
    fn bulk(&mut self) {
        let body = self.body;
        let mut lines = lines(body);
        while let Some(line) = lines.next() {
            let mut has_document = false;
            scan::strings(&body[line.clone()], |path, string| {
                has_document |= path.len() == 1 && &body[line.start..][string] != b"\"delete\"";
            });
            self.scan(Shape::Bulk, line);
            if has_document {
                lines.next();
            }
        }
    }

    fn scan(&mut self, shape: Shape, part: Range<usize>) {
        let text = &self.body[part.clone()];
        scan::strings(text, |path, string| {
            if !is_name(shape, path) {
                return;
            }
            let Some(name) = scan::decode(&text[string.clone()]) else {
                return;
            };
            // A terms aggregation may be ordered by a sub-aggregation called `index`.
            if path.iter().any(|key| key == "order") && matches!(&*name, "asc" | "desc") {
                return;
            }
            let confined = self.namespace.names(&name);
            if confined != name {
                let range = part.start + string.start..part.start + string.end;
                self.found
                    .push((range, serde_json::Value::from(confined).to_string()));
            }
        });
    }

    fn apply(self) -> Option<Vec<u8>> {
        self.found.first()?;
        let mut edited = Vec::with_capacity(self.body.len());
        let mut copied = 0;
        for (range, text) in self.found {
            edited.extend_from_slice(&self.body[copied..range.start]);
            edited.extend_from_slice(text.as_bytes());
            copied = range.end;
        }
        edited.extend_from_slice(&self.body[copied..]);
        Some(edited)
    }
}

fn is_name(shape: Shape, path: &[Cow<'_, str>]) -> bool {
    let path: Vec<&str> = path.iter().map(|key| &**key).collect();
    match (shape, &path[..]) {
        (Shape::Bulk, path) => matches!(path, [_, "_index"]),
        (Shape::Documents, path) => matches!(path, ["docs", "_index"]),
        (Shape::Searches, ["index" | "indices"])
        | (Shape::Snapshot, ["indices" | "rename_replacement"])
        | (Shape::Reindex, ["source" | "dest", "index"])
        | (Shape::Aliases, ["actions", _, "index" | "indices" | "alias" | "aliases"])
        | (Shape::Aliases, ["index" | "indices" | "alias" | "aliases"])
        | (Shape::Definition, ["index_patterns" | "composed_of" | "template"])
        | (Shape::Definition, ["aliases", KEY] | ["template", "aliases", KEY]) => true,
        (
            Shape::Definition,
            ["mappings" | "settings", ..] | ["template", "mappings" | "settings", ..],
        ) => false,
        (_, path) => is_name_in_query(path),
    }
}

fn is_name_in_query(path: &[&str]) -> bool {
    let is_data = |pair: &[&str]| {
        matches!(
            pair,
            ["script", "params"]
                | ["percolate", "document" | "documents"]
                | ["like" | "unlike", "doc"]
        )
    };
    let is_name = matches!(
        path,
        ["indices_boost", KEY]
            | ["runtime_mappings", _, "target_index"]
            | [.., "indexed_shape" | "percolate", "index"]
            | [.., "more_like_this", "like" | "unlike", "_index"]
    ) || matches!(path, [.., "terms", field, "index"] if *field != "script");
    is_name && !path.windows(2).any(is_data)
}

fn lines(body: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut rest = body;
    std::iter::from_fn(move || {
        let start = body.len() - rest.len();
        let length = rest.skip_until(b'\n').ok().filter(|&length| length > 0)?;
        Some(start..start + length)
    })
}
