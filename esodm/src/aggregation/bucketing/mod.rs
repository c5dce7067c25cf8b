//! Aggregations that put documents in buckets.

pub(super) mod buckets;
pub(super) mod composite;
pub(super) mod filters;
pub(super) mod geo;
pub(super) mod grouping;
pub(super) mod histogram;
pub(super) mod multi_bucket;
pub(super) mod ranges;
pub(super) mod scope;
pub(super) mod terms;
