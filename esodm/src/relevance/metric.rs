//! The measures of one ranking.

use crate::ordering::Order;
use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

/// The grade of each judged document. One of 1 or more is relevant.
pub(super) type Grades = BTreeMap<String, i32>;

/// A measure of a ranking, from 0 to 1. A number says how many of the first hits count, so fetch that many.
///
/// A document that is not judged counts as not relevant. It prints and serialises as `nDCG@10` does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Metric {
    /// The sum of each hit's grade over the logarithm of its rank, as a share of the best that can be had.
    /// trec_eval calls it `ndcg_cut`.
    Ndcg(usize),
    /// One over the rank of the first relevant hit: `recip_rank`.
    Mrr,
    /// The share of the relevant documents that are found: `recall`.
    Recall(usize),
    /// The share of the places that hold a relevant document: `P`.
    Precision(usize),
}

impl Metric {
    pub(super) fn of(self, ranking: &[String], grades: &Grades) -> f64 {
        let gains = ranking
            .iter()
            .map(|id| grades.get(id).map_or(0, |grade| (*grade).max(0)));
        let found = |first| gains.clone().take(first).filter(|gain| *gain > 0).count() as f64;
        let mut best = Vec::from_iter(grades.values().copied().filter(|grade| *grade > 0));
        let (part, whole) = match self {
            Self::Ndcg(first) => {
                best.order_by(|one, other| other.cmp(one));
                (
                    discounted(gains.take(first)),
                    discounted(best.into_iter().take(first)),
                )
            }
            Self::Mrr => (
                1.0,
                gains
                    .clone()
                    .position(|gain| gain > 0)
                    .map_or(0.0, |at| at as f64 + 1.0),
            ),
            Self::Recall(first) => (found(first), best.len() as f64),
            Self::Precision(first) => (found(first), first as f64),
        };
        if whole > 0.0 { part / whole } else { 0.0 }
    }
}

fn discounted(gains: impl Iterator<Item = i32>) -> f64 {
    (gains.zip(2..)).fold(0.0, |sum, (gain, rank)| {
        sum + f64::from(gain) / f64::from(rank).log2()
    })
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ndcg(first) => write!(f, "nDCG@{first}"),
            Self::Mrr => f.write_str("MRR"),
            Self::Recall(first) => write!(f, "recall@{first}"),
            Self::Precision(first) => write!(f, "precision@{first}"),
        }
    }
}

impl Serialize for Metric {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
