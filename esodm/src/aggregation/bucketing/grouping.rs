//! A bucket aggregation without its types: its request, and whether its reply is whole.

use std::borrow::Cow;
use std::sync::Arc;

use crate::aggregation::level::Level;
use crate::aggregation::metrics::builder::{MetricSpec, OrderRule};
use crate::aggregation::raw_result::{RawResult, ResultReader};
use crate::aggregation::{Bucket, Buckets};
use crate::json::unquoted;
use crate::model::mapping::Node;
use crate::model::mapping::description::DateKind;
use crate::ordering::Order;
use crate::query::{Clause, dates};
use crate::request_json::{Json, object};
use crate::{Error, Result};

/// Reads a bucket's key from its JSON, or from the bucket.
pub(crate) type KeyReader<K> = Arc<dyn Fn(&str, &RawResult<'_>) -> Result<K> + Send + Sync>;

/// A bucket aggregation without its key and result types.
#[derive(Debug, Clone)]
pub(crate) struct Grouping {
    pub(crate) kind: &'static str,
    pub(crate) body: Json,
    pub(crate) fields: Vec<&'static Node>,
    pub(crate) queries: Vec<Clause>,
    /// The most buckets that come back, for an aggregation that has a size.
    pub(crate) size: Option<usize>,
    /// The reply's `sum_other_doc_count` shows whether buckets were left out.
    pub(super) reports_rest: bool,
    /// How many buckets the request lists. Their keys are then their positions.
    pub(crate) listed: Option<usize>,
    pub(crate) selectors: Vec<MetricSpec>,
    pub(crate) order: Vec<OrderRule>,
    pub(crate) sort: Vec<OrderRule>,
    pub(super) slice: Option<(usize, usize)>,
    /// A `filters` with the same buckets, for a `range` that is miscounted at the top level.
    pub(super) at_top_level: Option<Json>,
}

/// How to tell from a reply whether it has every bucket.
#[derive(Clone, Copy)]
pub(crate) struct BucketLimit {
    /// This many buckets or more mean that the list may be truncated.
    full: usize,
    /// Buckets past this many were asked for only to learn that they exist.
    keep: usize,
    restore_order: bool,
}

impl Grouping {
    pub(crate) fn new(kind: &'static str, body: Json) -> Self {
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
            at_top_level: None,
        }
    }

    pub(crate) fn of(kind: &'static str, node: &'static Node) -> Self {
        Self {
            fields: vec![node],
            ..Self::new(kind, object! { "field" => node.exact_path() })
        }
    }

    pub(super) fn sized(self, size: usize) -> Self {
        Self {
            size: Some(size),
            ..self
        }
    }

    pub(crate) fn with(mut self, key: &'static str, value: impl Into<Json>) -> Self {
        self.body.set(key, value);
        self
    }

    /// Lets the engine read the dates in its options, which are not in the field's format.
    pub(super) fn reading_iso_dates(mut self) -> Self {
        let format = self
            .fields
            .first()
            .and_then(|node| dates::aggregation_format(node));
        if let Some(format) = format.filter(|_| self.body.get("format").is_none()) {
            self.body.set("format", format);
        }
        self
    }

    /// A day is stored as its midnight in UTC, which another zone would take for the day before.
    pub(crate) fn set_time_zone(&mut self, zone: String) {
        let is_day = |node: &&Node| node.date_kind() == Some(DateKind::Day);
        if !(self.kind.ends_with("histogram") && self.fields.iter().any(is_day)) {
            self.body.set("time_zone", zone);
        }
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
                OrderRule {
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
    pub(crate) fn attach(
        &self,
        level: &mut Level,
        mut below: Level,
        watching: bool,
    ) -> (String, BucketLimit) {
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
        // OpenSearch may count a wildcard field's terms, which are pieces of its values.
        let is_wildcard = self.kind == "terms" && self.fields[0].engine_type == "wildcard";
        let body = self.body.clone().with_some("size", size);
        let body = body.with_some("execution_hint", is_wildcard.then_some("map"));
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
        // Only a `range` can take further options, and with `missing` or a script it counts well.
        let is_plain = matches!(&body, Json::Object(options) if options.len() == 2);
        let name = match &self.at_top_level {
            Some(filters) if is_plain && level.parent.is_none() => {
                let whole = object! { "filters" => filters.clone() };
                level.add_whole(self.kind, whole.with_some("aggs", below.into_json()))
            }
            _ => level.add_around(self.kind, body, below),
        };
        (name, cut)
    }

    /// The size to ask for, and how to judge what comes back.
    fn cut(&self, watching: bool) -> (Option<usize>, BucketLimit) {
        let mut asked = self.size;
        let (mut full, mut keep) = (usize::MAX, usize::MAX);
        match self.size.filter(|_| !self.reports_rest) {
            Some(size) if size > 0 && !watching && !self.has_pipelines() => {
                asked = Some(size.saturating_add(1));
                keep = size;
                full = keep.saturating_add(1);
            }
            Some(size) if self.selectors.is_empty() => full = size,
            Some(_) => full = 0,
            None => {}
        }
        if let Some((from, size)) = self.slice {
            full = if from > 0 { 0 } else { full.min(size) };
        }
        let restore_order = self.listed.is_some() && self.sort.is_empty();
        (
            asked.map(|size| size.min(i32::MAX as usize)),
            BucketLimit {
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

pub(super) fn read_bucket<K, Inner>(
    (json, bucket): &(Cow<'_, str>, RawResult<'_>),
    key: &KeyReader<K>,
    inner: &ResultReader<Inner>,
) -> Result<Bucket<K, Inner>> {
    Ok(Bucket {
        key: key(json, bucket)?,
        count: bucket.count("doc_count")?,
        inner: inner(bucket)?,
    })
}

pub(crate) fn read_buckets<K, Inner>(
    reply: &RawResult<'_>,
    cut: BucketLimit,
    key: &KeyReader<K>,
    inner: &ResultReader<Inner>,
) -> Result<Buckets<K, Inner>> {
    let mut all = reply.buckets()?;
    if cut.restore_order {
        all.order_by(|left, right| left.0.cmp(&right.0));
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
