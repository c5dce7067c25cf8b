//! Queries on analysed text.

pub(super) mod intervals;
pub(super) mod more_like_this;
pub(super) mod multi_field;
pub(super) mod one_field;
pub(super) mod span;
pub(super) mod syntax;
