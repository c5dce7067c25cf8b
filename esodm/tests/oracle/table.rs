//! A model's fields by name, and the way from an untyped request to the typed handles.

use esodm::aggregation::{self, Aggregation, Bucket, IntoAggregation};
use esodm::capability::Nesting;
use esodm::{Document, Field, Query, Sort};

use crate::domain::Domain;
use crate::handle::{Handle, Lift};
use crate::request::{Aggregate, Answer, Filter, Group, Name, Order};

type Column<S, D> = (Name, Domain, Box<dyn Handle<S, D>>);

/// The fields of the scope `S`, in documents of type `D`.
pub struct Table<S, D> {
    pub handles: Vec<Column<S, D>>,
    pub nested: Option<Box<dyn Nested<S, D>>>,
}

/// The fields of each level of nesting, outermost first.
pub type Shape = Vec<Vec<(Name, Domain)>>;

impl<S: 'static, D> Table<S, D> {
    pub fn shape(&self) -> Shape {
        let own = self
            .handles
            .iter()
            .map(|(name, domain, _)| (*name, *domain));
        let below = self.nested.iter().flat_map(|nested| nested.shape());
        std::iter::once(own.collect()).chain(below).collect()
    }

    pub fn handle(&self, name: Name) -> &dyn Handle<S, D> {
        &*self
            .handles
            .iter()
            .find(|(own, ..)| *own == name)
            .unwrap()
            .2
    }

    fn nested(&self) -> &dyn Nested<S, D> {
        self.nested.as_deref().unwrap()
    }

    pub fn query(&self, filter: &Filter) -> Query<S> {
        let each = |parts: &[Filter]| Vec::from_iter(parts.iter().map(|part| self.query(part)));
        match filter {
            Filter::Field(name, condition) => self.handle(name).query(condition),
            Filter::Not(inner) => !self.query(inner),
            Filter::And(parts) => Query::all_of(each(parts)),
            Filter::Or(parts) => Query::any_of(each(parts)),
            Filter::AtLeast(count, parts) => Query::at_least(*count, each(parts)),
            Filter::Any(inner) => self.nested().query(inner, false),
            Filter::Every(inner) => self.nested().query(inner, true),
        }
    }

    pub fn sort(&self, order: &Order) -> Sort<S> {
        let sort = self.ascending(order, &order.through);
        let sort = order.mode.into_iter().fold(sort, Sort::mode);
        match (order.is_descending, order.missing_first) {
            (false, false) => sort,
            (true, false) => sort.desc().missing_last(),
            (false, true) => sort.desc().reversed(),
            (true, true) => sort.reversed(),
        }
    }

    fn ascending(&self, order: &Order, through: &[Filter]) -> Sort<S> {
        match through {
            [] => self.handle(order.field).ascending(order.origin),
            _ => self.nested().ascending(order, through),
        }
    }

    pub fn aggregation(&self, aggregate: &Aggregate) -> Aggregation<S, Answer> {
        let alone = |bucket: Bucket<(), Answer>| {
            Answer::Buckets(vec![Group {
                key: None,
                count: bucket.count,
                inner: bucket.inner,
            }])
        };
        match aggregate {
            Aggregate::Count => aggregation::count().into_aggregation().map(Answer::Count),
            Aggregate::Metric(name, metric) => self.handle(name).metric(*metric),
            Aggregate::Buckets(name, grouping, inner) => {
                self.handle(name).buckets(grouping, self.aggregation(inner))
            }
            Aggregate::Missing(name, inner) => self
                .handle(name)
                .missing()
                .with(self.aggregation(inner))
                .map(alone),
            Aggregate::Filter(filter, inner) => aggregation::filter(self.query(filter))
                .with(self.aggregation(inner))
                .map(alone),
            Aggregate::Nested(inner) => self.nested().aggregation(inner),
        }
    }

    pub fn facet(&self, depth: usize, name: Name) -> &dyn crate::handle::Faceted<D> {
        match depth {
            0 => self.handle(name).faceted(),
            _ => self.nested().facet(depth - 1, name),
        }
    }
}

/// A nested field of the scope `S`.
pub trait Nested<S, D> {
    fn shape(&self) -> Shape;
    fn query(&self, filter: &Filter, of_every: bool) -> Query<S>;
    fn ascending(&self, order: &Order, through: &[Filter]) -> Sort<S>;
    fn aggregation(&self, aggregate: &Aggregate) -> Aggregation<S, Answer>;
    fn facet(&self, depth: usize, name: Name) -> &dyn crate::handle::Faceted<D>;
}

impl<S: 'static, T, K: Nesting<S, T>, D> Nested<S, D> for (Field<S, T, K>, Table<K::Scope, D>) {
    fn shape(&self) -> Shape {
        self.1.shape()
    }

    fn query(&self, filter: &Filter, of_every: bool) -> Query<S> {
        let query = self.1.query(filter);
        if of_every {
            self.0.all(|_| query)
        } else {
            self.0.any(|_| query)
        }
    }

    fn ascending(&self, order: &Order, through: &[Filter]) -> Sort<S> {
        self.0.sort_by_matching(
            |_| self.1.query(&through[0]),
            |_| self.1.ascending(order, &through[1..]),
        )
    }

    fn aggregation(&self, aggregate: &Aggregate) -> Aggregation<S, Answer> {
        self.0.nested(|_| self.1.aggregation(aggregate))
    }

    fn facet(&self, depth: usize, name: Name) -> &dyn crate::handle::Faceted<D> {
        self.1.facet(depth, name)
    }
}

/// The scope of a document's own fields.
#[derive(Clone, Copy)]
pub struct Top;

impl<D: Document> Lift<D, D> for Top {
    fn lift<F, V>(self, facet: aggregation::Facet<D, F, V>) -> aggregation::Facet<D, F, V> {
        facet
    }
}

impl<S: 'static, T: 'static, K: Nesting<S, T>, D, Outer: Lift<S, D>> Lift<K::Scope, D>
    for (Outer, Field<S, T, K>)
{
    fn lift<F, V>(self, facet: aggregation::Facet<K::Scope, F, V>) -> aggregation::Facet<D, F, V> {
        self.0.lift(self.1.nested_facet(|_| facet))
    }
}
