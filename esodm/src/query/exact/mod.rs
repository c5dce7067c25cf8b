//! Queries on exact values, ranges and places.

pub(super) mod geo;
pub(super) mod key;
pub(super) mod lookup;
pub(super) mod pattern;
pub(super) mod range;
pub(super) mod term;
