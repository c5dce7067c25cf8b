//! Queries that change scores.

pub(super) mod function_score;
pub(super) mod rank;
