//! Rankings beside their judgments.

use std::fmt::{self, Write};

use super::judgments::Judged;
use super::{Judgments, Metric, Run};
use crate::ordering::Order;

/// How many queries a message lists.
pub(super) const LISTED: usize = 10;

/// What a search found for some [`Judgments`], to be measured in any way. It prints as its usual figures.
#[derive(Debug, Clone)]
#[must_use]
pub struct Evaluation {
    pub(super) judgments: Judgments,
    pub(super) run: Run,
}

impl Evaluation {
    /// The mean over all queries, or 0 if there is none.
    pub fn mean(&self, metric: Metric) -> f64 {
        mean(self.by_query(metric).map(|(_, value)| value))
    }

    /// Each query's id and figure.
    pub fn by_query(&self, metric: Metric) -> impl ExactSizeIterator<Item = (&str, f64)> {
        self.measured(metric)
            .map(|(query, value)| (query.id.as_str(), value))
    }

    /// The rankings, to keep as a file and compare with later.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// # Panics
    /// If the mean is below `least`, with the queries that did worst.
    #[track_caller]
    pub fn assert_at_least(&self, metric: Metric, least: f64) {
        let mean = self.mean(metric);
        assert!(
            mean + ROUNDING >= least,
            "{metric} is {mean:.4}, and must be at least {least}; these queries did worst:{}",
            self.worst(metric)
        );
    }

    pub(super) fn measured(&self, metric: Metric) -> impl ExactSizeIterator<Item = (&Judged, f64)> {
        let queries = self.judgments.queries.iter();
        queries.map(move |query| (query, metric.of(self.run.ranking(&query.id), &query.grades)))
    }

    fn worst(&self, metric: Metric) -> String {
        let (mut all, mut text) = (Vec::from_iter(self.measured(metric)), String::new());
        all.order_by(|(_, one), (_, other)| one.total_cmp(other));
        for (query, value) in all.into_iter().take(LISTED) {
            let first = Vec::from_iter(self.run.ranking(&query.id).iter().take(3));
            _ = write!(
                text,
                "\n  {value:.4} {:?}, which first found {first:?}",
                query.text
            );
        }
        text
    }
}

/// Figures that differ by less are the same one, summed in another order.
pub(super) const ROUNDING: f64 = 1e-9;

pub(super) fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len().max(1) as f64;
    values.fold(0.0, |sum, value| sum + value) / count
}

impl fmt::Display for Evaluation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for metric in [
            Metric::Ndcg(10),
            Metric::Mrr,
            Metric::Recall(10),
            Metric::Precision(10),
        ] {
            write!(f, "{metric} {:.3}  ", self.mean(metric))?;
        }
        write!(f, "of {} queries", self.judgments.len())
    }
}
