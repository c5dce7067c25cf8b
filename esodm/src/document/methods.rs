//! The trait that carries a document's methods.

use crate::mapping::Model;
use crate::{Result, wire};

/// A struct or tagged enum that is stored in an index. `#[derive(Document)]` implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a document",
    note = "add `#[derive(Document)]` and `#[es(index = \"…\")]` to it"
)]
pub trait Document: Model {
    /// The [`Field`](crate::Field) handles, in a struct of the same shape as this one.
    fn fields() -> &'static Self::Fields<Self> {
        Self::__schema().root.handles(Self::__fields)
    }

    /// The mapping, `{"dynamic": …, "properties": …}`, in Elasticsearch's spelling.
    fn mapping() -> serde_json::Value {
        Self::__schema().mapping()
    }

    /// The index settings that the type declares, its analysis included.
    fn settings() -> serde_json::Value {
        Self::__schema().settings()
    }

    /// Checks the declared rules and what the engine would reject. Every write does this too.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation), whose [`violations`](crate::Error::violations)
    /// lists every broken rule with its path.
    fn validate(&self) -> Result<()> {
        wire::encode_document(self, &mut Vec::new())
    }
}
