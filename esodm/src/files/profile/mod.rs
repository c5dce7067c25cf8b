//! The fields that would hold all the documents of a file.

mod roles;
mod values;

use std::collections::HashSet;

use self::values::Values;
use super::columns::{LATITUDES, LONGITUDES, loose_name};
use super::{Entries, Input, Table};
use crate::json::Tree;
use crate::{Error, ErrorKind, Result};

/// The engines' default for `index.mapping.total_fields.limit`, with room for the search box's multi-fields.
const MOST_FIELDS: usize = 900;

/// The engines refuse these in a source.
const RESERVED: [&str; 14] = [
    "_data_stream_timestamp",
    "_doc_count",
    "_field_names",
    "_ignored",
    "_index",
    "_nested_path",
    "_primary_term",
    "_seq_no",
    "_size",
    "_source",
    "_tier",
    "_tsid",
    "_type",
    "_version",
];

/// What a file's documents have.
#[derive(Debug)]
pub struct Profile {
    /// How many were read.
    pub documents: u64,
    /// In the order of the file.
    pub fields: Vec<InferredField>,
    /// Whether the file gives routing values beside the documents.
    pub has_routing: bool,
    /// Whether its prose has the commonest English words.
    pub is_english: bool,
}

/// One field of a [`Profile`].
#[derive(Debug)]
pub struct InferredField {
    /// The key, or the column's heading.
    pub name: String,
    /// Its stored name must be just that, or `import` would not find it.
    pub needs_exact_name: bool,
    /// What its values are.
    pub kind: FieldKind,
    /// What it is for.
    pub role: FieldRole,
    /// Some document has a list.
    pub is_list: bool,
    /// Some document has no value, or some list has a null.
    pub is_optional: bool,
    /// What would give it a better type.
    pub doubt: Option<String>,
}

/// What the values of an [`InferredField`] are.
#[derive(Debug)]
#[allow(missing_docs)]
pub enum FieldKind {
    Boolean,
    Integer,
    Unsigned,
    Float,
    Day,
    Instant,
    Address,
    Point,
    Keyword,
    /// Names of several words, to search for and to count.
    Names,
    Prose,
    Object(Vec<InferredField>),
    /// They have no one shape.
    Anything,
}

/// What an [`InferredField`] is for.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs)]
pub enum FieldRole {
    None,
    Id,
    Title,
    Searched,
}

impl Profile {
    /// Reads all of the file once. `type_name` may tell its id, as `Book` does for `book_id`.
    pub fn of(input: &mut Input, type_name: &str) -> Result<Self> {
        let entries = Entries::open(input, None)?;
        let (table, conventions) = (entries.table.clone(), input.conventions.clone());
        let mut root = Values::default();
        let names = table
            .as_deref()
            .map(column_names)
            .transpose()?
            .unwrap_or_default();
        names.iter().for_each(|name| _ = root.field(name));
        let (mut ids, mut has_ids, mut has_routing) = (roles::Ids::new(type_name), false, false);
        for entry in entries {
            let entry = entry?;
            let cells = entry.cells.map_err(|error| entry.record.locate(error))?;
            let Some(cells) = cells else {
                entry.record.parse::<crate::json::RawObject<'_>>()?;
                let tree = Tree::parse(entry.record.text()?)
                    .map_err(|why| entry.record.locate(Error::decode(why)))?;
                let Tree::Object(mut fields) = tree else {
                    continue;
                };
                let mut take = |name: &str| {
                    Some(
                        fields
                            .remove(fields.iter().position(|(key, _)| key == name)?)
                            .1,
                    )
                };
                has_ids |= take("_id").is_some_and(|id| id.text().is_some_and(|id| !id.is_empty()));
                has_routing |= take("_routing").is_some();
                if let Some(Tree::Object(source)) = take("_source") {
                    fields = source;
                }
                fields
                    .iter()
                    .for_each(|(key, value)| ids.add(key, value.text().as_deref()));
                root.add_object(&fields, 0, &conventions);
                continue;
            };
            root.count_object();
            for (name, cell) in names.iter().zip(&cells) {
                ids.add(name, Some(cell));
                root.field(name)
                    .into_iter()
                    .for_each(|values| values.add_cell(cell, &conventions));
            }
        }
        let context =
            |error: Error| error.context(format_args!("cannot infer from {}", input.name()));
        if root.objects == 0 {
            return Err(context(Error::invalid(
                "it has no documents; give some, or a mapping",
            )));
        }
        let separator = table.as_ref().map(|table| table.separator);
        let mut fields = root.inferred_fields(&conventions, separator);
        if let Some(table) = &table {
            has_ids = table.header.iter().any(|name| name == "_id");
            has_routing = table.header.iter().any(|name| name == "_routing");
            let is_unused = |name: &str| {
                root.is_empty_at(name) && !table.header.iter().any(|heading| heading == name)
            };
            fields.retain(|field| {
                !matches!(&*field.name, "_id" | "_routing") && !is_unused(&field.name)
            });
            join_coordinates(&mut fields, &root);
            let loose = Vec::from_iter(fields.iter().map(|field| loose_name(&field.name)));
            for (field, own) in fields.iter_mut().zip(&loose) {
                field.needs_exact_name =
                    own.is_empty() || loose.iter().filter(|other| *other == own).count() > 1;
            }
        }
        if root.has_too_many_keys || count(&fields) > MOST_FIELDS {
            let message = format!(
                "its documents have more than {MOST_FIELDS} fields; make those that are named by values a list of pairs"
            );
            return Err(context(Error::new(ErrorKind::LimitExceeded, message)));
        }
        if let Some(field) = fields.iter().find(|field| {
            field.needs_exact_name
                && (!is_field_name(&field.name) || RESERVED.contains(&&*field.name))
        }) {
            return Err(context(Error::invalid(format!(
                "no field of an index can be called {:?}; rename it",
                field.name
            ))));
        }
        roles::assign(
            &mut fields,
            &root,
            ids.sole(root.objects).filter(|_| !has_ids),
        );
        Ok(Self {
            documents: root.objects,
            is_english: root.is_english(),
            fields,
            has_routing,
        })
    }
}

fn is_field_name(name: &str) -> bool {
    name.split('.').all(|part| !part.trim().is_empty())
}

fn count(fields: &[InferredField]) -> usize {
    let inner = |field: &InferredField| match &field.kind {
        FieldKind::Object(fields) => count(fields),
        _ => 0,
    };
    fields.iter().map(|field| 1 + inner(field)).sum()
}

fn column_names(table: &Table) -> Result<Vec<String>> {
    let (names, mut seen) = (Vec::from_iter(table.names()), HashSet::new());
    match names.iter().find(|name| !seen.insert(*name)) {
        Some(name) => Err(Error::invalid(format!(
            "two columns are called {name:?}; rename one"
        ))),
        None => Ok(names),
    }
}

/// `import` fills a type's only point from two such columns.
fn join_coordinates(fields: &mut Vec<InferredField>, root: &Values) {
    let find = |names: &[&str], most: f64| {
        let mut named = fields
            .iter()
            .enumerate()
            .filter(|(_, field)| names.contains(&&*loose_name(&field.name)));
        let ((position, field), None) = (named.next()?, named.next()) else {
            return None;
        };
        let is_number =
            matches!(field.kind, FieldKind::Float | FieldKind::Integer) && !field.is_list;
        root.count_within(&field.name, most)
            .filter(|_| is_number)
            .map(|count| (position, count))
    };
    let has_point = fields
        .iter()
        .any(|field| matches!(field.kind, FieldKind::Point));
    let is_free = |name: &&str| {
        fields
            .iter()
            .all(|field| !loose_name(&field.name).starts_with(*name))
    };
    if let (Some((lat, count)), Some((lon, other)), false) =
        (find(&LATITUDES, 90.0), find(&LONGITUDES, 180.0), has_point)
        && let Some(name) = ["location", "point", "position"].into_iter().find(is_free)
        && count == other
    {
        (fields[lat].name, fields[lat].kind) = (name.into(), FieldKind::Point);
        fields.remove(lon);
    }
}
