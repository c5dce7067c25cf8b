//! Fetching some of a document's fields.

mod row;
pub(crate) mod select;
mod selection;

pub(crate) use row::Computed;
pub use row::Row;
pub use selection::Selection;
