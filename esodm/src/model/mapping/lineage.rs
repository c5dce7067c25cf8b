//! A join of three or more generations in a type that has no routing field.
//!
//! A family must share a shard. A child is routed by its parent's id, which is enough only if that
//! parent has none of its own.

use serde::Deserialize;

use super::Node;
use crate::json::{self, RawObject};

#[derive(Debug)]
pub(crate) struct Lineage {
    pub(crate) field: &'static Node,
    /// The relations whose parent is a child too.
    deep: Vec<String>,
}

/// What a source says about its parent.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Descent {
    /// It has no parent, or one that the routing by id reaches.
    Shallow,
    /// Its parent, with this id, is a child.
    From(String),
}

impl Lineage {
    pub(super) fn of(root: &'static Node) -> Option<Self> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum Children {
            One(String),
            Several(Vec<String>),
        }
        let mut all = root.descendants().into_iter();
        let field = all.find(|node| node.engine_type == "join")?;
        let children = |value| match Children::deserialize(value) {
            Ok(Children::One(name)) => vec![name],
            Ok(Children::Several(names)) => names,
            Err(_) => Vec::new(),
        };
        let relations = field.parameters.get("relations")?.as_object()?;
        let every_child = Vec::from_iter(relations.values().flat_map(children));
        let of_children = relations
            .iter()
            .filter(|(parent, _)| every_child.contains(parent));
        let deep = Vec::from_iter(of_children.flat_map(|(_, value)| children(value)));
        (!deep.is_empty()).then_some(Self { field, deep })
    }

    /// No document has more ancestors than this between itself and its family's head.
    pub(crate) fn most_steps(&self) -> usize {
        self.deep.len()
    }

    pub(crate) fn descent(&self, source: &[u8]) -> Descent {
        let parent = || {
            let source = RawObject::parse(std::str::from_utf8(source).ok()?).ok()?;
            let join = source.find(&self.field.segments).ok()??;
            let join = RawObject::parse(&join).ok()?;
            let is_deep = self.deep.contains(&json::unquoted(join.get("name")?));
            join.get("parent").filter(|_| is_deep).map(json::unquoted)
        };
        parent().map_or(Descent::Shallow, Descent::From)
    }
}
