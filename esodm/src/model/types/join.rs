//! The value of a join field.

use serde::{Deserialize, Serialize};

use crate::model::mapping::{FieldType, IdArg, kind};

/// A document's place in a parent and child relation.
///
/// Mark the field `#[es(join, relations(question = "answer"))]`. A child is routed by its parent's
/// id unless the document has a `routing` field. Without one, a grandchild's write first looks up how
/// its parent is routed.
///
/// ```
/// use esodm::{Join, prelude::*};
///
/// #[derive(Serialize, Deserialize, Document)]
/// #[es(index = "posts")]
/// struct Post {
///     #[es(join, relations(question = "answer"))]
///     relation: Join,
/// }
///
/// let answer = Post { relation: Join::child("answer", 17) };
/// assert_eq!(answer.relation.parent_id(), Some("17"));
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "StoredJoin")]
pub struct Join {
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    parent: Option<String>,
}

impl Join {
    /// A document at the top of the relation.
    pub fn parent(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            parent: None,
        }
    }

    /// A child of the document with this id.
    pub fn child<M>(name: impl Into<String>, parent_id: impl IdArg<M>) -> Self {
        Self {
            name: name.into(),
            parent: Some(parent_id.id_text()),
        }
    }

    /// The document's side of the relation.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The parent's id, for a child.
    pub fn parent_id(&self) -> Option<&str> {
        self.parent.as_deref()
    }

    pub(crate) fn strip_prefix(&mut self, prefix: &str) {
        if let Some(parent) = self.parent.as_mut().filter(|id| id.starts_with(prefix)) {
            parent.drain(..prefix.len());
        }
    }
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "a relation's name, or an object with `name` and `parent`"
)]
enum StoredJoin {
    Name(String),
    Whole {
        name: String,
        parent: Option<String>,
    },
    Numbered {
        name: String,
        parent: serde_json::Number,
    },
}

impl From<StoredJoin> for Join {
    fn from(spelling: StoredJoin) -> Self {
        match spelling {
            StoredJoin::Name(name) => Self::parent(name),
            StoredJoin::Whole { name, parent } => Self { name, parent },
            StoredJoin::Numbered { name, parent } => Self::child(name, parent.to_string()),
        }
    }
}

#[diagnostic::do_not_recommend]
impl FieldType for Join {
    type Leaf = Self;
    type Kind = kind::Join;
}
