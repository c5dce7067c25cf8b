//! The kinds of facet: of values, periods, ranges and queries.

use std::sync::Arc;

use super::builder::{ParamCodec, Selectable, ValueOrigin};
use crate::aggregation::bucketing::grouping::Grouping;
use crate::aggregation::bucketing::terms::terms_of;
use crate::aggregation::codec::{Codec, excerpt};
use crate::aggregation::family::{DateHistogram, Filters, Ranges, Terms};
use crate::aggregation::{Band, DateInterval, Facet};
use crate::field::capability::{Aggregatable, Divisible, Temporal};
use crate::model::mapping::FieldType;
use crate::request_json::{Json, object};
use crate::{Error, Field, IntoQuery, Result};

/// A field's own values, or with a period the dates on which periods start.
struct FieldValues<V> {
    codec: Codec<V>,
    period: Option<DateInterval>,
}

impl<V> ParamCodec<V> for FieldValues<V> {
    fn param(&self, key: V) -> Result<String> {
        self.codec.text(key)
    }

    fn key(&self, param: &str) -> Result<V> {
        self.codec.parse(param)
    }

    fn choice(&self, param: &str, time_zone: Option<&str>) -> Result<Selectable> {
        let (path, param) = (self.codec.node.exact_path(), self.param(self.key(param)?)?);
        let query = match self.period {
            None => object! { "term" => object! { path => self.codec.stored(self.key(&param)?) } },
            Some(period) => {
                let bounds = object! { "gte" => &param, "lt" => format!("{param}||+{}", period.date_math()?) };
                object! { "range" => object! { path => bounds.with_some("time_zone", time_zone) } }
            }
        };
        Ok(Selectable { param, query })
    }
}

fn found<S, F, V: 'static>(
    grouping: Grouping,
    codec: Codec<V>,
    period: Option<DateInterval>,
) -> Facet<S, F, V> {
    let values = ValueOrigin::found(
        grouping,
        Arc::new(move |key, _| codec.text(codec.key(key)?)),
    );
    Facet::new(
        values,
        codec.node.nested_path(),
        FieldValues { codec, period },
    )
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

fn listed<S, F, K>(
    entries: Vec<(K, Selectable)>,
    nested_path: Option<&'static str>,
) -> Facet<S, F, K>
where
    K: Clone + PartialEq + Send + Sync + 'static,
{
    let choices = entries.iter().map(|(_, choice)| choice.clone()).collect();
    Facet::new(
        ValueOrigin::Listed(choices),
        nested_path,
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
    listed(entries.collect(), None)
}

impl<S, T, K> Field<S, T, K> {
    /// A facet of this field's ten most common values. Change how many with `size`.
    pub fn facet(self) -> Facet<S, Terms, T::Leaf>
    where
        T: FieldType,
        K: Aggregatable,
    {
        found(terms_of(self.codec()), self.codec(), None)
    }

    /// A facet of the periods that have documents, in order. A period's value is its start.
    pub fn date_facet(self, interval: impl Into<DateInterval>) -> Facet<S, DateHistogram, T::Leaf>
    where
        T: FieldType,
        K: Temporal,
    {
        let interval = interval.into();
        found(
            interval.grouping(self.node).with("min_doc_count", 1),
            self.codec(),
            Some(interval),
        )
    }

    /// A facet of these bands, in the order given. Their params read `..10`, `10..20` and `20..`.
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
            let query: Json = band.clone().map(|edge| codec.stored(edge)).query(self.node);
            (band, Selectable { param, query })
        };
        listed(
            bands.into_iter().map(Into::into).map(entry).collect(),
            self.node.nested_path(),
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
    /// Starts periods in a zone such as `Europe/Paris` or `+01:00`, not in UTC.
    pub fn time_zone(mut self, zone: impl Into<String>) -> Self {
        let zone = zone.into();
        self.state.time_zone = Some(zone.clone());
        self.edit(|histogram| histogram.body.set("time_zone", zone))
    }
}
