//! The builder of every metric and parent pipeline.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;

use crate::aggregation::family::{self, OfNumbers, SingleValue};
use crate::aggregation::level::{Level, all_of};
use crate::aggregation::raw_result::RawResult;
use crate::aggregation::{Aggregation, IntoAggregation};
use crate::model::mapping::Node;
use crate::query::options::{clone_fields, scoped};
use crate::request_json::{Json, object};
use crate::{Result, Script};

const DOC_COUNT: &str = "_count";

/// A metric without its result type.
#[derive(Debug, Clone)]
pub(crate) struct MetricSpec {
    pub(crate) kind: &'static str,
    pub(crate) body: Json,
    pub(crate) fields: Vec<&'static Node>,
    pub(super) inputs: PipelineInputs,
    /// Picks one value of several in a `buckets_path`.
    pub(crate) selector: String,
}

/// The metrics that a pipeline reads, which go beside it in the request.
#[derive(Debug, Clone)]
pub(super) enum PipelineInputs {
    None,
    /// The values of one metric along a histogram.
    Series(Box<MetricSpec>),
    /// A script's variables.
    Named(Vec<(String, MetricSpec)>),
}

impl MetricSpec {
    pub(crate) fn new(kind: &'static str, body: Json) -> Self {
        Self {
            kind,
            body,
            fields: Vec::new(),
            inputs: PipelineInputs::None,
            selector: String::new(),
        }
    }

    pub(crate) fn of(kind: &'static str, node: &'static Node) -> Self {
        Self {
            fields: vec![node],
            ..Self::new(kind, object! { "field" => node.exact_path() })
        }
    }

    /// Adds the metric and its inputs to a level, and gives its name.
    pub(crate) fn attach(&self, level: &mut Level) -> String {
        for field in &self.fields {
            level.check_scope(field);
        }
        let paths = match &self.inputs {
            PipelineInputs::None => None,
            PipelineInputs::Series(input) => {
                self.require_parent(level, "a histogram", |parent| parent.ends_with("histogram"));
                Some(Json::from(input.path(level)))
            }
            PipelineInputs::Named(inputs) => {
                self.require_parent(level, "an aggregation with several buckets", |_| true);
                let path = |(name, input): &(String, Self)| {
                    (name.clone().into(), input.path(level).into())
                };
                Some(Json::Object(inputs.iter().map(path).collect()))
            }
        };
        level.add(
            self.kind,
            self.body.clone().with_some("buckets_path", paths),
        )
    }

    /// Adds the metric to a level, and gives the path by which its siblings refer to it.
    pub(crate) fn path(&self, level: &mut Level) -> String {
        match self.kind {
            DOC_COUNT => DOC_COUNT.into(),
            _ => self.attach(level) + &self.selector,
        }
    }

    fn require_parent(&self, level: &mut Level, needed: &str, suits: fn(&str) -> bool) {
        if !level.parent.is_some_and(suits) {
            level.refuse(format!(
                "`{}` must be passed to the `with` of {needed}",
                self.kind
            ));
        }
    }
}

type Read<T> = dyn Fn(&RawResult<'_>) -> Result<T> + Send + Sync;

/// An aggregation over the fields of `S` that computes a `T` and has no buckets.
///
/// Its [`family`] `F` decides the setters on offer.
#[must_use = "an aggregation does nothing until a search runs it"]
pub struct Metric<S, F, T> {
    pub(super) measure: MetricSpec,
    read: Arc<Read<T>>,
    marker: PhantomData<fn(F) -> S>,
}

/// The number of documents in the enclosing bucket, or at the top level of all that match.
///
/// Use it to order buckets, to feed a pipeline, and to count inside `nested` or `global`.
pub fn count<S>() -> Metric<S, family::Count, u64> {
    Metric::new(MetricSpec::new(DOC_COUNT, object! {}), |bucket| {
        bucket.count("doc_count")
    })
}

impl<S, F, T> Metric<S, F, T> {
    pub(crate) fn new(
        measure: MetricSpec,
        read: impl Fn(&RawResult<'_>) -> Result<T> + Send + Sync + 'static,
    ) -> Self {
        Self {
            measure,
            read: Arc::new(read),
            marker: PhantomData,
        }
    }

    pub(crate) fn set(mut self, key: &'static str, value: impl Into<Json>) -> Self {
        self.measure.body.set(key, value);
        self
    }

    /// Sets an option that has no setter, by the engine's name for it.
    pub fn option(mut self, name: impl Into<String>, value: impl Serialize) -> Self {
        self.measure.body.set(name.into(), Json::data(&value));
        self
    }

    /// Counts a document that lacks the field as having this value.
    pub fn missing(self, value: f64) -> Self
    where
        F: OfNumbers,
    {
        self.set("missing", value)
    }

    /// Passes each value through a script, which sees it as `_value`.
    pub fn script(self, script: Script) -> Self
    where
        F: OfNumbers,
    {
        self.set("script", script)
    }

    /// Orders buckets by this metric, least first.
    pub fn asc(self) -> BucketOrder<S>
    where
        F: SingleValue,
    {
        BucketOrder::new(Some(self.measure), "asc")
    }

    /// Orders buckets by this metric, greatest first.
    pub fn desc(self) -> BucketOrder<S>
    where
        F: SingleValue,
    {
        BucketOrder::new(Some(self.measure), "desc")
    }
}

#[diagnostic::do_not_recommend]
impl<S, F, T: Send + 'static> IntoAggregation<S> for Metric<S, F, T> {
    type Output = T;

    fn into_aggregation(self) -> Aggregation<S, T> {
        let Self { measure, read, .. } = self;
        Aggregation::new(move |level| {
            let read = Arc::clone(&read);
            let name = match (measure.kind, level.parent) {
                (DOC_COUNT, Some(_)) => return Box::new(move |bucket| read(bucket)),
                (DOC_COUNT, None) => level.add("filter", all_of(Vec::new())),
                _ => measure.attach(level),
            };
            // A pipeline leaves itself out of a bucket for which it has no value.
            let is_pipeline = !matches!(measure.inputs, PipelineInputs::None);
            Box::new(move |bucket| match bucket.get(&name) {
                None if is_pipeline => read(&RawResult::NOTHING),
                _ => read(&bucket.child(&name)?),
            })
        })
    }
}

clone_fields!(Metric<S, F, T> { measure, read, marker });

impl<S, F, T> fmt::Debug for Metric<S, F, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple(self.measure.kind)
            .field(&self.measure.body)
            .finish()
    }
}

/// One rule for the order of buckets: by key, or by a metric as in `count().asc()` and
/// `f.price.avg().desc()`.
#[must_use = "pass it to `order` or `bucket_sort`"]
pub struct BucketOrder<S> {
    pub(crate) rule: OrderRule,
    scope: PhantomData<fn() -> S>,
}

#[derive(Debug, Clone)]
pub(crate) struct OrderRule {
    /// `None` stands for the key.
    pub(crate) metric: Option<MetricSpec>,
    pub(crate) direction: &'static str,
}

impl OrderRule {
    pub(crate) fn attach(&self, level: &mut Level) -> Json {
        let path = self
            .metric
            .as_ref()
            .map_or("_key".into(), |metric| metric.path(level));
        object! { path => self.direction }
    }
}

impl<S> BucketOrder<S> {
    fn new(metric: Option<MetricSpec>, direction: &'static str) -> Self {
        Self {
            rule: OrderRule { metric, direction },
            scope: PhantomData,
        }
    }

    /// By key, least first.
    pub fn key_asc() -> Self {
        Self::new(None, "asc")
    }

    /// By key, greatest first.
    pub fn key_desc() -> Self {
        Self::new(None, "desc")
    }
}

scoped!(BucketOrder { rule });
