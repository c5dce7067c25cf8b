//! One typed handle behind an untyped trait.

use esodm::aggregation::{
    Aggregation, Band, BucketOrder, Buckets, Facet, FacetValues, GroupKey, IntoAggregation,
    SingleBucket, composite,
};
use esodm::kind::Raw;
use esodm::query::DateRangeOptions;
use esodm::{
    Client, DateMath, Distance, Document, Field, FieldType, GeoPoint, Query, Result, Search, Sort,
};
use futures_util::future::LocalBoxFuture;

use crate::request::{Answer, Condition, Group, Grouping, Metric};
use crate::value::{Ends, Leaf, Value, map_ends};

/// Makes a facet of the scope `S` one of whole documents.
pub trait Lift<S, D>: Copy + 'static {
    fn lift<F, V>(self, facet: Facet<S, F, V>) -> Facet<D, F, V>;
}

pub trait Handle<S, D> {
    fn query(&self, condition: &Condition) -> Query<S>;
    fn ascending(&self, origin: Option<GeoPoint>) -> Sort<S>;
    fn metric(&self, metric: Metric) -> Aggregation<S, Answer>;
    fn buckets(&self, grouping: &Grouping, inner: Aggregation<S, Answer>)
    -> Aggregation<S, Answer>;
    fn missing(&self) -> SingleBucket<S>;
    fn faceted(&self) -> &dyn Faceted<D>;
    fn composite(
        &self,
        es: &Client,
        search: Search<S, i32>,
        grouping: &Grouping,
        batch: usize,
    ) -> LocalBoxFuture<'static, Result<Answer>>;
}

/// A value that a facet offers.
#[derive(Debug, Clone)]
pub struct Offer {
    pub key: Option<Value>,
    pub param: String,
    pub count: u64,
    pub is_selected: bool,
}

#[derive(Debug, Clone, Copy)]
pub enum Selection<'a> {
    Nothing,
    ByParam(&'a Offer),
    ByKey(&'a Offer),
}

pub trait Faceted<D> {
    fn facet(&self, grouping: &Grouping, selection: Selection<'_>) -> Aggregation<D, Vec<Offer>>;
}

fn answer<S: 'static, K: 'static>(
    buckets: impl IntoAggregation<S, Output = Buckets<K, Answer>>,
    key: fn(&K) -> Option<Value>,
) -> Aggregation<S, Answer> {
    buckets.into_aggregation().map(move |buckets| {
        let group = |bucket: &esodm::aggregation::Bucket<K, Answer>| Group {
            key: key(&bucket.key),
            count: bucket.count,
            inner: bucket.inner.clone(),
        };
        Answer::Buckets(buckets.iter().map(group).collect())
    })
}

fn own_key<L: Leaf>(key: &L) -> Option<Value> {
    Some(key.value())
}

fn lower_edge<L: Leaf>(band: &Band<L>) -> Option<Value> {
    band.from.as_ref().map(L::value)
}

fn bands<L: Leaf>(edges: &[Value]) -> Vec<Band<L>> {
    Band::split_at(edges.iter().map(L::of))
}

impl<S: 'static, T: FieldType<Leaf: Leaf>, D: Document, Up: Lift<S, D>> Handle<S, D>
    for (Field<S, T, Raw>, Up)
{
    fn query(&self, condition: &Condition) -> Query<S> {
        let (field, leaf) = (self.0, T::Leaf::of);
        let typed = |ends: &Ends| map_ends(ends, leaf);
        let zoned = |zone: Option<&'static str>| {
            move |options| zone.into_iter().fold(options, DateRangeOptions::time_zone)
        };
        match condition {
            Condition::Exists => field.exists(),
            Condition::Eq(value) => field.eq(leaf(value)),
            Condition::OneOf(values) => field.one_of(values.iter().map(leaf)),
            Condition::AllOf(values) => field.all_of(values.iter().map(leaf)),
            Condition::InRange(ends, None) => field.in_range::<T::Leaf>(typed(ends)),
            Condition::InRange(ends, zone) => {
                field.in_range_with::<T::Leaf>(typed(ends), zoned(*zone))
            }
            Condition::During(ends, unit, zone) => {
                let math = map_ends(ends, |at| {
                    unit.iter()
                        .copied()
                        .fold(DateMath::at(*at), DateMath::round)
                });
                field.during_with(math, zoned(*zone))
            }
            Condition::Prefix(text) => field.prefix(text),
            Condition::EqIgnoreCase(text) => field.eq_ignore_case(text),
            Condition::Contains(value) => field.contains(leaf(value)),
            Condition::IntersectsRange(ends) => field.intersects_range::<T::Leaf>(typed(ends)),
            Condition::ContainsRange(ends) => field.contains_range::<T::Leaf>(typed(ends)),
            Condition::WithinRange(ends) => field.within_range::<T::Leaf>(typed(ends)),
            Condition::WithinBox(top_left, bottom_right) => {
                field.within_box(*top_left, *bottom_right)
            }
            Condition::WithinPolygon(a, b) => field.within_polygon([
                *a,
                GeoPoint::new(b.lat, a.lon),
                *b,
                GeoPoint::new(a.lat, b.lon),
            ]),
            Condition::WithinKilometers(center, radius) => {
                field.within_distance(*center, Distance::kilometers(*radius))
            }
        }
    }

    fn ascending(&self, origin: Option<GeoPoint>) -> Sort<S> {
        origin.map_or_else(|| self.0.asc(), |origin| self.0.nearest(origin))
    }

    fn metric(&self, metric: Metric) -> Aggregation<S, Answer> {
        let field = self.0;
        match metric {
            Metric::Min | Metric::Max => {
                let extreme = if metric == Metric::Min {
                    field.min()
                } else {
                    field.max()
                };
                extreme
                    .into_aggregation()
                    .map(|found| Answer::Value(found.as_ref().map(Leaf::value)))
            }
            Metric::Sum => field
                .sum()
                .into_aggregation()
                .map(|sum| Answer::Number(Some(sum), 0.0)),
            Metric::Avg => field
                .avg()
                .into_aggregation()
                .map(|mean| Answer::Number(mean, 0.0)),
            Metric::ValueCount => field.value_count().into_aggregation().map(Answer::Count),
        }
    }

    fn buckets(
        &self,
        grouping: &Grouping,
        inner: Aggregation<S, Answer>,
    ) -> Aggregation<S, Answer> {
        let (field, leaf) = (self.0, T::Leaf::of);
        match grouping {
            Grouping::Terms {
                size,
                by_key,
                missing,
            } => {
                // Every shard offers all that it has, so the counts are exact.
                let mut terms = field.terms().size(*size).shard_size(50_000);
                if *by_key {
                    terms = terms.order(BucketOrder::key_asc());
                }
                if let Some(value) = missing {
                    terms = terms.missing(leaf(value));
                }
                answer(terms.with(inner), own_key)
            }
            Grouping::Histogram(width) => answer(
                field.histogram(leaf(width)).min_doc_count(1).with(inner),
                own_key,
            ),
            Grouping::Periods(interval, zone) => {
                let periods = field.date_histogram(*interval).min_doc_count(1);
                answer(
                    zone.iter()
                        .fold(periods, |periods, zone| periods.time_zone(*zone))
                        .with(inner),
                    own_key,
                )
            }
            Grouping::Bands(edges) => answer(
                field.ranges(bands::<T::Leaf>(edges)).with(inner),
                lower_edge,
            ),
        }
    }

    fn missing(&self) -> SingleBucket<S> {
        self.0.missing_bucket()
    }

    fn faceted(&self) -> &dyn Faceted<D> {
        self
    }

    fn composite(
        &self,
        es: &Client,
        search: Search<S, i32>,
        grouping: &Grouping,
        batch: usize,
    ) -> LocalBoxFuture<'static, Result<Answer>> {
        let key: GroupKey<S, Option<T::Leaf>> = match grouping {
            Grouping::Histogram(width) => self.0.histogram(T::Leaf::of(width)).or_none(),
            Grouping::Periods(interval, zone) => zone
                .iter()
                .fold(self.0.date_histogram(*interval), |periods, zone| {
                    periods.time_zone(*zone)
                })
                .or_none(),
            _ => self.0.terms().or_none(),
        };
        let mut buckets = search.stream_buckets(es, composite(key).batch_size(batch));
        Box::pin(async move {
            let mut groups = Vec::new();
            // A stream that goes round in circles is cut off.
            while groups.len() < 50_000
                && let Some(bucket) = buckets.try_next().await?
            {
                let (key, count) = (bucket.key.as_ref().map(Leaf::value), bucket.count);
                if groups
                    .iter()
                    .rev()
                    .take(batch)
                    .any(|known: &Group| known.key == key && known.key != Some(Value::Float(0.0)))
                {
                    groups.push(Group {
                        key,
                        count,
                        inner: Answer::Count(count),
                    });
                    break;
                }
                groups.push(Group {
                    key,
                    count,
                    inner: Answer::Count(count),
                });
            }
            Ok(Answer::Buckets(groups))
        })
    }
}

fn offers<D: Document, F: 'static, K: Send + 'static>(
    facet: Facet<D, F, K>,
    selection: Selection<'_>,
    typed: impl Fn(&Option<Value>) -> K,
    key: fn(&K) -> Option<Value>,
) -> Aggregation<D, Vec<Offer>> {
    let facet = match selection {
        Selection::Nothing => facet,
        Selection::ByParam(offer) => facet.select_params([&offer.param]),
        Selection::ByKey(offer) => facet.select([typed(&offer.key)]),
    };
    facet.into_aggregation().map(move |values: FacetValues<K>| {
        let values = values.into_iter();
        values
            .map(|value| Offer {
                key: key(&value.key),
                param: value.param,
                count: value.count,
                is_selected: value.is_selected,
            })
            .collect()
    })
}

impl<S: 'static, T: FieldType<Leaf: Leaf>, D: Document, Up: Lift<S, D>> Faceted<D>
    for (Field<S, T, Raw>, Up)
{
    fn facet(&self, grouping: &Grouping, selection: Selection<'_>) -> Aggregation<D, Vec<Offer>> {
        let (field, up) = *self;
        let leaf = |key: &Option<Value>| T::Leaf::of(key.as_ref().unwrap());
        match grouping {
            Grouping::Terms { size, by_key, .. } => {
                let facet = field.facet().size(*size);
                offers(
                    up.lift(if *by_key { facet.order_by_key() } else { facet }),
                    selection,
                    leaf,
                    own_key,
                )
            }
            Grouping::Periods(interval, zone) => {
                let facet = zone
                    .iter()
                    .fold(field.date_facet(*interval), |facet, zone| {
                        facet.time_zone(*zone)
                    });
                offers(up.lift(facet), selection, leaf, own_key)
            }
            Grouping::Bands(edges) => {
                let bands = bands::<T::Leaf>(edges);
                let band = |key: &Option<Value>| {
                    bands
                        .iter()
                        .find(|band| lower_edge(band) == *key)
                        .unwrap()
                        .clone()
                };
                offers(
                    up.lift(field.range_facet(bands.clone())),
                    selection,
                    band,
                    lower_edge,
                )
            }
            Grouping::Histogram(_) => unreachable!("there is no such facet"),
        }
    }
}
