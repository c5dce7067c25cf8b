//! The builder of every aggregation that has a list of buckets.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;

use super::codec::{Codec, unquoted};
use super::family::{Defaultable, Limited, Orderable, Thresholded, Zoned};
use super::level::Level;
use super::metric::{Measure, Rule};
use super::reply::{Reader, Reply};
use super::{Aggregation, Bucket, BucketOrder, Buckets, IntoAggregation};
use crate::json::{Json, object};
use crate::mapping::Node;
use crate::query::Clause;
use crate::{Arg, Error, Result};

/// Reads a bucket's key from its JSON, or from the bucket.
pub(super) type KeyReader<K> = Arc<dyn Fn(&str, &Reply<'_>) -> Result<K> + Send + Sync>;

/// A bucket aggregation without its key and result types.
#[derive(Debug, Clone)]
pub(super) struct Grouping {
    pub(super) kind: &'static str,
    pub(super) body: Json,
    pub(super) fields: Vec<&'static Node>,
    pub(super) queries: Vec<Clause>,
    /// The most buckets that come back, for an aggregation that has a size.
    pub(super) size: Option<u32>,
    /// The reply's `sum_other_doc_count` shows whether buckets were left out.
    pub(super) reports_rest: bool,
    /// How many buckets the request lists. Their keys are then their positions.
    pub(super) listed: Option<usize>,
    pub(super) selectors: Vec<Measure>,
    order: Vec<Rule>,
    sort: Vec<Rule>,
    slice: Option<(u32, u32)>,
}

/// How to tell from a reply whether it has every bucket.
#[derive(Clone, Copy)]
struct Cut {
    /// This many buckets or more mean that the list may be truncated.
    full: usize,
    /// Buckets past this many were asked for only to learn that they exist.
    keep: usize,
    restore_order: bool,
}

impl Grouping {
    pub(super) fn new(kind: &'static str, body: Json) -> Self {
        Self {
            kind,
            body,
            fields: Vec::new(),
            queries: Vec::new(),
            size: None,
            reports_rest: false,
            listed: None,
            selectors: Vec::new(),
            order: Vec::new(),
            sort: Vec::new(),
            slice: None,
        }
    }

    pub(super) fn of(kind: &'static str, node: &'static Node) -> Self {
        Self {
            fields: vec![node],
            ..Self::new(kind, object! { "field" => node.exact_path() })
        }
    }

    pub(super) fn sized(self, size: u32) -> Self {
        Self {
            size: Some(size),
            ..self
        }
    }

    pub(super) fn with(mut self, key: &'static str, value: impl Into<Json>) -> Self {
        self.body.set(key, value);
        self
    }

    /// Whether anything orders or drops buckets.
    pub(super) fn is_arranged(&self) -> bool {
        self.has_pipelines() || !self.order.is_empty()
    }

    /// This as a source of a composite aggregation.
    pub(super) fn as_source(&self) -> Json {
        let order = match self.order[..] {
            [] if !self.has_pipelines() => None,
            [
                Rule {
                    metric: None,
                    direction,
                },
            ] if !self.has_pipelines() => Some(direction),
            _ => {
                return Json::Invalid(Error::invalid(
                    "a part of a composite key can only be ordered by its key",
                ));
            }
        };
        object! { self.kind => self.body.clone().with_some("order", order) }
    }

    fn has_pipelines(&self) -> bool {
        !self.selectors.is_empty() || !self.sort.is_empty() || self.slice.is_some()
    }

    /// Adds this around `below`. A sibling pipeline that is `watching` must see no extra bucket.
    fn attach(&self, level: &mut Level, mut below: Level, watching: bool) -> (String, Cut) {
        for field in &self.fields {
            level.check_scope(field);
        }
        for query in &self.queries {
            level.check_query(query);
        }
        let (size, cut) = self.cut(watching);
        let order: Vec<Json> = self
            .order
            .iter()
            .map(|rule| rule.attach(&mut below))
            .collect();
        let body = self.body.clone().with_some("size", size);
        let body = body.with_some("order", (!order.is_empty()).then_some(order));
        for selector in &self.selectors {
            selector.attach(&mut below);
        }
        if !self.sort.is_empty() || self.slice.is_some() {
            let sort: Vec<Json> = self
                .sort
                .iter()
                .map(|rule| rule.attach(&mut below))
                .collect();
            let (from, size) = self.slice.unzip();
            let step = object! { "sort" => sort }
                .with_some("from", from)
                .with_some("size", size);
            below.add("bucket_sort", step);
        }
        (level.add_around(self.kind, body, below), cut)
    }

    /// The size to ask for, and how to judge what comes back.
    fn cut(&self, watching: bool) -> (Option<u32>, Cut) {
        let mut asked = self.size;
        let (mut full, mut keep) = (usize::MAX, usize::MAX);
        match self.size.filter(|_| !self.reports_rest) {
            Some(size) if size > 0 && !watching && !self.has_pipelines() => {
                asked = Some(size.saturating_add(1));
                keep = size as usize;
                full = keep.saturating_add(1);
            }
            Some(size) if self.selectors.is_empty() => full = size as usize,
            Some(_) => full = 0,
            None => {}
        }
        if let Some((from, size)) = self.slice {
            full = if from > 0 { 0 } else { full.min(size as usize) };
        }
        let restore_order = self.listed.is_some() && self.sort.is_empty();
        (
            asked.map(|size| size.min(i32::MAX as u32)),
            Cut {
                full,
                keep,
                restore_order,
            },
        )
    }
}

/// The key of the bucket at a position of the request. Such keys sort as their positions do.
pub(super) fn position_key(position: usize) -> String {
    format!("{position:05}")
}

/// Gives a bucket the label at the position that its key names.
pub(super) fn label_at<K: Clone>(labels: &[K], key: &str) -> Result<K> {
    let label = unquoted(key)
        .parse()
        .ok()
        .and_then(|position: usize| labels.get(position));
    label
        .cloned()
        .ok_or_else(|| Error::decode(format!("no bucket {key:.40} was asked for")))
}

/// An aggregation over the fields of `S` that gives [`Buckets`] with keys of type `K`.
///
/// Its [`family`](super::family) `F` decides the setters on offer. `Inner` is the result of the
/// aggregations in each bucket.
#[must_use = "an aggregation does nothing until a search runs it"]
pub struct MultiBucket<S, F, K, Inner = ()> {
    pub(super) grouping: Grouping,
    pub(super) key: KeyReader<K>,
    /// Set where the keys are values of a field.
    codec: Option<Codec<K>>,
    inner: Aggregation<(), Inner>,
    marker: PhantomData<fn(F) -> S>,
}

impl<S, F, K> MultiBucket<S, F, K> {
    pub(super) fn new(
        grouping: Grouping,
        key: impl Fn(&str, &Reply<'_>) -> Result<K> + Send + Sync + 'static,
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

    /// Buckets that the request lists, under the keys that [`position_key`] gives.
    pub(super) fn of_labels(mut grouping: Grouping, labels: Vec<K>) -> Self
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
    pub(super) fn set(mut self, key: &'static str, value: impl Into<Json>) -> Self {
        self.grouping.body.set(key, value);
        self
    }

    /// A key as an option's value.
    pub(super) fn encode(&self, key: impl Arg<K>) -> Json {
        self.codec
            .map_or(Json::NULL, |codec| codec.option(key.into_value()))
    }

    /// Sets an option that has no setter, by the engine's name for it.
    pub fn option(mut self, name: &str, value: impl Serialize) -> Self {
        self.grouping.body.set(name.to_owned(), Json::data(&value));
        self
    }

    /// The most buckets to return: by default 10, or 10,000 for a geo grid.
    /// [`Buckets::is_truncated`] says whether there were more.
    pub fn size(mut self, size: u32) -> Self
    where
        F: Limited,
    {
        self.grouping.size = Some(size);
        self
    }

    /// How many buckets each shard offers. More make the counts more accurate.
    pub fn shard_size(self, size: u32) -> Self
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
        self.set("missing", value)
    }

    /// Rounds dates in a zone such as `Europe/Paris` or `+01:00`, not in UTC.
    pub fn time_zone(self, zone: impl Into<String>) -> Self
    where
        F: Zoned,
    {
        self.set("time_zone", zone.into())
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
    pub fn bucket_slice(mut self, from: u32, size: u32) -> Self {
        self.grouping.slice = Some((from, size));
        self
    }
}

impl<S, F, K: 'static, Inner: 'static> MultiBucket<S, F, K, Inner> {
    pub(super) fn unscoped(self) -> MultiBucket<(), (), K, Inner> {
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
    pub(super) fn attach(
        &self,
        level: &mut Level,
        watched: Option<&Measure>,
    ) -> (String, Reader<Buckets<K, Inner>>) {
        let mut below = level.below(self.grouping.kind);
        let (key, inner) = (Arc::clone(&self.key), self.inner.attach(&mut below));
        let metric = watched.map(|metric| format!(">{}", metric.path(&mut below)));
        // The engine refuses an empty list of ranges or filters, whose answer is plain.
        let is_empty = self.grouping.listed == Some(0) && watched.is_none();
        let mut unsent = Level::default();
        let level = if is_empty { &mut unsent } else { level };
        let (name, cut) = self.grouping.attach(level, below, watched.is_some());
        let path = format!("{name}{}", metric.unwrap_or_default());
        let read = move |parent: &Reply<'_>| {
            let reply = if is_empty {
                Reply::NOTHING
            } else {
                parent.child(&name)?
            };
            read_buckets(&reply, cut, &key, &inner)
        };
        (path, Box::new(read))
    }
}

pub(super) fn read_bucket<K, Inner>(
    (json, bucket): &(&str, Reply<'_>),
    key: &KeyReader<K>,
    inner: &Reader<Inner>,
) -> Result<Bucket<K, Inner>> {
    Ok(Bucket {
        key: key(json, bucket)?,
        count: bucket.count("doc_count")?,
        inner: inner(bucket)?,
    })
}

fn read_buckets<K, Inner>(
    reply: &Reply<'_>,
    cut: Cut,
    key: &KeyReader<K>,
    inner: &Reader<Inner>,
) -> Result<Buckets<K, Inner>> {
    let mut all = reply.buckets()?;
    if cut.restore_order {
        all.sort_by_key(|(key, _)| *key);
    }
    let (kept, extra) = all.split_at(cut.keep.min(all.len()));
    let extra: u64 = extra
        .iter()
        .map(|(_, bucket)| bucket.count("doc_count"))
        .sum::<Result<_>>()?;
    let other_count = reply
        .optional::<u64>("sum_other_doc_count")?
        .map(|rest| rest.saturating_add(extra));
    let count_error = reply.optional::<i64>("doc_count_error_upper_bound")?;
    Ok(Buckets {
        buckets: kept
            .iter()
            .map(|bucket| read_bucket(bucket, key, inner))
            .collect::<Result<_>>()?,
        is_truncated: all.len() >= cut.full || other_count.is_some_and(|rest| rest > 0),
        other_count,
        count_error: count_error.and_then(|bound| bound.try_into().ok()),
        interval: reply.optional("interval")?,
    })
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
