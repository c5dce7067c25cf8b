//! What a projection asks the engine for.

use crate::field::Field;
use crate::model::mapping::{Node, flag};
use crate::patch::Root;
use crate::{Error, Result};

/// The paths, scripts and metadata to fetch.
#[derive(Debug, Default)]
pub struct Selection {
    paths: Vec<String>,
    pub(super) scripts: Vec<(&'static str, &'static str)>,
    pub(super) has_version: bool,
    refused: Option<Error>,
}

impl Selection {
    /// Asks for a stored field.
    pub fn field<S: Root, T, K>(&mut self, field: Field<S, T, K>) {
        self.node(field.node);
    }

    /// Asks for a script's value.
    pub fn script(&mut self, name: &'static str, source: &'static str) {
        self.scripts.push((name, source));
    }

    /// Asks for the lock token.
    pub fn version(&mut self) {
        self.has_version = true;
    }

    fn node(&mut self, node: &Node) {
        let why = if node.inside_list {
            "it lies inside a list; select the whole list"
        } else if node.is_subfield || node.has(flag::UNWRITTEN) {
            "it is indexed but not stored"
        } else if node.has(flag::VARIANT) {
            "it is a variant; select its fields"
        } else {
            return self.stored(node);
        };
        let error = Error::invalid(format!("`{}` cannot be selected: {why}", node.path));
        self.refused.get_or_insert(error);
    }

    fn stored(&mut self, node: &Node) {
        if !node.property.is_group() {
            self.paths.push(node.segments.join("."));
        } else if node.members.is_empty() && node.has(flag::FLATTEN) {
            // A flattened map may have any key.
            self.paths
                .push([&node.segments[..], &["*"]].concat().join("."));
        } else {
            node.members.iter().for_each(|member| self.stored(member));
        }
    }

    pub(crate) fn paths(&self) -> Result<&[String]> {
        self.refused.clone().map_or(Ok(&self.paths), Err)
    }
}
