//! The answer to a search.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::time::Duration;

use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use crate::model::mapping::{Model, Schema};
use crate::search::{Hit, Includes};
use crate::{Error, ErrorKind};

/// How many documents match.
///
/// The engines stop counting at 10,000 unless told to
/// [`track_total_hits`](crate::Search::track_total_hits). It equals a number only if it is exact.
///
/// It serialises as `{"exact": 42}`, `{"at_least": 10000}` or `{"about": 42}`, and will never have
/// another variant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Total {
    /// This many.
    Exact(u64),
    /// This many or more.
    AtLeast(u64),
    /// The engine's estimate of how many groups a collapsed search has.
    About(u64),
}

impl Total {
    /// The count, its lower bound or its estimate.
    pub fn value(self) -> u64 {
        let (Self::Exact(value) | Self::AtLeast(value) | Self::About(value)) = self;
        value
    }

    /// The count, if it is exact.
    pub fn exact(self) -> Option<u64> {
        self.is_exact().then_some(self.value())
    }

    /// Whether every match was counted.
    pub fn is_exact(self) -> bool {
        matches!(self, Self::Exact(_))
    }
}

impl PartialEq<u64> for Total {
    fn eq(&self, count: &u64) -> bool {
        self.exact() == Some(*count)
    }
}

/// Prints `42`, `10000+` for a lower bound, or `~42` for an estimate.
impl fmt::Display for Total {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exact(count) => write!(f, "{count}"),
            Self::AtLeast(count) => write!(f, "{count}+"),
            Self::About(count) => write!(f, "~{count}"),
        }
    }
}

/// The hits of one request, best first. It derefs to a slice of [`Hit`]s, and serialises as
/// `{"hits": […], "total": …}`.
#[derive(Debug, Clone)]
pub struct Hits<T> {
    pub(crate) hits: Vec<Hit<T>>,
    pub(crate) summary: Summary,
}

/// A reply without its hits.
#[derive(Debug, Clone)]
pub(crate) struct Summary {
    pub(crate) total: Total,
    /// In a search of several types, each type's share of the total.
    pub(crate) by_type: Vec<(&'static Schema, Total)>,
    pub(crate) max_score: Option<f32>,
    pub(crate) took: Duration,
    pub(crate) timed_out: bool,
    pub(crate) shards: u64,
    pub(crate) missing_shards: u64,
    pub(crate) missing_clusters: u64,
    pub(crate) failures: Vec<Error>,
    /// Why a search by meaning did without its model.
    pub(crate) model_failure: Option<Error>,
    pub(crate) aggregations: Option<Box<RawValue>>,
    pub(crate) suggest: Option<Box<RawValue>>,
    pub(crate) profile: Option<Box<RawValue>>,
    /// The latest id of the point in time or scroll.
    pub(crate) context_id: Option<String>,
}

impl Summary {
    pub(crate) fn new(total: Total, max_score: Option<f32>) -> Self {
        Self {
            total,
            by_type: Vec::new(),
            max_score,
            took: Duration::ZERO,
            timed_out: false,
            shards: 0,
            missing_shards: 0,
            missing_clusters: 0,
            failures: Vec::new(),
            model_failure: None,
            aggregations: None,
            suggest: None,
            profile: None,
            context_id: None,
        }
    }

    /// Takes in what another reply of the same call says, apart from its total and its best score.
    pub(crate) fn absorb(&mut self, other: Self) {
        self.took = self.took.max(other.took);
        self.timed_out |= other.timed_out;
        self.shards += other.shards;
        self.missing_shards += other.missing_shards;
        self.missing_clusters += other.missing_clusters;
        self.failures.extend(other.failures);
        self.model_failure = self.model_failure.take().or(other.model_failure);
        self.suggest = self.suggest.take().or(other.suggest);
    }

    /// Why the answer is incomplete, if it is.
    pub(crate) fn gap(&self) -> Option<Error> {
        let message = if self.missing_shards > 0 {
            format!(
                "{} of {} shards did not answer",
                self.missing_shards, self.shards
            )
        } else if self.missing_clusters > 0 {
            format!(
                "{} remote clusters did not answer in full",
                self.missing_clusters
            )
        } else if self.timed_out {
            "the engine ran out of time before it had seen every document".to_owned()
        } else {
            return None;
        };
        Some(match self.failures.first() {
            Some(first) => first
                .clone()
                .context(message)
                .with_kind(ErrorKind::PartialResults),
            None => Error::new(ErrorKind::PartialResults, message),
        })
    }
}

impl<T> Hits<T> {
    /// How many documents match, of which these may be only the first.
    pub fn total(&self) -> Total {
        self.summary.total
    }

    /// How many of an [`AnySearch`](crate::search::AnySearch)'s matches are `D`s. It is 0 for a type that
    /// was not searched.
    pub fn total_of<D: Model>(&self) -> Total
    where
        T: Includes<D>,
    {
        let mut all = self.summary.by_type.iter();
        let own = all.find(|(schema, _)| *schema == D::__schema());
        own.map_or(Total::Exact(0), |(_, total)| *total)
    }

    /// The name of each type that an [`AnySearch`](crate::search::AnySearch) searched, with how many of
    /// its documents match. It is empty for a search of one type.
    pub fn totals_by_type(&self) -> impl ExactSizeIterator<Item = (&'static str, Total)> {
        (self.summary.by_type.iter()).map(|(schema, total)| (schema.name, *total))
    }

    /// The best score, unless the hits are sorted by a field.
    pub fn max_score(&self) -> Option<f32> {
        self.summary.max_score
    }

    /// The time that the engine spent.
    pub fn took(&self) -> Duration {
        self.summary.took
    }

    /// Whether matches may be missing. Only a search that
    /// [allows it](crate::Search::allow_partial_results) returns such an answer.
    pub fn is_partial(&self) -> bool {
        self.summary.gap().is_some()
    }

    /// Whether a partial answer ran out of time.
    pub fn timed_out(&self) -> bool {
        self.summary.timed_out
    }

    /// Why shards of a partial answer failed. The engines report each distinct reason once.
    pub fn shard_failures(&self) -> &[Error] {
        &self.summary.failures
    }

    /// The failure of the embedder or the reranker, if the search
    /// [fell back](crate::Search::fall_back_to_words) and did without it.
    pub fn fallback_cause(&self) -> Option<&Error> {
        self.summary.model_failure.as_ref()
    }

    /// The engine's timings as JSON, if the search was asked to `profile`.
    pub fn profile_json(&self) -> Option<&str> {
        self.summary.profile.as_deref().map(RawValue::get)
    }

    /// The engine's JSON for the aggregations of a [raw](crate::Search::raw) search.
    pub fn aggregations_json(&self) -> Option<&str> {
        self.summary.aggregations.as_deref().map(RawValue::get)
    }

    /// The documents.
    pub fn docs(&self) -> impl ExactSizeIterator<Item = &T> + DoubleEndedIterator {
        self.hits.iter().map(Hit::doc)
    }

    /// The documents alone.
    pub fn into_docs(self) -> Vec<T> {
        self.hits.into_iter().map(Hit::into_doc).collect()
    }

    /// Turns each document into something else, keeping the rest.
    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> Hits<U> {
        let hits = self.hits.into_iter().map(|Hit { head, doc }| Hit {
            head,
            doc: convert(doc),
        });
        Hits {
            hits: hits.collect(),
            summary: self.summary,
        }
    }
}

impl<T: Serialize> Serialize for Hits<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut hits = serializer.serialize_struct("Hits", 2)?;
        hits.serialize_field("hits", &self.hits)?;
        hits.serialize_field("total", &self.total())?;
        hits.end()
    }
}

impl<T> Deref for Hits<T> {
    type Target = [Hit<T>];

    fn deref(&self) -> &[Hit<T>] {
        &self.hits
    }
}

impl<T> DerefMut for Hits<T> {
    fn deref_mut(&mut self) -> &mut [Hit<T>] {
        &mut self.hits
    }
}

impl<T> IntoIterator for Hits<T> {
    type Item = Hit<T>;
    type IntoIter = std::vec::IntoIter<Hit<T>>;

    fn into_iter(self) -> Self::IntoIter {
        self.hits.into_iter()
    }
}

impl<'a, T> IntoIterator for &'a Hits<T> {
    type Item = &'a Hit<T>;
    type IntoIter = std::slice::Iter<'a, Hit<T>>;

    fn into_iter(self) -> Self::IntoIter {
        self.hits.iter()
    }
}

impl<'a, T> IntoIterator for &'a mut Hits<T> {
    type Item = &'a mut Hit<T>;
    type IntoIter = std::slice::IterMut<'a, Hit<T>>;

    fn into_iter(self) -> Self::IntoIter {
        self.hits.iter_mut()
    }
}

/// Lets a page with a `hits` field be used as those hits.
macro_rules! holds_hits {
    ($page:ident) => {
        impl<T> $page<T> {
            /// The hits, which the page also derefs to.
            pub fn hits(&self) -> &Hits<T> {
                &self.hits
            }

            /// The hits alone.
            pub fn into_hits(self) -> Hits<T> {
                self.hits
            }

            /// The documents alone.
            pub fn into_docs(self) -> Vec<T> {
                self.hits.into_docs()
            }
        }

        impl<T> std::ops::Deref for $page<T> {
            type Target = Hits<T>;

            fn deref(&self) -> &Hits<T> {
                &self.hits
            }
        }

        impl<T> IntoIterator for $page<T> {
            type Item = $crate::Hit<T>;
            type IntoIter = std::vec::IntoIter<Self::Item>;

            fn into_iter(self) -> Self::IntoIter {
                self.hits.into_iter()
            }
        }

        impl<'a, T> IntoIterator for &'a $page<T> {
            type Item = &'a $crate::Hit<T>;
            type IntoIter = std::slice::Iter<'a, $crate::Hit<T>>;

            fn into_iter(self) -> Self::IntoIter {
                self.hits.iter()
            }
        }
    };
}
pub(crate) use holds_hits;
