//! Aggregations of other aggregations' results.
//!
//! A pipeline takes the metrics that it reads as arguments and adds them to the request itself.

use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;

use super::builder::{MetricSpec, PipelineInputs};
use super::numbers::{at_points, value};
use crate::aggregation::bucketing::grouping::KeyReader;
use crate::aggregation::family::{Pipeline, SingleValue};
use crate::aggregation::raw_result::RawResult;
use crate::aggregation::{
    Aggregation, Buckets, ExtendedStats, Metric, MultiBucket, Percentiles, Stats,
};
use crate::json::unquoted;
use crate::query::options::{choices, scoped};
use crate::request_json::{Json, object};
use crate::{Result, Script};

choices! {
    /// What a pipeline does with a bucket for which its input has no value.
    GapPolicy {
        /// Leaves the bucket out. This is the default.
        Skip = "skip",
        /// Takes the value as zero.
        InsertZeros = "insert_zeros",
        /// Like `Skip`, but uses a value that an empty bucket has, such as a sum of zero.
        KeepValues = "keep_values",
    }
}

/// How [`moving_avg`](Metric::moving_avg) weighs the buckets of its window. Each factor is from 0 to 1.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Smoothing {
    /// All alike.
    Simple,
    /// Each a step less than the next.
    Linear,
    /// The newest by this factor, and the average of those before it by the rest.
    Exponential(f64),
    /// The same, following a trend.
    Holt {
        /// The factor of the level.
        alpha: f64,
        /// The factor of the trend.
        beta: f64,
    },
}

impl Smoothing {
    fn script(self) -> Script {
        match self {
            Self::Simple => Script::new("MovingFunctions.unweightedAvg(values)"),
            // The engines' own function divides by one too many.
            Self::Linear => Script::new(
                "double sum = 0; long weight = 0; \
                 for (double value : values) { if (!Double.isNaN(value)) { sum += value * ++weight } } \
                 sum / (weight * (weight + 1) / 2)",
            ),
            Self::Exponential(alpha) => {
                Script::new("MovingFunctions.ewma(values, params.alpha)").param("alpha", alpha)
            }
            Self::Holt { alpha, beta } => {
                Script::new("MovingFunctions.holt(values, params.alpha, params.beta)")
                    .param("alpha", alpha)
                    .param("beta", beta)
            }
        }
    }
}

/// The metrics that a bucket script reads, each as `params.<name>`.
#[must_use = "pass it to `bucket_script` or `bucket_selector`"]
pub struct Variables<S> {
    metrics: Vec<(String, MetricSpec)>,
    scope: PhantomData<fn() -> S>,
}

impl<S> Variables<S> {
    /// The first variable.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// use esodm::aggregation::{Variables, bucket_script, count};
    ///
    /// let f = Book::fields();
    /// let variables = Variables::new("copies", f.stock.sum()).and("titles", count());
    /// let per_title = bucket_script(variables, esodm::Script::new("params.copies / params.titles"));
    /// let authors = Book::all().aggregate(&es, f.author.terms().with(per_title)).await?;
    /// # Ok(()) }
    /// ```
    pub fn new<F: SingleValue, T>(name: impl Into<String>, metric: Metric<S, F, T>) -> Self {
        Self {
            metrics: Vec::new(),
            scope: PhantomData,
        }
        .and(name, metric)
    }

    /// Another variable.
    pub fn and<F: SingleValue, T>(
        mut self,
        name: impl Into<String>,
        metric: Metric<S, F, T>,
    ) -> Self {
        self.metrics.push((name.into(), metric.measure));
        self
    }

    fn run(self, kind: &'static str, script: Script) -> MetricSpec {
        MetricSpec {
            inputs: PipelineInputs::Named(self.metrics),
            ..MetricSpec::new(kind, object! { "script" => script })
        }
    }
}

scoped!(Variables { metrics });

/// A number that a script computes from metrics of the same bucket. Pass it to `with`.
pub fn bucket_script<S>(
    variables: Variables<S>,
    script: Script,
) -> Metric<S, Pipeline, Option<f64>> {
    Metric::new(variables.run("bucket_script", script), value)
}

/// Pipelines along a histogram. Pass them to its `with`.
impl<S, F, T> Metric<S, F, T> {
    fn series(self, kind: &'static str, body: Json) -> Metric<S, Pipeline, Option<f64>> {
        let inputs = PipelineInputs::Series(Box::new(self.measure));
        Metric::new(
            MetricSpec {
                inputs,
                ..MetricSpec::new(kind, body)
            },
            value,
        )
    }

    /// The change in this metric since the bucket before. The first bucket has none.
    pub fn derivative(self) -> Metric<S, Pipeline, Option<f64>>
    where
        F: SingleValue,
    {
        self.series("derivative", object! {})
    }

    /// The total of this metric over this bucket and all before it.
    pub fn cumulative_sum(self) -> Metric<S, Pipeline, Option<f64>>
    where
        F: SingleValue,
    {
        self.series("cumulative_sum", object! {})
    }

    /// The change in this metric since `lag` buckets before.
    pub fn serial_diff(self, lag: usize) -> Metric<S, Pipeline, Option<f64>>
    where
        F: SingleValue,
    {
        self.series("serial_diff", object! { "lag" => lag })
    }

    /// The average of this metric over the `window` buckets before.
    pub fn moving_avg(self, window: usize, smoothing: Smoothing) -> Metric<S, Pipeline, Option<f64>>
    where
        F: SingleValue,
    {
        self.moving_fn(window, smoothing.script())
    }

    /// What a script makes of this metric's `values` in the `window` buckets before, such as
    /// `MovingFunctions.unweightedAvg(values)`.
    pub fn moving_fn(self, window: usize, script: Script) -> Metric<S, Pipeline, Option<f64>>
    where
        F: SingleValue,
    {
        self.series(
            "moving_fn",
            object! { "window" => window, "script" => script },
        )
    }
}

impl<S> Metric<S, Pipeline, Option<f64>> {
    /// What to do with a bucket for which the input has no value. `cumulative_sum` takes none.
    pub fn gap_policy(self, policy: GapPolicy) -> Self {
        self.set("gap_policy", policy)
    }

    /// Moves the window of `moving_fn` towards later buckets. With 1 it ends at the current one.
    pub fn shift(self, buckets: i32) -> Self {
        self.set("shift", buckets)
    }
}

/// The least or greatest value of a metric, and the buckets that have it.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Extreme<K> {
    /// The keys of those buckets.
    pub keys: Vec<K>,
    /// The value.
    pub value: f64,
}

impl<K> Extreme<K> {
    /// The engine names the buckets in text, so their keys are taken from the buckets themselves.
    fn read(
        result: &RawResult<'_>,
        buckets: &RawResult<'_>,
        key: &KeyReader<K>,
    ) -> Result<Option<Self>> {
        let Some(value) = value(result)? else {
            return Ok(None);
        };
        let names: Vec<String> = result.optional("keys")?.unwrap_or_default();
        let mut keys = Vec::new();
        for (json, bucket) in buckets.buckets()? {
            if names.contains(&unquoted(bucket.get("key_as_string").unwrap_or(&json))) {
                keys.push(key(&json, &bucket)?);
            }
        }
        Ok(Some(Self { keys, value }))
    }
}

/// Buckets, and a figure computed over them.
type Summed<S, K, Inner, V> = Aggregation<S, (Buckets<K, Inner>, V)>;

/// Pipelines over the buckets. Each `*_bucket` one gives the buckets beside its figure, which
/// covers only those: see [`Buckets::is_truncated`].
impl<S, F, K: 'static, Inner: 'static> MultiBucket<S, F, K, Inner> {
    /// Keeps the buckets for which a script gives true.
    pub fn bucket_selector(mut self, variables: Variables<S>, script: Script) -> Self {
        self.grouping
            .selectors
            .push(variables.run("bucket_selector", script));
        self
    }

    /// Adds a sibling pipeline. `read` gets its result, then the result that it was computed from.
    fn across<V: 'static>(
        self,
        kind: &'static str,
        body: Json,
        metric: MetricSpec,
        read: impl Fn(&RawResult<'_>, &RawResult<'_>, &KeyReader<K>) -> Result<V>
        + Copy
        + Send
        + Sync
        + 'static,
    ) -> Summed<S, K, Inner, V> {
        let this = self.unscoped();
        Aggregation::new(move |level| {
            let (path, read_buckets) = this.attach(level, Some(&metric));
            let name = level.add(kind, body.clone().with("buckets_path", &path));
            let key = Arc::clone(&this.key);
            Box::new(move |reply| {
                let source = reply.child(path.split('>').next().unwrap_or_default())?;
                Ok((
                    read_buckets(reply)?,
                    read(&reply.child(&name)?, &source, &key)?,
                ))
            })
        })
    }

    /// The least value that a metric has in any bucket.
    pub fn min_bucket<M: SingleValue, T>(
        self,
        metric: Metric<S, M, T>,
    ) -> Summed<S, K, Inner, Option<Extreme<K>>> {
        self.across("min_bucket", object! {}, metric.measure, Extreme::read)
    }

    /// The greatest value that a metric has in any bucket.
    pub fn max_bucket<M: SingleValue, T>(
        self,
        metric: Metric<S, M, T>,
    ) -> Summed<S, K, Inner, Option<Extreme<K>>> {
        self.across("max_bucket", object! {}, metric.measure, Extreme::read)
    }

    /// The total of a metric over the buckets.
    pub fn sum_bucket<M: SingleValue, T>(
        self,
        metric: Metric<S, M, T>,
    ) -> Summed<S, K, Inner, f64> {
        self.across("sum_bucket", object! {}, metric.measure, |sum, _, _| {
            Ok(value(sum)?.unwrap_or(0.0))
        })
    }

    /// The mean of a metric over the buckets that are not empty.
    pub fn avg_bucket<M: SingleValue, T>(
        self,
        metric: Metric<S, M, T>,
    ) -> Summed<S, K, Inner, Option<f64>> {
        self.across("avg_bucket", object! {}, metric.measure, |mean, _, _| {
            value(mean)
        })
    }

    /// The [`Stats`] of a metric over the buckets.
    pub fn stats_bucket<M: SingleValue, T>(
        self,
        metric: Metric<S, M, T>,
    ) -> Summed<S, K, Inner, Option<Stats>> {
        self.across("stats_bucket", object! {}, metric.measure, |stats, _, _| {
            Stats::read(stats)
        })
    }

    /// The [`ExtendedStats`] of a metric over the buckets.
    pub fn extended_stats_bucket<M: SingleValue, T>(
        self,
        metric: Metric<S, M, T>,
    ) -> Summed<S, K, Inner, Option<ExtendedStats>> {
        self.across(
            "extended_stats_bucket",
            object! {},
            metric.measure,
            |stats, _, _| ExtendedStats::read(stats),
        )
    }

    /// The exact [`Percentiles`] of a metric over the buckets.
    pub fn percentiles_bucket<M: SingleValue, T>(
        self,
        metric: Metric<S, M, T>,
        percents: impl IntoIterator<Item = f64>,
    ) -> Summed<S, K, Inner, Option<Percentiles>> {
        let body = at_points(object! {}, "percents", percents);
        self.across(
            "percentiles_bucket",
            body,
            metric.measure,
            |values, _, _| Percentiles::read(values),
        )
    }
}
