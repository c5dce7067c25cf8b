//! Two searches, query by query.

use std::fmt;

use serde::Serialize;

use super::evaluation::{LISTED, ROUNDING, mean};
use super::{Evaluation, Metric};
use crate::Error;
use crate::ordering::Order;

/// How a search does beside an earlier one. It prints as the two means and the queries that lost most.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// What was measured.
    pub metric: Metric,
    /// The earlier search's mean.
    pub before: f64,
    /// The later one's.
    pub after: f64,
    /// The queries that got worse, the greatest loss first.
    pub worse: Vec<QueryChange>,
    /// Those that got better, the greatest gain first.
    pub better: Vec<QueryChange>,
}

/// One query of a [`Comparison`].
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct QueryChange {
    /// Its id in the judgments.
    pub id: String,
    /// What was searched for.
    pub text: String,
    /// Its figure in the earlier search.
    pub before: f64,
    /// Its figure in the later one.
    pub after: f64,
}

// No figure is ever NaN.
impl Eq for Comparison {}
impl Eq for QueryChange {}

impl Evaluation {
    /// Compares it with an earlier search, whose rankings are measured by this one's judgments.
    pub fn compare_with(&self, earlier: &Self, metric: Metric) -> Comparison {
        let changes = self.measured(metric).map(|(query, after)| QueryChange {
            id: query.id.clone(),
            text: query.text.clone(),
            before: metric.of(earlier.run.ranking(&query.id), &query.grades),
            after,
        });
        let mut changes = Vec::from_iter(changes);
        let before = mean(changes.iter().map(|change| change.before));
        let size = |change: &QueryChange| (change.after - change.before).abs();
        changes.retain(|change| size(change) > ROUNDING);
        changes.order_by(|one, other| size(other).total_cmp(&size(one)));
        let (worse, better) = changes
            .into_iter()
            .partition(|change| change.after < change.before);
        Comparison {
            metric,
            before,
            after: self.mean(metric),
            worse,
            better,
        }
    }
}

impl Comparison {
    /// Whether the mean fell by more than `tolerance`.
    pub fn fell_by_more_than(&self, tolerance: f64) -> bool {
        self.before - self.after > tolerance + ROUNDING
    }

    /// # Panics
    /// If the mean fell by more than `tolerance`, with the queries that lost most.
    #[track_caller]
    pub fn assert_no_worse(&self, tolerance: f64) {
        assert!(!self.fell_by_more_than(tolerance), "{self}");
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            metric,
            before,
            after,
            worse,
            better,
        } = self;
        let (better, count) = (better.len(), worse.len());
        write!(
            f,
            "{metric} went from {before:.4} to {after:.4}; {better} queries got better and {count} worse"
        )?;
        let mut listed = worse.iter().take(LISTED);
        listed.try_for_each(|query| {
            write!(
                f,
                "\n  {:.4} -> {:.4} {:?}",
                query.before, query.after, query.text
            )
        })
    }
}

impl Error {
    /// How the new index did, if a [`Gate`](super::Gate) stopped this migration.
    pub fn relevance(&self) -> Option<&Comparison> {
        self.detail()
    }
}
