//! Makes a failing case, and then its documents, as small as still fails.

use std::ops::Bound;

use crate::corpus::{Corpus, Layout};
use crate::laws::Difference;
use crate::request::{Aggregate, Case, Condition, Filter, Order};
use crate::subject::Subject;

/// Each try with fewer documents needs an index of its own.
const MOST_INDEXES: usize = 25;

pub async fn case<D: Subject>(
    corpus: &mut Corpus<D>,
    mut case: Case,
    mut difference: Difference,
) -> (Case, Difference) {
    'smaller: loop {
        for simpler in simpler_cases(&case) {
            if let Err(found) = corpus.check(&simpler).await {
                (case, difference) = (simpler, found);
                continue 'smaller;
            }
        }
        return (case, difference);
    }
}

pub async fn documents<D: Subject>(
    corpus: &Corpus<D>,
    case: &Case,
    mut difference: Difference,
) -> (Vec<D>, Layout, Difference) {
    let (mut docs, mut layout) = (corpus.docs.clone(), corpus.layout);
    let fails = async |docs: Vec<D>, layout| {
        Corpus::load(docs, layout)
            .await
            .ok()?
            .check(case)
            .await
            .err()
    };
    let plain = Layout {
        shards: 1,
        segments: 1,
        has_deletions: false,
    };
    if let Some(found) = fails(docs.clone(), plain).await {
        (layout, difference) = (plain, found);
    }
    let (mut cut, mut start) = (docs.len() / 2, 0);
    for _ in 0..MOST_INDEXES {
        while start >= docs.len() || cut >= docs.len() {
            (cut, start) = (cut / 2, 0);
        }
        if cut == 0 || docs.len() > 1000 {
            break;
        }
        let rest = [&docs[..start], &docs[(start + cut).min(docs.len())..]].concat();
        match fails(rest.clone(), layout).await {
            Some(found) => (docs, difference) = (rest, found),
            None => start += cut,
        }
    }
    (docs, layout, difference)
}

fn simpler_cases(case: &Case) -> Vec<Case> {
    let mut simpler = Vec::new();
    let mut copy = case.clone();
    if let Some(filter) = filter_of(&mut copy) {
        for filter in simpler_filters(filter) {
            let mut copy = case.clone();
            *filter_of(&mut copy).unwrap() = filter;
            simpler.push(copy);
        }
    }
    match case {
        Case::Paging(filter, orders, batch) => {
            let lists = without_one(orders)
                .into_iter()
                .filter(|orders| !orders.is_empty());
            let lists = lists.chain(with_one_simpler(orders, simpler_orders));
            simpler.extend(lists.map(|orders| Case::Paging(filter.clone(), orders, *batch)));
        }
        Case::Aggregate(filter, aggregate) => {
            simpler.extend(
                simpler_aggregates(aggregate)
                    .into_iter()
                    .map(|one| Case::Aggregate(filter.clone(), one)),
            );
        }
        _ => {}
    }
    simpler
}

fn filter_of(case: &mut Case) -> Option<&mut Filter> {
    match case {
        Case::Split(filter)
        | Case::Paging(filter, ..)
        | Case::Aggregate(filter, _)
        | Case::Composite(filter, ..)
        | Case::Facet(filter, _) => Some(filter),
        Case::Patch { .. } => None,
    }
}

fn without_one<T: Clone>(list: &[T]) -> Vec<Vec<T>> {
    (0..list.len())
        .map(|at| [&list[..at], &list[at + 1..]].concat())
        .collect()
}

fn with_one_simpler<T: Clone>(list: &[T], simpler: fn(&T) -> Vec<T>) -> Vec<Vec<T>> {
    let replaced = |at: usize| {
        simpler(&list[at])
            .into_iter()
            .map(move |one| [&list[..at], &[one], &list[at + 1..]].concat())
    };
    (0..list.len()).flat_map(replaced).collect()
}

fn simpler_filters(filter: &Filter) -> Vec<Filter> {
    let within = |inner: &Filter, wrap: fn(Box<Filter>) -> Filter| {
        simpler_filters(inner)
            .into_iter()
            .map(Box::new)
            .map(wrap)
            .collect()
    };
    let simpler: Vec<Filter> = match filter {
        Filter::And(parts) if parts.is_empty() => return Vec::new(),
        Filter::Field(name, condition) => simpler_conditions(condition)
            .into_iter()
            .map(|one| Filter::Field(name, one))
            .collect(),
        Filter::Not(inner) => [vec![(**inner).clone()], within(inner, Filter::Not)].concat(),
        Filter::Any(inner) => within(inner, Filter::Any),
        Filter::Every(inner) => within(inner, Filter::Every),
        Filter::And(parts) | Filter::Or(parts) | Filter::AtLeast(_, parts) => {
            let rebuilt = |parts| match filter {
                Filter::And(_) => Filter::And(parts),
                Filter::AtLeast(count, _) => Filter::AtLeast(*count, parts),
                _ => Filter::Or(parts),
            };
            let lists = [without_one(parts), with_one_simpler(parts, simpler_filters)].concat();
            parts
                .iter()
                .cloned()
                .chain(lists.into_iter().map(rebuilt))
                .collect()
        }
    };
    [vec![Filter::And(Vec::new())], simpler].concat()
}

fn simpler_conditions(condition: &Condition) -> Vec<Condition> {
    match condition {
        Condition::OneOf(values) => without_one(values)
            .into_iter()
            .map(Condition::OneOf)
            .collect(),
        Condition::AllOf(values) => without_one(values)
            .into_iter()
            .map(Condition::AllOf)
            .collect(),
        Condition::InRange(ends, zone) => {
            let zoneless = zone.map(|_| Condition::InRange(ends.clone(), None));
            one_sided(ends)
                .into_iter()
                .map(|ends| Condition::InRange(ends, *zone))
                .chain(zoneless)
                .collect()
        }
        Condition::During(ends, unit, zone) => {
            let zoneless = zone.map(|_| Condition::During(*ends, *unit, None));
            one_sided(ends)
                .into_iter()
                .map(|ends| Condition::During(ends, *unit, *zone))
                .chain(zoneless)
                .collect()
        }
        _ => Vec::new(),
    }
}

fn one_sided<T: Clone>(ends: &(Bound<T>, Bound<T>)) -> Vec<(Bound<T>, Bound<T>)> {
    match ends.clone() {
        (Bound::Unbounded, _) | (_, Bound::Unbounded) => Vec::new(),
        (start, end) => vec![(start, Bound::Unbounded), (Bound::Unbounded, end)],
    }
}

fn simpler_orders(order: &Order) -> Vec<Order> {
    let mut simpler = Vec::from_iter(
        with_one_simpler(&order.through, simpler_filters)
            .into_iter()
            .map(|through| Order {
                through,
                ..order.clone()
            }),
    );
    simpler.extend(order.mode.map(|_| Order {
        mode: None,
        ..order.clone()
    }));
    simpler.extend(order.missing_first.then(|| Order {
        missing_first: false,
        ..order.clone()
    }));
    simpler
}

fn simpler_aggregates(aggregate: &Aggregate) -> Vec<Aggregate> {
    let (inner, is_same_scope) = match aggregate {
        Aggregate::Count => return Vec::new(),
        Aggregate::Metric(..) => return vec![Aggregate::Count],
        Aggregate::Nested(inner) => (inner, false),
        Aggregate::Buckets(.., inner)
        | Aggregate::Missing(_, inner)
        | Aggregate::Filter(_, inner) => (inner, true),
    };
    let around = |inner| match aggregate.clone() {
        Aggregate::Buckets(field, grouping, _) => Aggregate::Buckets(field, grouping, inner),
        Aggregate::Missing(field, _) => Aggregate::Missing(field, inner),
        Aggregate::Filter(filter, _) => Aggregate::Filter(filter, inner),
        _ => Aggregate::Nested(inner),
    };
    let alone = is_same_scope.then(|| (**inner).clone());
    let mut simpler = Vec::from_iter(
        alone.into_iter().chain(
            simpler_aggregates(inner)
                .into_iter()
                .map(Box::new)
                .map(around),
        ),
    );
    if let Aggregate::Filter(filter, inner) = aggregate {
        simpler.extend(
            simpler_filters(filter)
                .into_iter()
                .map(|filter| Aggregate::Filter(filter, inner.clone())),
        );
    }
    simpler
}
