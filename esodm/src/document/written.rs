//! What the engine says of a write that it took.

use crate::Version;
use crate::write::Effect;

/// The outcome of a save, an insert or an update.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Written {
    pub(crate) index: String,
    pub(crate) id: String,
    pub(crate) version: Option<Version>,
    pub(crate) effect: Effect,
}

impl Written {
    /// The document's id, which esodm made if the document had none.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The index that holds it, and not an alias of that.
    pub fn index(&self) -> &str {
        &self.index
    }

    /// The token that guards a next write, unless the engine gave none.
    pub fn version(&self) -> Option<Version> {
        self.version
    }

    /// Whether the id was new.
    pub fn is_created(&self) -> bool {
        self.effect == Effect::Created
    }

    /// `false` if an update found that it had nothing to change.
    pub fn is_changed(&self) -> bool {
        self.effect != Effect::Noop
    }
}
