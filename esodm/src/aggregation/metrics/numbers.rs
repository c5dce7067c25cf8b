//! Metrics of a field's values.

use super::builder::MetricSpec;
use crate::aggregation::codec::{Codec, EXACT_INTEGERS, is_integer};
use crate::aggregation::family::{Cardinality, Count, Number, Summary, WeightedAvg};
use crate::aggregation::raw_result::RawResult;
use crate::aggregation::{ExtendedStats, Metric, Percentiles, Stats};
use crate::field::capability::{Aggregatable, Measurable, Numeric};
use crate::model::mapping::FieldType;
use crate::request_json::{Json, object};
use crate::{Error, ErrorKind, Field, Result};

pub(crate) fn value(reply: &RawResult<'_>) -> Result<Option<f64>> {
    reply.number("value")
}

/// Asks for the results at these points as a list, whose keys are numbers.
pub(super) fn at_points(
    body: Json,
    key: &'static str,
    points: impl IntoIterator<Item = f64>,
) -> Json {
    body.with(key, Json::array(points)).with("keyed", false)
}

fn extreme<S, V: 'static>(kind: &'static str, codec: Codec<V>) -> Metric<S, Number, Option<V>> {
    // The engine's `min` and `max` look at one end of a list, and `stats` at all of it.
    let (measure, key) = match codec.node.is_unsigned_list() {
        true => {
            let selector = format!(".{kind}");
            (
                MetricSpec {
                    selector,
                    ..MetricSpec::of("stats", codec.node)
                },
                kind,
            )
        }
        false => (MetricSpec::of(kind, codec.node), "value"),
    };
    Metric::new(measure, move |reply| {
        let Some(number) = reply.number(key)? else {
            return Ok(None);
        };
        if is_integer(codec.node) && number.abs() >= EXACT_INTEGERS {
            let message = format!(
                "the engine rounds the `{kind}` of `{}`, which is beyond 2^53; sort on the field \
                 for the exact value, or use `stats()` for the rounded one",
                codec.node.path
            );
            return Err(Error::new(ErrorKind::LimitExceeded, message));
        }
        codec.key(reply.require(key)?).map(Some)
    })
}

impl<S, T, K> Field<S, T, K> {
    /// The least value, in the field's own type. A date is cut to milliseconds.
    ///
    /// An integer beyond 2^53, which the engine would round, is [`ErrorKind::LimitExceeded`].
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let first_year: Option<i32> = Book::all().aggregate(&es, f.year.min()).await?;
    /// # Ok(()) }
    /// ```
    pub fn min(self) -> Metric<S, Number, Option<T::Leaf>>
    where
        T: FieldType,
        K: Measurable,
    {
        extreme("min", self.codec())
    }

    /// The greatest value, with the same limits as [`min`](Self::min).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let (dearest, last_added) = Book::all().aggregate(&es, (f.price.max(), f.added.max())).await?;
    /// # Ok(()) }
    /// ```
    pub fn max(self) -> Metric<S, Number, Option<T::Leaf>>
    where
        T: FieldType,
        K: Measurable,
    {
        extreme("max", self.codec())
    }

    /// The total of the values, which is zero if there are none.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let copies: f64 = Book::filter(f.author.eq("Lem")).aggregate(&es, f.stock.sum()).await?;
    /// # Ok(()) }
    /// ```
    pub fn sum(self) -> Metric<S, Number, f64>
    where
        K: Numeric,
    {
        Metric::new(MetricSpec::of("sum", self.node), |reply| {
            Ok(value(reply)?.unwrap_or(0.0))
        })
    }

    /// The mean of the values, or `None` if there are none.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let mean_price: Option<f64> = Book::all().aggregate(&es, f.price.avg()).await?;
    /// # Ok(()) }
    /// ```
    pub fn avg(self) -> Metric<S, Number, Option<f64>>
    where
        K: Numeric,
    {
        Metric::new(MetricSpec::of("avg", self.node), value)
    }

    /// The mean of the values, each counted as often as its document's `weight` says.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let mean_price_of_a_copy = Book::all().aggregate(&es, f.price.weighted_avg(f.stock)).await?;
    /// # Ok(()) }
    /// ```
    pub fn weighted_avg<W, WeightKind>(
        self,
        weight: Field<S, W, WeightKind>,
    ) -> Metric<S, WeightedAvg, Option<f64>>
    where
        K: Numeric,
        WeightKind: Numeric,
    {
        let body = object! {
            "value" => object! { "field" => self.node.path },
            "weight" => object! { "field" => weight.node.path },
        };
        let fields = vec![self.node, weight.node];
        Metric::new(
            MetricSpec {
                fields,
                ..MetricSpec::new("weighted_avg", body)
            },
            value,
        )
    }

    /// How many values there are. Each item of a list counts, but a repeated keyword or address once.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let prices: u64 = Book::all().aggregate(&es, f.price.value_count()).await?;
    /// # Ok(()) }
    /// ```
    pub fn value_count(self) -> Metric<S, Count, u64>
    where
        K: Aggregatable,
    {
        Metric::new(MetricSpec::of("value_count", self.node), |reply| {
            reply.count("value")
        })
    }

    /// An estimate of how many different values there are.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let authors: u64 = Book::all().aggregate(&es, f.author.cardinality()).await?;
    /// # Ok(()) }
    /// ```
    pub fn cardinality(self) -> Metric<S, Cardinality, u64>
    where
        K: Aggregatable,
    {
        Metric::new(MetricSpec::of("cardinality", self.node), |reply| {
            reply.count("value")
        })
    }

    /// The count, extremes, mean and total, or `None` if there are no values.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// if let Some(prices) = Book::all().aggregate(&es, f.price.stats()).await? {
    ///     println!("{} prices from {} to {}", prices.count, prices.min, prices.max);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn stats(self) -> Metric<S, Summary, Option<Stats>>
    where
        K: Numeric,
    {
        Metric::new(MetricSpec::of("stats", self.node), Stats::read)
    }

    /// [`stats`](Self::stats), with the variance and the standard deviation.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// if let Some(prices) = Book::all().aggregate(&es, f.price.extended_stats()).await? {
    ///     println!("{} give or take {}", prices.stats.avg, prices.std_deviation);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn extended_stats(self) -> Metric<S, Summary, Option<ExtendedStats>>
    where
        K: Numeric,
    {
        Metric::new(
            MetricSpec::of("extended_stats", self.node),
            ExtendedStats::read,
        )
    }

    /// An estimate of the value below which this percent of the values lie. 50 gives the median.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let median_price: Option<f64> = Book::all().aggregate(&es, f.price.percentile(50.0)).await?;
    /// # Ok(()) }
    /// ```
    pub fn percentile(self, percent: f64) -> Metric<S, Number, Option<f64>>
    where
        K: Numeric,
    {
        let mut measure = self.percentiles([percent]).measure;
        measure.selector = format!("[{percent:?}]");
        Metric::new(measure, move |reply| {
            Ok(Percentiles::read(reply)?.and_then(|all| all.get(percent)))
        })
    }

    /// [`percentile`](Self::percentile) for several percents at once.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// if let Some(prices) = Book::all().aggregate(&es, f.price.percentiles([25.0, 75.0])).await? {
    ///     println!("half of the books cost from {:?} to {:?}", prices.get(25.0), prices.get(75.0));
    /// }
    /// # Ok(()) }
    /// ```
    pub fn percentiles(
        self,
        percents: impl IntoIterator<Item = f64>,
    ) -> Metric<S, Summary, Option<Percentiles>>
    where
        K: Numeric,
    {
        let mut measure = MetricSpec::of("percentiles", self.node);
        measure.body = at_points(measure.body, "percents", percents);
        Metric::new(measure, Percentiles::read)
    }

    /// An estimate of the percent of the values that lie below each of these.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// if let Some(ranks) = Book::all().aggregate(&es, f.price.percentile_ranks([10.0, 20.0])).await? {
    ///     println!("{:?} percent of the books cost less than 10", ranks.get(10.0));
    /// }
    /// # Ok(()) }
    /// ```
    pub fn percentile_ranks(
        self,
        values: impl IntoIterator<Item = f64>,
    ) -> Metric<S, Summary, Option<Percentiles>>
    where
        K: Numeric,
    {
        let mut measure = MetricSpec::of("percentile_ranks", self.node);
        measure.body = at_points(measure.body, "values", values);
        Metric::new(measure, Percentiles::read)
    }

    /// An estimate of the median distance of the values from their median.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// // A few very dear books hardly change this measure of how much the prices differ.
    /// let spread: Option<f64> = Book::all().aggregate(&es, f.price.median_absolute_deviation()).await?;
    /// # Ok(()) }
    /// ```
    pub fn median_absolute_deviation(self) -> Metric<S, Number, Option<f64>>
    where
        K: Numeric,
    {
        Metric::new(
            MetricSpec::of("median_absolute_deviation", self.node),
            value,
        )
    }
}

impl<S> Metric<S, Cardinality, u64> {
    /// Spends memory to be nearly exact up to this count. The default is 3,000, the most 40,000.
    pub fn precision_threshold(self, count: u64) -> Self {
        self.set("precision_threshold", count)
    }
}
