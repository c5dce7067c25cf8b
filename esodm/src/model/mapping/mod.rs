//! How Rust types map to an index. Nothing here does I/O.
//!
//! The derives emit `const` [`Mapping`] descriptions. A [`Schema`] resolves a document's
//! description into a tree of [`Node`]s, which handles, the wire format and `init` all follow.

pub mod analysis;
pub(crate) mod compatibility;
mod conversion;
mod date_format;
pub(crate) mod description;
pub(crate) mod diff;
pub(crate) mod embedded;
pub(crate) mod embeddings;
mod excluded;
pub(crate) mod field_type;
mod id;
pub mod kind;
mod limit;
mod lineage;
mod model;
mod node;
pub(crate) mod overlap;
mod pattern;
pub(crate) mod recipe;
mod schema;
pub(crate) mod searched;
pub(crate) mod tenancy;
pub(crate) mod writer;

pub(crate) use analysis::Analysis;
pub(crate) use conversion::Conversion;
pub(crate) use date_format::{DateFormat, early_seconds};
pub use description::{Mapping, flag};
pub(crate) use embeddings::{Embeddings, Vectors};
pub(crate) use excluded::{Excluded, Recovery};
pub use field_type::{FieldType, Object};
pub use id::{Id, IdArg, IdField};
pub(crate) use limit::{LONGEST_ID, LONGEST_KEYWORD, Limit};
pub(crate) use lineage::{Descent, Lineage};
pub use model::{Hooks, Metadata, Model, Roles};
#[cfg(any(feature = "cli", feature = "web"))]
pub(crate) use node::ValueForm;
pub use node::{Members, Node};
pub(crate) use pattern::matches_pattern;
pub use schema::{Declaration, Limits, Naming, Schema};
pub(crate) use tenancy::{Tenancy, Tenant};
