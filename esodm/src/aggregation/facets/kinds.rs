//! The kinds of facet: of values, periods, ranges and queries.

use std::sync::Arc;

use chrono::TimeDelta;

use super::builder::{ParamCodec, Selectable, ValueOrigin};
use crate::aggregation::bucketing::terms::terms_of;
use crate::aggregation::codec::{Codec, excerpt, instant};
use crate::aggregation::family::{DateHistogram, Filters, Ranges, Terms};
use crate::aggregation::raw_result::RawResult;
use crate::aggregation::{Band, DateInterval, Facet};
use crate::field::capability::{Aggregatable, Divisible, Temporal};
use crate::model::mapping::FieldType;
use crate::query::{comparison, dates};
use crate::request_json::{Json, object};
use crate::{Error, Field, IntoQuery, Result};

/// A field's own values.
struct FieldValues<V>(Codec<V>);

impl<V> ParamCodec<V> for FieldValues<V> {
    fn param(&self, key: V) -> Result<String> {
        self.0.text(key)
    }

    fn key(&self, param: &str) -> Result<V> {
        self.0.parse(param)
    }

    fn choice(&self, param: &str, _: Option<&str>) -> Result<Selectable> {
        let (node, param) = (self.0.node, self.param(self.key(param)?)?);
        let value = self.0.spelt(self.key(&param)?);
        let query = match dates::instant(node, &value) {
            // Its buckets are milliseconds.
            Some(start) if node.engine_type == "date_nanos" => {
                let end = start.checked_add_signed(TimeDelta::milliseconds(1));
                let bounds = comparison::period(node, start, dates::iso(end.unwrap_or(start)));
                comparison::range_of(node, bounds)
            }
            // Zero and minus zero have a bucket each, and `eq` finds both.
            _ if matches!(node.engine_type, "half_float" | "float" | "double") => {
                object! { "term" => object! { node.exact_path() => value } }
            }
            _ => comparison::equal(node, value).into_json(),
        };
        Ok(Selectable { param, query })
    }
}

/// The instants at which periods start.
struct Periods<V>(Codec<V>, DateInterval);

impl<V> ParamCodec<V> for Periods<V> {
    fn param(&self, key: V) -> Result<String> {
        Ok(self.0.instant_text(self.0.instant_of(key)?))
    }

    fn key(&self, param: &str) -> Result<V> {
        self.0.of_instant(self.0.parse_instant(param)?)
    }

    fn choice(&self, param: &str, time_zone: Option<&str>) -> Result<Selectable> {
        let (node, start) = (self.0.node, self.0.parse_instant(param)?);
        let end = format!("{}||{}", dates::iso(start), self.1.date_math()?);
        let bounds = comparison::period(node, start, end).with_some("time_zone", time_zone);
        Ok(Selectable {
            param: self.0.instant_text(start),
            query: comparison::range_of(node, bounds),
        })
    }

    fn needs_recount(&self, time_zone: Option<&str>) -> bool {
        let has_clock_changes =
            time_zone.is_some_and(|zone| !zone.starts_with(['+', '-']) && zone != "UTC");
        has_clock_changes && self.1.is_cut_by_clock_changes()
    }
}

/// Values that the program lists, each with its key.
struct ListedValues<K>(Vec<(K, Selectable)>);

impl<K> ListedValues<K> {
    fn find(
        &self,
        what: &str,
        is_wanted: impl Fn(&(K, Selectable)) -> bool,
    ) -> Result<&(K, Selectable)> {
        self.0.iter().find(|entry| is_wanted(entry)).ok_or_else(|| {
            let known: Vec<&str> = self
                .0
                .iter()
                .map(|(_, choice)| choice.param.as_str())
                .collect();
            Error::invalid(format!(
                "{what} is not a value of the facet; it has {known:?}"
            ))
        })
    }

    fn named(&self, param: &str) -> Result<&(K, Selectable)> {
        self.find(&format!("{:?}", excerpt(param)), |(_, choice)| {
            choice.param == param
        })
    }
}

impl<K: Clone + PartialEq + Send + Sync> ParamCodec<K> for ListedValues<K> {
    fn param(&self, key: K) -> Result<String> {
        Ok(self
            .find("the selection", |(known, _)| *known == key)?
            .1
            .param
            .clone())
    }

    fn key(&self, param: &str) -> Result<K> {
        Ok(self.named(param)?.0.clone())
    }

    fn choice(&self, param: &str, _: Option<&str>) -> Result<Selectable> {
        Ok(self.named(param)?.1.clone())
    }
}

fn listed<S, F, K>(entries: Vec<(K, Selectable)>, nested_paths: &[&'static str]) -> Facet<S, F, K>
where
    K: Clone + PartialEq + Send + Sync + 'static,
{
    let choices = entries.iter().map(|(_, choice)| choice.clone()).collect();
    Facet::new(
        ValueOrigin::Listed(choices),
        nested_paths,
        ListedValues(entries),
    )
}

/// A facet whose values are labelled queries, in the order given. The label is also the param.
pub fn query_facet<S>(
    labelled: impl IntoIterator<Item = (impl Into<String>, impl IntoQuery<S>)>,
) -> Facet<S, Filters, String> {
    let entries = labelled.into_iter().map(|(label, query)| {
        let param: String = label.into();
        (
            param.clone(),
            Selectable {
                param,
                query: query.into_query().into_json(),
            },
        )
    });
    listed(entries.collect(), &[])
}

impl<S, T, K> Field<S, T, K> {
    /// A facet of this field's ten most common values. Change how many with `size`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let (books, authors) = Book::all().fetch_with(&es, f.author.facet().select(["Lem"])).await?;
    /// for author in &authors {
    ///     println!("{} ({}), selected: {}", author.key, author.count, author.is_selected);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn facet(self) -> Facet<S, Terms, T::Leaf>
    where
        T: FieldType,
        K: Aggregatable,
    {
        let codec = self.codec();
        let param = Arc::new(move |key: &str, _: &RawResult<'_>| codec.text(codec.key(key)?));
        let values = ValueOrigin::found(terms_of(codec), param);
        Facet::new(values, &self.node.nested_paths, FieldValues(codec))
    }

    /// A facet of the periods that have documents, in order. A period's value is its start.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// use esodm::aggregation::DateInterval;
    ///
    /// let months = Book::fields().added.date_facet(DateInterval::Month);
    /// let (books, months) = Book::all().fetch_with(&es, months).await?;
    /// # Ok(()) }
    /// ```
    pub fn date_facet(self, interval: impl Into<DateInterval>) -> Facet<S, DateHistogram, T::Leaf>
    where
        T: FieldType,
        K: Temporal,
    {
        let (codec, interval) = (self.codec(), interval.into());
        let periods = interval.grouping(self.node).with("min_doc_count", 1);
        let param =
            Arc::new(move |key: &str, _: &RawResult<'_>| Ok(codec.instant_text(instant(key)?)));
        let values = ValueOrigin::found(periods, param);
        Facet::new(values, &self.node.nested_paths, Periods(codec, interval))
    }

    /// A facet of these bands, in the order given. Their params read `..10`, `10..20` and `20..`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// use esodm::aggregation::Band;
    ///
    /// let periods = Book::fields().year.range_facet(Band::split_at([1950, 2000]));
    /// let (books, periods) = Book::all().fetch_with(&es, periods.select_params(["1950..2000"])).await?;
    /// # Ok(()) }
    /// ```
    pub fn range_facet(
        self,
        bands: impl IntoIterator<Item = impl Into<Band<T::Leaf>>>,
    ) -> Facet<S, Ranges, Band<T::Leaf>>
    where
        T: FieldType<Leaf: Clone + PartialEq>,
        K: Divisible,
    {
        let codec = self.codec();
        let entry = |band: Band<T::Leaf>| {
            // An edge that has no text has no JSON either, and the query reports it.
            let Band { from, to } = band
                .clone()
                .map(|edge| codec.text(edge).unwrap_or_default());
            let param = format!("{}..{}", from.unwrap_or_default(), to.unwrap_or_default());
            let query: Json = band.clone().map(|edge| codec.spelt(edge)).query(self.node);
            (band, Selectable { param, query })
        };
        listed(
            bands.into_iter().map(Into::into).map(entry).collect(),
            &self.node.nested_paths,
        )
    }
}

impl<S, K> Facet<S, Terms, K> {
    /// The most values to offer, apart from selected ones.
    pub fn size(self, size: usize) -> Self {
        self.edit(|terms| terms.size = Some(size))
    }

    /// Offers the first values in their own order, not the most common.
    pub fn order_by_key(mut self) -> Self {
        self.state.orders_by_key = true;
        self
    }
}

impl<S, K> Facet<S, DateHistogram, K> {
    /// Starts periods in a zone such as `Europe/Paris` or `+01:00`, not in UTC. A date without a
    /// time lies in the same period in every zone.
    pub fn time_zone(self, zone: impl Into<String>) -> Self {
        let (zone, mut applies) = (zone.into(), false);
        let mut facet = self.edit(|histogram| {
            histogram.set_time_zone(zone.clone());
            applies = histogram.body.get("time_zone").is_some();
        });
        facet.state.time_zone = applies.then_some(zone);
        facet
    }
}
