//! One change without its types, and the changes that cannot be made.

use super::arithmetic::Sum;
use crate::model::mapping::{Node, Schema, flag};
use crate::{Error, Result};

#[derive(Debug, Clone)]
pub(super) struct Change {
    pub(super) node: &'static Node,
    pub(super) action: PatchAction,
}

/// Values are JSON text, as the field stores them.
#[derive(Debug, Clone)]
pub(super) enum PatchAction {
    /// `None` takes the key out of the source.
    Set(Option<String>),
    Merge(String),
    Add(Sum),
    Append {
        items: String,
        unique: bool,
    },
    Remove(String),
}

impl PatchAction {
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Set(None) => "clear",
            Self::Set(Some(_)) => "set",
            Self::Merge(_) => "merge",
            Self::Add(_) => "increment",
            Self::Append { .. } => "append",
            Self::Remove(_) => "remove",
        }
    }
}

impl Change {
    /// Refuses a change that would leave the document at odds with its model or its address.
    pub(super) fn check(&self, schema: &Schema) -> Result<()> {
        let node = self.node;
        let is_opaque = |node: &Node| node.mapping().guard.opaque;
        let why = if node.is_subfield {
            "it is a multi-field, which is not stored; patch its parent"
        } else if node.inside_list {
            "it lies inside a list; `set` the whole list, or use `modify`"
        } else if node.has(flag::ID) {
            "it is the id; save a copy under the new id and delete this one"
        } else if node.has(flag::TENANT) {
            "it is the tenant; save a copy for the other tenant and delete this one"
        } else if node.engine_type == "join" && node.has_tenant_in_ids {
            "its parent is stored with the tenant; save the whole document, or use `modify`"
        } else if node.has(flag::ROUTING) || node.engine_type == "join" && schema.routing.is_none()
        {
            "it decides the document's shard; delete the document and save it again"
        } else if node.has(flag::UNWRITTEN) {
            "it is never stored"
        } else if node.mapping().embedded.is_some() {
            "it follows the texts that it is made from; patch those"
        } else if schema.embeds(node) && !matches!(self.action, PatchAction::Set(_)) {
            "its new text must be embedded; `set` the whole value, or use `modify`"
        } else if is_opaque(node) && !matches!(self.action, PatchAction::Set(_)) {
            "only Rust code can check its rules; `set` the whole value, or use `modify`"
        } else if self.parents(schema).any(is_opaque) {
            "only Rust code can check the rules of the object around it; `set` that, or use `modify`"
        } else {
            return Ok(());
        };
        Err(Error::invalid(format!(
            "`{}` cannot be patched: {why}",
            node.path
        )))
    }

    /// The objects around the field, outermost first.
    pub(super) fn parents(&self, schema: &Schema) -> impl Iterator<Item = &'static Node> {
        let names = self
            .node
            .segments
            .split_last()
            .map_or(&[][..], |(_, names)| names);
        names.iter().scan(schema.root, |parent, name| {
            *parent = parent.child(name, &mut 0)?;
            Some(*parent)
        })
    }

    /// How many of the parents must be stored already. Making an absent one with this field alone
    /// would leave out fields that it cannot be read without.
    pub(super) fn required_parents(&self, schema: &Schema) -> usize {
        let (mut may_be_absent, mut required) = (false, 0);
        for (depth, parent) in self.parents(schema).enumerate() {
            may_be_absent |= parent.mapping().optional || parent.has(flag::DEFAULT);
            let next = self.node.segments.get(depth + 1);
            let is_needed = |sibling: &&Node| {
                Some(&sibling.name) != next
                    && !sibling.mapping().optional
                    && !sibling.has(flag::DEFAULT | flag::UNWRITTEN)
            };
            if may_be_absent && (self.only_removes() || parent.properties.iter().any(is_needed)) {
                required = depth + 1;
            }
        }
        required
    }

    /// Whether it has nothing to do where the field is absent.
    pub(super) fn only_removes(&self) -> bool {
        matches!(self.action, PatchAction::Set(None) | PatchAction::Remove(_))
    }
}
