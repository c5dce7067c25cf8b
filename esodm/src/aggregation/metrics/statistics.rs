//! The results of metrics that give several numbers.

use serde::Serialize;

use crate::Result;
use crate::aggregation::raw_result::{RawResult, number};

/// A summary of at least one value.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// How many values there are.
    pub count: u64,
    /// The least.
    pub min: f64,
    /// The greatest.
    pub max: f64,
    /// The mean.
    pub avg: f64,
    /// The total.
    pub sum: f64,
}

impl Stats {
    pub(crate) fn read(reply: &RawResult<'_>) -> Result<Option<Self>> {
        let count = reply.count("count")?;
        if count == 0 {
            return Ok(None);
        }
        let [min, max, avg, sum] =
            ["min", "max", "avg", "sum"].map(|key| number(reply.require(key)?));
        Ok(Some(Self {
            count,
            min: min?,
            max: max?,
            avg: avg?,
            sum: sum?,
        }))
    }
}

/// [`Stats`], and how the values spread.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ExtendedStats {
    /// The count, extremes, mean and total.
    #[serde(flatten)]
    pub stats: Stats,
    /// The total of the values' squares.
    pub sum_of_squares: f64,
    /// The variance of the values as a whole population.
    pub variance: f64,
    /// The square root of `variance`.
    pub std_deviation: f64,
    /// The variance of the values as a sample. One value has none.
    pub variance_sampling: Option<f64>,
    /// The square root of `variance_sampling`.
    pub std_deviation_sampling: Option<f64>,
}

impl ExtendedStats {
    pub(crate) fn read(reply: &RawResult<'_>) -> Result<Option<Self>> {
        let Some(stats) = Stats::read(reply)? else {
            return Ok(None);
        };
        Ok(Some(Self {
            stats,
            sum_of_squares: number(reply.require("sum_of_squares")?)?,
            variance: number(reply.require("variance")?)?,
            std_deviation: number(reply.require("std_deviation")?)?,
            variance_sampling: reply.number("variance_sampling")?,
            std_deviation_sampling: reply.number("std_deviation_sampling")?,
        }))
    }

    /// The values that lie `sigma` standard deviations below and above the mean.
    pub fn bounds(&self, sigma: f64) -> (f64, f64) {
        let reach = sigma * self.std_deviation;
        (self.stats.avg - reach, self.stats.avg + reach)
    }
}

/// The value at each percent that was asked for, or for ranks the percent at each value.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Percentiles(Vec<(f64, f64)>);

impl Percentiles {
    pub(crate) fn read(reply: &RawResult<'_>) -> Result<Option<Self>> {
        let mut pairs = Vec::new();
        for entry in reply
            .optional::<Vec<RawResult<'_>>>("values")?
            .unwrap_or_default()
        {
            pairs.extend(entry.number("key")?.zip(entry.number("value")?));
        }
        Ok((!pairs.is_empty()).then_some(Self(pairs)))
    }

    /// The answer for one of the numbers that were asked for.
    pub fn get(&self, asked: f64) -> Option<f64> {
        self.iter()
            .find(|(key, _)| *key == asked)
            .map(|(_, answer)| answer)
    }

    /// Each number that was asked for, with its answer.
    pub fn iter(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.0.iter().copied()
    }
}
