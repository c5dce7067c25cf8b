//! Aggregations that compute numbers, from fields or from other aggregations.

pub(super) mod builder;
pub(super) mod matrix;
pub(super) mod numbers;
pub(super) mod pipeline;
pub(super) mod scripted;
pub(super) mod statistics;
