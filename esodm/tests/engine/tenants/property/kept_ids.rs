//! The operations on types with `#[es(tenant(keep_ids))]`.

models!(tenant(keep_ids));

const KEEPS_IDS: bool = true;

#[path = "operations/mod.rs"]
#[expect(clippy::duplicate_mod, reason = "the same text, for other types")]
mod operations;
pub use operations::*;
