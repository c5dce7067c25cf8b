//! Queries that change scores.

pub(super) mod function_score;
mod pinned;
pub(super) mod rank;
