//! Whether a suggested input has all the contexts that were asked for.
//!
//! The engine suggests what has any one of them. So it is asked for one context at a time, and the
//! others are checked here, in the suggestion's source.

use serde::Deserialize;

use crate::json::{self, Tree};
use crate::model::mapping::{Node, Schema};
use crate::request_json::{Json, Offline};
use crate::{Error, ErrorKind, Result};

/// One context of a suggester, with the values that it may have.
#[derive(Clone)]
pub(super) struct Context {
    pub(super) name: String,
    pub(super) values: Vec<Json>,
}

/// A context as the mapping declares it.
#[derive(Deserialize)]
struct Declared {
    name: String,
    #[serde(rename = "type")]
    kind: String,
    /// The field whose values it takes, beside those that an input states.
    path: Option<String>,
}

/// A category context that a source can be checked for.
pub(super) struct Category {
    field: &'static Node,
    name: String,
    path: Option<&'static Node>,
    values: Vec<String>,
}

impl Context {
    /// `None` if only the engine can tell whether an input has it.
    pub(super) fn category(
        &self,
        schema: &Schema,
        field: &'static Node,
    ) -> Result<Option<Category>> {
        let declared = field
            .parameters
            .get("contexts")
            .map(Vec::<Declared>::deserialize);
        let mut declared = declared.and_then(Result::ok).into_iter().flatten();
        let Some(Declared { name, kind, path }) = declared.find(|one| one.name == self.name) else {
            return Err(Error::invalid(format!(
                "`{}` declares no context {:?}; add it to the field's `contexts`",
                field.path, self.name
            )));
        };
        let all = schema.root.descendants().into_iter();
        let mut all = all.flat_map(|node| node.subfields.iter().copied().chain([node]));
        let node = path
            .as_ref()
            .and_then(|path| all.find(|node| node.path == path));
        let is_unreadable = |node: &Node| {
            node.parameters.contains_key("normalizer")
                || schema
                    .excluded
                    .iter()
                    .any(|excluded| excluded.node.segments == node.segments)
        };
        if kind != "category"
            || is_unreadable(field)
            || path.is_some() && node.is_none_or(is_unreadable)
        {
            return Ok(None);
        }
        let text = |value: &Json| Ok(json::unquoted(&value.render(&Offline)?));
        Ok(Some(Category {
            field,
            name,
            path: node,
            values: self.values.iter().map(text).collect::<Result<_>>()?,
        }))
    }
}

pub(super) fn two_unreadable(first: &Context, second: &Context) -> Error {
    let message = format!(
        "the engine suggests what has either of the contexts {:?} and {:?}, and neither can be checked \
         in `_source`; ask for one of them, or store one category that joins the two",
        first.name, second.name
    );
    Error::new(ErrorKind::Unsupported, message)
}

/// Whether the input `text` of this source has every category.
pub(super) fn has_all(categories: &[Category], source: &str, text: &str) -> Result<bool> {
    let Some(first) = categories.first() else {
        return Ok(true);
    };
    let source = Tree::parse(source).map_err(Error::decode)?;
    let is_among = |found: Vec<&Tree<'_>>, values: &[String]| {
        let mut texts = found.into_iter().filter_map(Tree::text);
        texts.any(|found| values.iter().any(|value| *value == found))
    };
    let is_from_path = |category: &Category| {
        let found = category.path.map(|node| values_at(&source, &node.segments));
        is_among(found.unwrap_or_default(), &category.values)
    };
    let stated = Vec::from_iter(categories.iter().filter(|category| !is_from_path(category)));
    let has_them = |entry: &Tree<'_>| {
        // The engine cuts an input at `max_input_length`.
        let mut inputs = values_at(entry, &["input"])
            .into_iter()
            .filter_map(Tree::text);
        let is_cut = || text.encode_utf16().count() as u64 >= longest_input(first.field);
        inputs.any(|input| input == text || input.starts_with(text) && is_cut())
            && stated.iter().all(|category| {
                is_among(
                    values_at(entry, &["contexts", &category.name]),
                    &category.values,
                )
            })
    };
    Ok(stated.is_empty()
        || values_at(&source, &first.field.segments)
            .into_iter()
            .any(has_them))
}

fn longest_input(field: &Node) -> u64 {
    let stated = field.parameters.get("max_input_length");
    stated.and_then(|length| length.as_u64()).unwrap_or(50)
}

/// Every value under these keys, through any lists and dotted keys on the way.
fn values_at<'t, 'a>(json: &'t Tree<'a>, path: &[&str]) -> Vec<&'t Tree<'a>> {
    match json {
        Tree::List(items) => items
            .iter()
            .flat_map(|item| values_at(item, path))
            .collect(),
        _ if path.is_empty() => vec![json],
        Tree::Scalar(_) => Vec::new(),
        Tree::Object(entries) => {
            let below = |(key, value): &'t (String, Tree<'a>)| {
                let length = (1..=path.len()).find(|&length| path[..length].join(".") == *key)?;
                Some(values_at(value, &path[length..]))
            };
            entries.iter().filter_map(below).flatten().collect()
        }
    }
}
