//! Queries on exact values, ranges and places.

pub(crate) mod comparison;
mod date_line;
pub(crate) mod dates;
pub(super) mod geo;
pub(super) mod key;
pub(super) mod lookup;
pub(super) mod pattern;
pub(crate) mod presence;
pub(super) mod range;
pub(super) mod term;
