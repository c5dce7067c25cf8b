//! How several numeric fields vary together.

use std::collections::BTreeMap;

use serde::Serialize;

use super::builder::MetricSpec;
use crate::aggregation::Metric;
use crate::aggregation::family::Matrix;
use crate::aggregation::raw_result::{RawResult, number};
use crate::field::capability::Numeric;
use crate::json::{RawObject, parse};
use crate::model::mapping::Node;
use crate::request_json::{Json, object};
use crate::{Field, Result};

/// The result of [`matrix_stats`](Field::matrix_stats). A figure that is not defined for the values is `None`.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct MatrixStats {
    count: u64,
    fields: BTreeMap<String, Column>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
struct Column {
    #[serde(flatten)]
    moments: Moments,
    covariance: BTreeMap<String, f64>,
    correlation: BTreeMap<String, f64>,
}

/// The shape of one field's values in [`MatrixStats`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Moments {
    /// The mean.
    pub mean: f64,
    /// The variance of the values as a sample.
    pub variance: Option<f64>,
    /// How far they lean to one side of the mean.
    pub skewness: Option<f64>,
    /// How heavy their tails are. It is 3 for a normal distribution.
    pub kurtosis: Option<f64>,
}

impl MatrixStats {
    fn read(reply: &RawResult<'_>) -> Result<Option<Self>> {
        let (mut count, mut fields) = (0, BTreeMap::new());
        for field in reply
            .optional::<Vec<RawResult<'_>>>("fields")?
            .unwrap_or_default()
        {
            let row = |key| -> Result<BTreeMap<String, f64>> {
                let mut row = BTreeMap::new();
                for (name, json) in RawObject::parse(field.require(key)?)? {
                    let value: f64 = number(json)?;
                    if value.is_finite() {
                        row.insert(name.into_owned(), value);
                    }
                }
                Ok(row)
            };
            let moments = Moments {
                mean: number(field.require("mean")?)?,
                variance: field.number("variance")?,
                skewness: field.number("skewness")?,
                kurtosis: field.number("kurtosis")?,
            };
            count = field.count("count")?;
            fields.insert(
                parse(field.require("name")?)?,
                Column {
                    moments,
                    covariance: row("covariance")?,
                    correlation: row("correlation")?,
                },
            );
        }
        Ok((count > 0).then_some(Self { count, fields }))
    }

    /// How many documents have all the fields. The others are left out.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The figures of one of the fields.
    pub fn of<S, T, K>(&self, field: Field<S, T, K>) -> Option<Moments> {
        Some(self.fields.get(field.path())?.moments)
    }

    /// The sample covariance of two of the fields.
    pub fn covariance<S, T, K, U, L>(
        &self,
        one: Field<S, T, K>,
        other: Field<S, U, L>,
    ) -> Option<f64> {
        self.fields
            .get(one.path())?
            .covariance
            .get(other.path())
            .copied()
    }

    /// Pearson's correlation of two of the fields, from -1 to 1.
    pub fn correlation<S, T, K, U, L>(
        &self,
        one: Field<S, T, K>,
        other: Field<S, U, L>,
    ) -> Option<f64> {
        // The engines give 0 for a field that never varies.
        let varies = |path| Some(self.fields.get(path)?.moments.variance? > 0.0);
        let row = &self.fields.get(one.path())?.correlation;
        row.get(other.path())
            .copied()
            .filter(|_| [one.path(), other.path()].map(varies) == [Some(true); 2])
    }
}

impl<S, T, K> Field<S, T, K> {
    /// The moments of this field and of those added with [`and`](Metric::and), and how each pair varies together.
    /// A list counts as its mean. It is `None` if no document has them all, where OpenSearch 3.5 fails the search.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// if let Some(stats) = Book::all().aggregate(&es, f.year.matrix_stats().and(f.price)).await? {
    ///     println!("age and price correlate by {:?}", stats.correlation(f.year, f.price));
    /// }
    /// # Ok(()) }
    /// ```
    pub fn matrix_stats(self) -> Metric<S, Matrix, Option<MatrixStats>>
    where
        K: Numeric,
    {
        Metric::new(
            MetricSpec::new("matrix_stats", object! {}),
            MatrixStats::read,
        )
        .with_field(self.node)
    }
}

impl<S> Metric<S, Matrix, Option<MatrixStats>> {
    /// Adds a field.
    pub fn and<T, K: Numeric>(self, field: Field<S, T, K>) -> Self {
        self.with_field(field.node)
    }

    fn with_field(mut self, node: &'static Node) -> Self {
        self.measure.fields.retain(|known| known.path != node.path);
        self.measure.fields.push(node);
        let paths = Json::array(self.measure.fields.iter().map(|field| field.path));
        self.set("fields", paths)
    }
}
