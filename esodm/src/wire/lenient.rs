//! Mending what other tools wrote. The engine accepts many spellings for one mapping and keeps
//! the source as it came; serde reads one.

use super::convert::{is_point, load_date};
use crate::Violations;
use crate::json::{Tree, exact_float, quote};
use crate::model::mapping::description::{Adapter, Repr};
use crate::model::mapping::{Node, flag};

/// Respells a stored value as esodm would have stored it. `depth` lists should wrap its leaves.
pub(super) fn mend(node: &Node, depth: u8, json: &str) -> Result<String, String> {
    let mut failures = Violations::new();
    let tree = value(node, depth, Tree::parse(json)?, &mut failures);
    failures.nest(0, node.path);
    match failures.into_result() {
        Ok(()) => Ok(tree.to_string()),
        Err(failures) => Err(failures.to_string()),
    }
}

/// Only the Rust type knows what shape its values have.
fn is_opaque(node: &Node) -> bool {
    node.mapping().repr == Repr::Unknown && node.mapping().adapter.is_none()
}

fn value<'a>(node: &Node, depth: u8, tree: Tree<'a>, failures: &mut Violations) -> Tree<'a> {
    if node.property.reader.is_some() || depth == 0 && is_opaque(node) {
        return tree;
    }
    if depth > 0 {
        return list(node, depth, tree, failures);
    }
    let mut leaves = Vec::new();
    flatten(node, tree, false, &mut leaves);
    if leaves.len() > 1 {
        let message = format!(
            "has {} values, and the field holds one; make it a `Vec`",
            leaves.len()
        );
        failures.add("", "shape", message);
    }
    leaves
        .pop()
        .map_or(Tree::NULL, |only| leaf(node, only, failures))
}

fn list<'a>(node: &Node, depth: u8, tree: Tree<'a>, failures: &mut Violations) -> Tree<'a> {
    let mapping = node.mapping();
    if tree.is_null() {
        let stays_none = mapping.optional && depth == node.depth;
        return if stays_none {
            tree
        } else {
            Tree::List(Vec::new())
        };
    }
    let mut items = Vec::new();
    match tree {
        Tree::List(outer) if depth > 1 || is_opaque(node) => items = outer,
        // Here the coordinates are the list.
        Tree::List(numbers) if mapping.repr == Repr::Float && is_point(node, &numbers) => {
            items = numbers
        }
        tree => flatten(node, tree, mapping.optional_items, &mut items),
    }
    let mended = items.into_iter().enumerate().map(|(position, item)| {
        let earlier = failures.len();
        let item = value(node, depth - 1, item, failures);
        failures.nest_item(earlier, position);
        item
    });
    let kept = mended.filter(|item| mapping.optional_items || !item.is_null());
    Tree::List(kept.collect())
}

/// Collects the values that the engine would index, at whatever depth.
fn flatten<'a>(node: &Node, tree: Tree<'a>, keep_nulls: bool, leaves: &mut Vec<Tree<'a>>) {
    match tree {
        Tree::List(items) if !is_point(node, &items) => {
            for item in items {
                flatten(node, item, keep_nulls, leaves);
            }
        }
        tree if keep_nulls || !tree.is_null() => leaves.push(tree),
        _ => {}
    }
}

fn leaf<'a>(node: &Node, tree: Tree<'a>, failures: &mut Violations) -> Tree<'a> {
    match tree {
        Tree::Object(entries) if node.mapping().repr == Repr::Struct => {
            object(node, entries, failures)
        }
        Tree::Object(bounds) if node.engine_type.ends_with("_range") => {
            let bounds = bounds.into_iter();
            Tree::Object(
                bounds
                    .map(|(name, bound)| (name, leaf(node, bound, failures)))
                    .collect(),
            )
        }
        Tree::Object(mut parts) if node.mapping().repr == Repr::Point => {
            for (_, part) in parts
                .iter_mut()
                .filter(|(name, _)| name == "lat" || name == "lon")
            {
                if let Some(degrees) = part.text().and_then(|text| exact_float(&text)) {
                    *part = Tree::verbatim(degrees.to_string());
                }
            }
            Tree::Object(parts)
        }
        _ if node.conversion.is_some() || tree.is_null() => tree,
        _ => match scalar(node, &tree) {
            Ok(Some(json)) => Tree::verbatim(json),
            Ok(None) => tree,
            Err(why) => {
                failures.add("", "shape", why);
                tree
            }
        },
    }
}

/// The engine's coercions: numbers and booleans may be quoted, and an empty string is no number.
fn scalar(node: &Node, tree: &Tree<'_>) -> Result<Option<String>, String> {
    let mapping = node.mapping();
    if let (Some(Adapter::Date(codec)), Some(_)) = (mapping.adapter, &node.date_format) {
        return load_date(node, codec, tree).map(Some);
    }
    let Some(text) = tree.text() else {
        return Ok(None);
    };
    Ok(match (mapping.repr, text.trim()) {
        (Repr::Text, _) if !tree.is_string() => Some(quote(&text)),
        (Repr::Integer | Repr::Float, "") => Some("null".into()),
        (Repr::Integer, text) => Some(integer(text).ok_or("is not an integer")?),
        (Repr::Float, text) => Some(exact_float(text).ok_or("is not a number")?.to_string()),
        (Repr::Boolean, "true") => Some("true".into()),
        (Repr::Boolean, "false" | "") => Some("false".into()),
        (Repr::Boolean, _) => return Err("is not a boolean".into()),
        _ => None,
    })
}

/// A fraction is cut off, as the engine did when it indexed the value.
fn integer(text: &str) -> Option<String> {
    let number = exact_float(text)?;
    let digits = text
        .split('.')
        .next()
        .filter(|_| !text.contains(['e', 'E']));
    let whole = digits.and_then(|digits| digits.parse().ok());
    Some(whole.unwrap_or(number as i128).to_string())
}

type Entries<'a> = Vec<(String, Tree<'a>)>;

fn object<'a>(node: &Node, entries: Entries<'a>, failures: &mut Violations) -> Tree<'a> {
    let mut entries = expand_dots(node, join_dots(node, entries));
    for child in &node.properties {
        let given = entries.iter().position(|(key, _)| key == child.name);
        let stored = given.map(|position| entries.remove(position).1);
        let defaulted = child.has(flag::DEFAULT | flag::ID | flag::UNWRITTEN);
        let holds_nothing = child.depth > 0 || child.mapping().repr == Repr::Map;
        let needs_filling = holds_nothing && !defaulted && !child.mapping().optional;
        let Some(stored) = stored.or(needs_filling.then_some(Tree::NULL)) else {
            continue;
        };
        let earlier = failures.len();
        let mended = value(child, child.depth, stored, failures);
        failures.nest(earlier, child.name);
        match mended {
            // To the engine, null and absent are one.
            _ if mended.is_null() && defaulted && !child.mapping().optional => {}
            _ if mended.is_null() && needs_filling => {
                entries.push((child.name.into(), Tree::Object(Vec::new())));
            }
            _ => entries.push((child.name.into(), mended)),
        }
    }
    Tree::Object(entries)
}

/// The child that a key such as `shop.city` leads into, and the rest of the key.
pub(crate) fn dotted_child<'k>(node: &Node, key: &'k str) -> Option<(&'static Node, &'k str)> {
    let mut children = node.properties.iter();
    children.find_map(|&child| {
        let rest = key.strip_prefix(child.name)?.strip_prefix('.')?;
        let holds_keys = matches!(child.mapping().repr, Repr::Struct | Repr::Map | Repr::Point)
            || matches!(child.engine_type, "object" | "nested" | "flattened");
        holds_keys.then_some((child, rest))
    })
}

/// Whether a key is the start of a field's dotted name, as `host` is of `host.name`.
pub(super) fn opens_dotted(node: &Node, key: &str) -> bool {
    let mut rests = node
        .properties
        .iter()
        .filter_map(|child| child.name.strip_prefix(key));
    rests.any(|rest| rest.starts_with('.'))
}

fn join_dots<'a>(node: &Node, entries: Entries<'a>) -> Entries<'a> {
    let join = |(key, value): (String, Tree<'a>)| match value {
        Tree::Object(inner) if node.child(&key, &mut 0).is_none() && opens_dotted(node, &key) => {
            let inner = inner
                .into_iter()
                .map(|(rest, value)| (format!("{key}.{rest}"), value));
            join_dots(node, inner.collect())
        }
        value => vec![(key, value)],
    };
    entries.into_iter().flat_map(join).collect()
}

fn expand_dots<'a>(node: &Node, entries: Entries<'a>) -> Entries<'a> {
    let is_dotted =
        |key: &str| node.child(key, &mut 0).is_none() && dotted_child(node, key).is_some();
    let (dotted, mut plain): (Entries<'a>, Entries<'a>) =
        entries.into_iter().partition(|(key, _)| is_dotted(key));
    for (key, value) in dotted {
        let Some((child, rest)) = dotted_child(node, &key) else {
            continue;
        };
        let entry = (rest.to_owned(), value);
        match plain.iter_mut().find(|(key, _)| key == child.name) {
            Some((_, Tree::Object(inner))) => inner.push(entry),
            Some((_, other)) => {
                *other = Tree::List(vec![
                    std::mem::replace(other, Tree::NULL),
                    Tree::Object(vec![entry]),
                ]);
            }
            None => plain.push((child.name.into(), Tree::Object(vec![entry]))),
        }
    }
    plain
}
