//! Which field each column of a table fills.

use std::collections::HashMap;

use super::Table;
use crate::json::{Tree, quote};
use crate::model::mapping::description::Repr;
use crate::model::mapping::{Node, flag};
use crate::{Error, Result};

pub(super) const LATITUDES: [&str; 2] = ["lat", "latitude"];
pub(super) const LONGITUDES: [&str; 4] = ["lon", "lng", "long", "longitude"];

/// The keys that lead to a value.
type Path = Vec<&'static str>;

/// The fields that a header may name.
pub(super) struct FieldNames {
    all: Vec<(String, Path)>,
    /// By their letters and digits. `None` where two fields have the same.
    loose: HashMap<String, Option<usize>>,
}

/// A name without its case, spaces and punctuation.
pub fn loose_name(name: &str) -> String {
    name.chars()
        .filter(|one| one.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

impl FieldNames {
    pub(super) fn of(root: &'static Node) -> Self {
        let fields = root
            .descendants()
            .into_iter()
            .skip(1)
            .filter(|node| !node.inside_list);
        let mut paths = Vec::new();
        for node in fields {
            paths.push(node.segments.clone());
            if node.engine_type == "geo_point" && node.depth == 0 {
                paths.extend(["lat", "lon"].map(|part| [&node.segments[..], &[part]].concat()));
            }
        }
        let mut all = Vec::from_iter(paths.into_iter().map(|path| (path.join("."), path)));
        let mut loose = HashMap::new();
        for (position, (name, _)) in all.iter().enumerate() {
            loose
                .entry(loose_name(name))
                .and_modify(|known| *known = None)
                .or_insert(Some(position));
        }
        if let [point] = Vec::from_iter(
            root.properties
                .iter()
                .filter(|node| node.engine_type == "geo_point" && node.depth == 0),
        )[..]
        {
            for (names, part) in [(&LATITUDES[..], "lat"), (&LONGITUDES[..], "lon")] {
                let position = all.iter().position(|(_, path)| *path == [point.name, part]);
                names
                    .iter()
                    .for_each(|name| _ = loose.entry((*name).to_owned()).or_insert(position));
            }
        }
        all.extend(["_id", "_routing"].map(|name| (name.to_owned(), vec![name])));
        Self { all, loose }
    }

    pub(super) fn find(&self, heading: &str) -> Option<&Path> {
        let exact = self.all.iter().position(|(name, _)| name == heading);
        let loose = || {
            *self
                .loose
                .get(&loose_name(heading))
                .filter(|_| !heading.is_empty())?
        };
        exact.or_else(loose).map(|position| &self.all[position].1)
    }

    pub(super) fn examples(&self) -> String {
        Vec::from_iter(self.all.iter().take(8).map(|(name, _)| format!("`{name}`"))).join(", ")
    }
}

/// For each column, the keys of its value in a document.
pub(crate) struct Columns {
    paths: Vec<Option<Vec<String>>>,
    /// Whether its field needs a text even where the cell is empty.
    keeps_empty: Vec<bool>,
}

impl Columns {
    /// It refuses a header that would have every row rejected.
    pub(crate) fn new(table: &Table, root: &'static Node, ignore_unknown: bool) -> Result<Self> {
        let names = FieldNames::of(root);
        let is_open = (root.members.iter())
            .any(|member| member.property.is_group() && member.mapping().repr != Repr::Struct);
        let (mut paths, mut keeps_empty, mut unknown, mut seen) =
            (Vec::new(), Vec::new(), Vec::new(), HashMap::new());
        for (name, heading) in table.names().zip(&table.header) {
            let found = names.find(&name);
            let node = found.and_then(|path| {
                path.iter()
                    .try_fold(root, |node, key| node.child(key, &mut 0))
            });
            keeps_empty.push(node.is_some_and(needs_text));
            let path = match found {
                Some(path) => Some(Vec::from_iter(path.iter().map(|key| (*key).to_owned()))),
                None if ignore_unknown && !is_open => None,
                None => {
                    unknown
                        .extend((!is_open && !heading.is_empty()).then(|| format!("{heading:?}")));
                    Some(vec![name.clone()])
                }
            };
            if let Some(other) = path
                .clone()
                .and_then(|path| seen.insert(path, name.clone()))
            {
                return Err(Error::invalid(format!(
                    "the columns {other:?} and {name:?} are for one field; rename or remove one"
                )));
            }
            paths.push(path);
        }
        match unknown.is_empty() {
            true => Ok(Self { paths, keeps_empty }),
            false => Err(Error::invalid(format!(
                "the model has no field for the columns {}; name them as fields such as {}, or pass `--ignore-unknown` to drop them",
                unknown[..unknown.len().min(20)].join(", "),
                names.examples()
            ))),
        }
    }

    /// A row as an object of texts.
    pub(crate) fn object(&self, cells: &[String]) -> Tree<'static> {
        let mut object = Vec::new();
        for ((path, keeps_empty), cell) in self.paths.iter().zip(&self.keeps_empty).zip(cells) {
            if let Some(path) = path.as_ref().filter(|_| *keeps_empty || !cell.is_empty()) {
                insert(&mut object, path, Tree::verbatim(quote(cell)));
            }
        }
        Tree::Object(object)
    }
}

/// An empty id or routing value is a missing one, and an optional object must be able to stay away.
fn needs_text(node: &Node) -> bool {
    let is_text = matches!(
        node.engine_type,
        "text" | "keyword" | "match_only_text" | "wildcard" | "search_as_you_type"
    );
    let is_exempt =
        node.has(flag::DEFAULT | flag::ID | flag::ROUTING | flag::TENANT) || node.may_lack();
    is_text && !is_exempt && node.mapping().repr == Repr::Text && node.mapping().variants.is_none()
}

fn insert(object: &mut Vec<(String, Tree<'static>)>, path: &[String], value: Tree<'static>) {
    let [key, rest @ ..] = path else { return };
    if rest.is_empty() {
        return object.push((key.clone(), value));
    }
    match object
        .iter_mut()
        .find(|(known, tree)| known == key && matches!(tree, Tree::Object(_)))
    {
        Some((_, Tree::Object(inner))) => insert(inner, rest, value),
        _ => {
            let mut inner = Vec::new();
            insert(&mut inner, rest, value);
            object.push((key.clone(), Tree::Object(inner)));
        }
    }
}
