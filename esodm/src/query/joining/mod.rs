//! Queries that reach nested objects, children and parents.

pub(super) mod inner_hits;
pub(super) mod nested;
pub(super) mod parent_child;
