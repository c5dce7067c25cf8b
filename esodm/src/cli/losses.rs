//! What reading a record would drop without a word: a value that has no field, or an integer's fraction.

use std::collections::BTreeMap;

use crate::json::{self, DEEPEST, RawObject};
use crate::model::mapping::description::Repr;
use crate::model::mapping::{Node, flag};
use crate::{Result, Violations, wire};

pub(super) const NO_FIELD: &str = "is not a field of the model";

/// Whether plain serde would find all the values too. It skips a dotted key as unknown.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Keys {
    Plain,
    Dotted,
}

pub(super) fn check(root: &Node, entries: &RawObject<'_>, ignore_unknown: bool) -> Result<Keys> {
    let mut walk = Walk {
        ignore_unknown,
        depth: 0,
        keys: Keys::Plain,
        losses: Violations::new(),
    };
    walk.object(root, entries);
    walk.losses.into_result()?;
    Ok(walk.keys)
}

struct Walk {
    ignore_unknown: bool,
    depth: usize,
    keys: Keys,
    losses: Violations,
}

impl Walk {
    fn value(&mut self, node: &Node, json: &str) {
        if node.property.reader.is_some() || self.depth > DEEPEST {
            return;
        }
        self.depth += 1;
        match node.mapping().repr {
            Repr::Struct | Repr::Integer if json.starts_with('[') => {
                let items = json::items(json).unwrap_or_default();
                for (position, item) in items.into_iter().enumerate() {
                    let earlier = self.losses.len();
                    self.value(node, item);
                    self.losses.nest_item(earlier, position);
                }
            }
            // Reading names what is not an object.
            Repr::Struct => self.object(node, &json::parse(json).unwrap_or_default()),
            Repr::Integer if has_fraction(json) => {
                self.losses.add("", "integer", "is not an integer")
            }
            _ => {}
        }
        self.depth -= 1;
    }

    fn object(&mut self, node: &Node, entries: &RawObject<'_>) {
        let mut shape = Shape::default();
        shape.add(node, entries);
        let mut dotted = BTreeMap::<_, (_, RawObject<'_>)>::new();
        for (key, json) in entries.iter() {
            let earlier = self.losses.len();
            let inner = || {
                let (inner, rest) = wire::dotted_child(node, key)?;
                Some((shape.field(inner.name)?, rest))
            };
            if let Some(field) = shape.field(key) {
                self.value(field, json);
            } else if let Some((inner, rest)) = inner() {
                let (_, entries) = dotted
                    .entry(inner.name)
                    .or_insert((inner, RawObject::default()));
                self.keys = Keys::Dotted;
                entries.push(rest, json);
            } else if !self.ignore_unknown && !shape.is_open {
                self.unknown(node.child(key, &mut 0), json);
            }
            self.losses.nest(earlier, key);
        }
        for (name, (inner, entries)) in dotted {
            if inner.mapping().repr == Repr::Struct && inner.property.reader.is_none() {
                let earlier = self.losses.len();
                self.object(inner, &entries);
                self.losses.nest(earlier, name);
            }
        }
    }

    /// `mapped` is the field of that name, if the mapping has one all the same.
    fn unknown(&mut self, mapped: Option<&Node>, json: &str) {
        let why = match mapped {
            None => NO_FIELD,
            // A table of several variants has a null in each column of the others.
            Some(_) if json == "null" => return,
            Some(field) if field.has(flag::UNREAD) => "is a field that the model skips",
            Some(_) => "is a field of another variant than the tag names",
        };
        let message = format!("{why}; pass `--ignore-unknown` to drop it");
        self.losses.add("", "unknown", message);
    }
}

/// The fields that one object is read into. Of an enum, they are those of the variant that it names.
#[derive(Default)]
struct Shape {
    fields: Vec<&'static Node>,
    /// A flattened map takes every other key.
    is_open: bool,
}

impl Shape {
    fn add(&mut self, node: &Node, entries: &RawObject<'_>) {
        let tag = node.members.last().filter(|_| node.mapping().buffered);
        // Without a tag every variant counts, and reading says that it is missing.
        let chosen = tag.and_then(|tag| json::parse::<String>(entries.get(tag.name)?).ok());
        for &member in &node.members {
            let is_other = member.has(flag::VARIANT)
                && chosen.as_ref().is_some_and(|chosen| chosen != member.name);
            match (member.property.is_group(), member.mapping().repr) {
                _ if is_other || member.has(flag::UNREAD) => {}
                (false, _) => self.fields.push(member),
                (true, Repr::Struct) => self.add(member, entries),
                (true, _) => self.is_open = true,
            }
        }
    }

    fn field(&self, name: &str) -> Option<&'static Node> {
        self.fields.iter().copied().find(|field| field.name == name)
    }
}

/// The digits are looked at too, since a large `f64` has no room for a fraction.
fn has_fraction(json: &str) -> bool {
    let text = json.trim_matches('"').trim();
    let decimals = text.split_once('.').filter(|_| !text.contains(['e', 'E']));
    text.parse::<f64>().is_ok_and(|number| {
        number.fract() != 0.0
            || decimals.is_some_and(|(_, digits)| digits.bytes().any(|digit| digit != b'0'))
    })
}
