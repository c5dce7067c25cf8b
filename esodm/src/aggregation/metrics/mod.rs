//! Aggregations that compute numbers, from fields or from other aggregations.

pub(super) mod builder;
pub(super) mod numbers;
pub(super) mod pipeline;
pub(super) mod statistics;
