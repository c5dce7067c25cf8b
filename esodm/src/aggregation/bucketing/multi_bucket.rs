//! The builder of every aggregation that has a list of buckets.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;

use super::grouping::{Grouping, KeyReader, label_at, read_buckets};
use crate::aggregation::codec::{Codec, as_rescaled, unless_rounded};
use crate::aggregation::family::{Defaultable, Limited, Orderable, Thresholded, Zoned};
use crate::aggregation::level::Level;
use crate::aggregation::metrics::builder::MetricSpec;
use crate::aggregation::raw_result::{RawResult, ResultReader};
use crate::aggregation::{Aggregation, BucketOrder, Buckets, IntoAggregation};
use crate::request_json::Json;
use crate::{Arg, Result};

/// An aggregation over the fields of `S` that gives [`Buckets`] with keys of type `K`.
///
/// Its [`family`](crate::aggregation::family) `F` decides the setters on offer. `Inner` is the result of the
/// aggregations in each bucket.
#[must_use = "an aggregation does nothing until a search runs it"]
pub struct MultiBucket<S, F, K, Inner = ()> {
    pub(crate) grouping: Grouping,
    pub(crate) key: KeyReader<K>,
    /// Set where the keys are values of a field.
    codec: Option<Codec<K>>,
    inner: Aggregation<(), Inner>,
    marker: PhantomData<fn(F) -> S>,
}

impl<S, F, K> MultiBucket<S, F, K> {
    pub(crate) fn new(
        grouping: Grouping,
        key: impl Fn(&str, &RawResult<'_>) -> Result<K> + Send + Sync + 'static,
    ) -> Self {
        Self {
            grouping,
            key: Arc::new(key),
            codec: None,
            inner: ().into_aggregation(),
            marker: PhantomData,
        }
    }

    /// Buckets whose keys are values of a field.
    pub(super) fn of_values(grouping: Grouping, codec: Codec<K>) -> Self
    where
        K: 'static,
    {
        let mut built = Self::new(grouping, move |key, _| codec.key(key));
        built.codec = Some(codec);
        built
    }

    /// Buckets that the request lists, under the keys that `position_key` gives.
    pub(crate) fn of_labels(mut grouping: Grouping, labels: Vec<K>) -> Self
    where
        K: Clone + Send + Sync + 'static,
    {
        grouping.listed = Some(labels.len());
        Self::new(grouping, move |key, _| label_at(&labels, key))
    }

    /// Runs aggregations in each bucket. Put several in a tuple.
    pub fn with<A: IntoAggregation<S>>(self, inner: A) -> MultiBucket<S, F, K, A::Output> {
        MultiBucket {
            grouping: self.grouping,
            key: self.key,
            codec: self.codec,
            inner: inner.into_aggregation().unscoped(),
            marker: PhantomData,
        }
    }
}

impl<S, F, K, Inner> MultiBucket<S, F, K, Inner> {
    pub(crate) fn set(mut self, key: &'static str, value: impl Into<Json>) -> Self {
        self.grouping.body.set(key, value);
        self
    }

    /// A key as an option's value.
    pub(crate) fn encode(&self, key: impl Arg<K>) -> Json {
        self.codec
            .map_or(Json::NULL, |codec| codec.option(key.into_value()))
    }

    /// Sets an option that holds keys, as [`encode`](Self::encode) spells them.
    pub(crate) fn set_keys(mut self, key: &'static str, value: impl Into<Json>) -> Self {
        self.grouping = self.grouping.reading_iso_dates();
        self.set(key, value)
    }

    /// Sets an option that has no setter, by the engine's name for it.
    pub fn option(mut self, name: impl Into<String>, value: impl Serialize) -> Self {
        self.grouping.body.set(name.into(), Json::data(&value));
        self
    }

    /// The most buckets to return: by default 10, or 10,000 for a geo grid.
    /// [`Buckets::is_truncated`] says whether there were more.
    pub fn size(mut self, size: usize) -> Self
    where
        F: Limited,
    {
        self.grouping.size = Some(size);
        self
    }

    /// How many buckets each shard offers. More make the counts more accurate.
    pub fn shard_size(self, size: usize) -> Self
    where
        F: Limited,
    {
        self.set("shard_size", size)
    }

    /// Leaves out buckets with fewer documents.
    pub fn min_doc_count(mut self, count: u64) -> Self
    where
        F: Thresholded,
    {
        // Empty buckets that are left out add nothing to the count of the rest.
        self.grouping.reports_rest &= count > 0;
        self.set("min_doc_count", count)
    }

    /// Counts a document that lacks the field as having this value.
    pub fn missing(self, value: impl Arg<K>) -> Self
    where
        F: Defaultable,
    {
        let value = self.encode(value);
        let value = match self.codec {
            Some(Codec { node, .. }) => {
                as_rescaled(node, &value).unwrap_or_else(|| unless_rounded(node, value))
            }
            None => value,
        };
        self.set_keys("missing", value)
    }

    /// Rounds dates in a zone such as `Europe/Paris` or `+01:00`, not in UTC. A date without a
    /// time lies in the same period in every zone.
    pub fn time_zone(mut self, zone: impl Into<String>) -> Self
    where
        F: Zoned,
    {
        self.grouping.set_time_zone(zone.into());
        self
    }

    /// Orders the buckets before `size` applies. Call it again to break ties.
    pub fn order(mut self, order: BucketOrder<S>) -> Self
    where
        F: Orderable,
    {
        self.grouping.order.push(order.rule);
        self
    }

    /// Sorts the buckets that were returned, by a pipeline's value if need be. Call it again to
    /// break ties. The engine drops a bucket for which the metric has no value.
    pub fn bucket_sort(mut self, order: BucketOrder<S>) -> Self {
        self.grouping.sort.push(order.rule);
        self
    }

    /// Skips `from` buckets and keeps at most `size`, after [`bucket_sort`](Self::bucket_sort).
    pub fn bucket_slice(mut self, from: usize, size: usize) -> Self {
        self.grouping.slice = Some((from, size));
        self
    }
}

impl<S, F, K: 'static, Inner: 'static> MultiBucket<S, F, K, Inner> {
    pub(crate) fn unscoped(self) -> MultiBucket<(), (), K, Inner> {
        let Self {
            grouping,
            key,
            codec,
            inner,
            ..
        } = self;
        MultiBucket {
            grouping,
            key,
            codec,
            inner,
            marker: PhantomData,
        }
    }

    /// Adds this to a level. Gives its name, or with a `watched` metric that metric's path.
    pub(crate) fn attach(
        &self,
        level: &mut Level,
        watched: Option<&MetricSpec>,
    ) -> (String, ResultReader<Buckets<K, Inner>>) {
        let mut below = level.below(self.grouping.kind);
        let (key, inner) = (Arc::clone(&self.key), self.inner.attach(&mut below));
        let metric = watched.map(|metric| format!(">{}", metric.path(&mut below)));
        // The engine refuses an empty list of ranges or filters, whose answer is plain.
        let is_empty = self.grouping.listed == Some(0) && watched.is_none();
        let mut unsent = Level::default();
        let level = if is_empty { &mut unsent } else { level };
        let (name, cut) = self.grouping.attach(level, below, watched.is_some());
        let path = format!("{name}{}", metric.unwrap_or_default());
        let read = move |parent: &RawResult<'_>| {
            let reply = if is_empty {
                RawResult::NOTHING
            } else {
                parent.child(&name)?
            };
            read_buckets(&reply, cut, &key, &inner)
        };
        (path, Box::new(read))
    }
}

#[diagnostic::do_not_recommend]
impl<S, F, K: Send + 'static, Inner: Send + 'static> IntoAggregation<S>
    for MultiBucket<S, F, K, Inner>
{
    type Output = Buckets<K, Inner>;

    fn into_aggregation(self) -> Aggregation<S, Self::Output> {
        let this = self.unscoped();
        Aggregation::new(move |level| this.attach(level, None).1)
    }
}

impl<S, F, K, Inner> Clone for MultiBucket<S, F, K, Inner> {
    fn clone(&self) -> Self {
        Self {
            grouping: self.grouping.clone(),
            key: Arc::clone(&self.key),
            inner: self.inner.clone(),
            ..*self
        }
    }
}

impl<S, F, K, Inner> fmt::Debug for MultiBucket<S, F, K, Inner> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple(self.grouping.kind)
            .field(&self.grouping.body)
            .finish_non_exhaustive()
    }
}
