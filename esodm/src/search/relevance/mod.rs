//! Rankings beyond the query: vectors, fusion, collapsing and rescoring.

pub(super) mod knn;
pub(super) mod reranking;
