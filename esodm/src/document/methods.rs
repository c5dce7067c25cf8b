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

    /// Creates the index, or updates it in place. Call it at every start: it is idempotent and safe to race.
    ///
    /// A new index is numbered and sits behind an alias of the type's name. An index or alias that
    /// exists is adopted. Computed names and data streams get an index template. With
    /// `managed = false` it only checks that the index exists.
    ///
    /// # Errors
    /// [`MappingMismatch`](crate::ErrorKind::MappingMismatch), with the diff, if a change needs a migration.
    fn init(es: &crate::Client) -> crate::index::Call<()> {
        crate::index::calls::init(es, Self::__schema())
    }

    /// Compares the type with its live index, and changes nothing.
    fn plan(es: &crate::Client) -> crate::index::Call<crate::index::Plan> {
        crate::index::calls::plan(es, Self::__schema())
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
