//! Buckets of equal width.

use std::time::Duration;

use serde::Serialize;

use super::grouping::Grouping;
use crate::aggregation::family::{AutoDateHistogram, DateHistogram, Histogram, Stepped};
use crate::aggregation::raw_result::number;
use crate::aggregation::{Aggregation, Buckets, IntoAggregation, MultiBucket};
use crate::field::capability::{Numeric, Temporal};
use crate::model::mapping::{FieldType, Node};
use crate::request_json::{Json, object};
use crate::{Arg, Error, Field, Result};

const DAY: u64 = 86_400;

/// The width of a date histogram's buckets. A [`Duration`] converts to a fixed one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DateInterval {
    /// A minute.
    Minute,
    /// An hour.
    Hour,
    /// A calendar day, however long the time zone makes it.
    Day,
    /// A week that starts on Monday.
    Week,
    /// A calendar month.
    Month,
    /// Three months, from January.
    Quarter,
    /// A calendar year.
    Year,
    /// A whole number of milliseconds, counted from 1970.
    Fixed(Duration),
}

impl From<Duration> for DateInterval {
    fn from(width: Duration) -> Self {
        Self::Fixed(width)
    }
}

impl DateInterval {
    /// The engine's name for a calendar unit, and the date math from the start of one to the next.
    ///
    /// It ends by rounding, because a day starts at 01:00 where the clocks skip midnight.
    fn calendar(self) -> Result<(&'static str, &'static str), Duration> {
        Ok(match self {
            Self::Minute => ("minute", "+1m"),
            Self::Hour => ("hour", "+1h"),
            Self::Day => ("day", "+1d/d"),
            Self::Week => ("week", "+1w/d"),
            Self::Month => ("month", "+1M/d"),
            Self::Quarter => ("quarter", "+3M/d"),
            Self::Year => ("year", "+1y/d"),
            // As a fixed width, a day with two midnights would be two.
            Self::Fixed(width) if width == Duration::from_secs(DAY) => return Self::Day.calendar(),
            Self::Fixed(width) => return Err(width),
        })
    }

    /// The date math that leads from the start of a period to the start of the next.
    pub(crate) fn date_math(self) -> Result<String> {
        match self.calendar() {
            Ok((_, step)) => Ok(step.into()),
            Err(width) if width.subsec_nanos() != 0 => Err(Error::invalid(format!(
                "a date facet needs whole seconds, not {width:?}"
            ))),
            Err(width) => Ok(match width.as_secs() {
                seconds if seconds % DAY == 0 => format!("+{}d/d", seconds / DAY),
                seconds => format!("+{seconds}s"),
            }),
        }
    }

    /// Whether a change of the clocks by an hour can give a period a length that date math cannot say.
    pub(crate) fn is_cut_by_clock_changes(self) -> bool {
        self.calendar()
            .is_err_and(|width| !3600_u64.is_multiple_of(width.as_secs()))
    }

    pub(crate) fn grouping(self, node: &'static Node) -> Grouping {
        let grouping = Grouping::of("date_histogram", node);
        match self.calendar() {
            Ok((unit, _)) => grouping.with("calendar_interval", unit),
            Err(width) => grouping.with("fixed_interval", whole_millis(width)),
        }
    }
}

/// Where the values of one bucket of a [`variable_width_histogram`](Field::variable_width_histogram) lie.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cluster {
    /// The least value.
    pub min: f64,
    /// The mean.
    pub mean: f64,
    /// The greatest value.
    pub max: f64,
}

fn whole_millis(width: Duration) -> Result<String> {
    if !width.subsec_nanos().is_multiple_of(1_000_000) {
        return Err(Error::invalid(format!(
            "a date histogram needs whole milliseconds, not {width:?}"
        )));
    }
    Ok(format!("{}ms", width.as_millis()))
}

impl<S, T, K> Field<S, T, K> {
    /// A bucket for each step of this width, keyed by its start. Empty steps between values count.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// for decade in Book::all().aggregate(&es, f.year.histogram(10)).await? {
    ///     println!("{}s: {} books", decade.key, decade.count);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn histogram(self, interval: impl Arg<T::Leaf>) -> MultiBucket<S, Histogram, T::Leaf>
    where
        T: FieldType,
        K: Numeric,
    {
        let interval = self.encode(interval.into_value());
        MultiBucket::of_values(
            Grouping::of("histogram", self.node).with("interval", interval),
            self.codec(),
        )
    }

    /// At most this many buckets, around the clusters that the engine finds in the values.
    ///
    /// It takes no inner aggregations, whose results the engines give to the wrong buckets; pass the clusters' edges
    /// to [`ranges`](Self::ranges) for those. It cannot be inside an aggregation that has several buckets.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// for cluster in Book::all().aggregate(&es, f.price.variable_width_histogram(4)).await? {
    ///     println!("{} books from {} to {}", cluster.count, cluster.key.min, cluster.key.max);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn variable_width_histogram(self, buckets: usize) -> Aggregation<S, Buckets<Cluster>>
    where
        K: Numeric,
    {
        let grouping = Grouping::of("variable_width_histogram", self.node).with("buckets", buckets);
        let clusters = MultiBucket::<S, (), _>::new(grouping, |key, bucket| {
            Ok(Cluster {
                min: number(bucket.require("min")?)?,
                mean: number(key)?,
                max: number(bucket.require("max")?)?,
            })
        });
        clusters.into_aggregation()
    }

    /// A bucket for each period, keyed by its start. Empty periods between dates count.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// use esodm::aggregation::DateInterval;
    ///
    /// let months = Book::fields().added.date_histogram(DateInterval::Month).time_zone("Europe/Paris");
    /// for month in Book::all().aggregate(&es, months).await? {
    ///     println!("{} books in the month from {}", month.count, month.key);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn date_histogram(
        self,
        interval: impl Into<DateInterval>,
    ) -> MultiBucket<S, DateHistogram, T::Leaf>
    where
        T: FieldType,
        K: Temporal,
    {
        MultiBucket::of_values(interval.into().grouping(self.node), self.codec())
    }

    /// A date histogram whose interval the engine picks, to give at most this many buckets.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// // A chart that has room for 20 bars.
    /// for bar in Book::all().aggregate(&es, f.added.auto_date_histogram(20)).await? {
    ///     println!("{}: {}", bar.key, bar.count);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn auto_date_histogram(self, buckets: usize) -> MultiBucket<S, AutoDateHistogram, T::Leaf>
    where
        T: FieldType,
        K: Temporal,
    {
        let grouping = Grouping::of("auto_date_histogram", self.node).with("buckets", buckets);
        MultiBucket::of_values(grouping, self.codec())
    }
}

impl<S, F, K, Inner> MultiBucket<S, F, K, Inner> {
    /// Adds empty buckets so that the histogram reaches at least from `min` to `max`.
    pub fn extended_bounds(self, min: impl Arg<K>, max: impl Arg<K>) -> Self
    where
        F: Stepped,
    {
        let bounds = self.bounds(min, max);
        self.set_keys("extended_bounds", bounds)
    }

    /// Leaves out the buckets that lie outside `min` to `max`.
    pub fn hard_bounds(self, min: impl Arg<K>, max: impl Arg<K>) -> Self
    where
        F: Stepped,
    {
        let bounds = self.bounds(min, max);
        self.set_keys("hard_bounds", bounds)
    }

    fn bounds(&self, min: impl Arg<K>, max: impl Arg<K>) -> Json {
        object! { "min" => self.encode(min), "max" => self.encode(max) }
    }
}

impl<S, K, Inner> MultiBucket<S, Histogram, K, Inner> {
    /// Starts the steps here, not at zero.
    pub fn offset(self, offset: impl Arg<K>) -> Self {
        let offset = self.encode(offset);
        self.set("offset", offset)
    }
}

impl<S, K, Inner> MultiBucket<S, DateHistogram, K, Inner> {
    /// Moves the start of every period, as for days that run from 06:00 or weeks from Sunday.
    pub fn offset(self, offset: chrono::TimeDelta) -> Self {
        self.set("offset", format!("{:+}ms", offset.num_milliseconds()))
    }
}
