//! The operations on types with `#[es(tenant)]`.

models!(tenant);

const KEEPS_IDS: bool = false;

#[path = "operations/mod.rs"]
mod operations;
pub use operations::*;
