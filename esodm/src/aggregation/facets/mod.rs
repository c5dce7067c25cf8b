//! Counts that a user narrows a search by.

pub(super) mod builder;
pub(super) mod kinds;
pub(super) mod recount;
pub(super) mod selection;
