//! Field handles: typed paths into a document's mapping.
//!
//! The operations on a handle live with what they build: queries, aggregations and patches.

mod arg;
pub mod capability;
mod handle;
mod values;

pub use arg::Arg;
pub use handle::{Field, In, Parent, Subfields};
