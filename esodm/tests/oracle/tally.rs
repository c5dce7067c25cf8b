//! What aggregations and facets mean, in plain Rust.
//!
//! `None` stands for a request past a limit that the manual states, which is not asked.

use std::ops::Bound;

use chrono::SubsecRound;

use crate::calendar;
use crate::domain::{DateType, Domain};
use crate::meaning::Row;
use crate::request::{Aggregate, Answer, Facet, Filter, Group, Grouping, Metric, Name};
use crate::value::Value;

/// The engines compute in doubles, which hold every integer below this one.
const EXACT: f64 = (1_u64 << 53) as f64;

pub fn answer(rows: &[&Row], aggregate: &Aggregate) -> Option<Answer> {
    let one_bucket = |keeps: &dyn Fn(&Row) -> bool, inner| {
        let kept: Vec<&Row> = rows.iter().copied().filter(|row| keeps(row)).collect();
        Some(Answer::Buckets(vec![group((None, kept), inner)?]))
    };
    match aggregate {
        Aggregate::Count => Some(Answer::Count(rows.len() as u64)),
        Aggregate::Metric(field, metric) => measure(rows, field, *metric),
        Aggregate::Buckets(field, grouping, inner) => {
            let groups = buckets(rows, 0, field, grouping)?.into_iter();
            groups
                .map(|bucket| group(bucket, inner))
                .collect::<Option<_>>()
                .map(Answer::Buckets)
        }
        Aggregate::Missing(field, inner) => one_bucket(&|row| !row.cell(field).has_value(), inner),
        Aggregate::Filter(filter, inner) => one_bucket(&|row| row.matches(filter), inner),
        Aggregate::Nested(inner) => answer(
            &Vec::from_iter(rows.iter().flat_map(|row| &row.nested)),
            inner,
        ),
    }
}

pub fn offered(rows: &[&Row], facet: &Facet) -> Option<Vec<Group>> {
    let buckets = buckets(rows, facet.depth, facet.field, &facet.grouping)?;
    buckets
        .into_iter()
        .map(|bucket| group(bucket, &Aggregate::Count))
        .collect()
}

/// Every bucket in key order, after one for the documents that lack the field.
pub fn composite(rows: &[&Row], field: Name, grouping: &Grouping) -> Option<Answer> {
    let lacking: Vec<&Row> = rows
        .iter()
        .copied()
        .filter(|row| row.cell(field).values.is_empty())
        .collect();
    let first = Some((None, lacking)).filter(|(_, lacking)| !lacking.is_empty());
    let all = first.into_iter().chain(buckets(rows, 0, field, grouping)?);
    all.map(|bucket| group(bucket, &Aggregate::Count))
        .collect::<Option<_>>()
        .map(Answer::Buckets)
}

type Bucket<'a> = (Option<Value>, Vec<&'a Row>);

fn group((key, rows): Bucket<'_>, inner: &Aggregate) -> Option<Group> {
    Some(Group {
        key,
        count: rows.len() as u64,
        inner: answer(&rows, inner)?,
    })
}

fn measure(rows: &[&Row], field: Name, metric: Metric) -> Option<Answer> {
    let mut values = Vec::new();
    for cell in rows.iter().map(|row| row.cell(field)) {
        let mut own = cell.values.clone();
        // The index keeps a document's words and addresses as a set.
        if cell.domain.is_text() || cell.domain == Domain::Ip {
            own.sort_by(Value::rank);
            own.dedup();
        }
        values.extend(own);
    }
    let extreme = match metric {
        Metric::ValueCount => return Some(Answer::Count(values.len() as u64)),
        Metric::Min => values.into_iter().min_by(Value::rank),
        Metric::Max => values.into_iter().max_by(Value::rank),
        Metric::Sum | Metric::Avg => {
            let numbers = || values.iter().map(Value::number);
            let size =
                Some(numbers().map(f64::abs).sum::<f64>()).filter(|size| size.is_finite())?;
            let divisor = if metric == Metric::Avg {
                values.len() as f64
            } else {
                1.0
            };
            let number = (divisor > 0.0).then(|| numbers().sum::<f64>() / divisor);
            return Some(Answer::Number(number, size * 1e-12 + f64::MIN_POSITIVE));
        }
    };
    match extreme {
        Some(Value::Int(whole)) if whole.abs() as f64 >= EXACT => None,
        other => Some(Answer::Value(other.map(in_millis))),
    }
}

fn in_millis(value: Value) -> Value {
    match value {
        Value::Date(at) => Value::Date(at.trunc_subsecs(3)),
        other => other,
    }
}

fn buckets<'a>(
    rows: &[&'a Row],
    depth: usize,
    field: Name,
    grouping: &Grouping,
) -> Option<Vec<Bucket<'a>>> {
    let through = vec![Filter::And(Vec::new()); depth];
    let cells = |row: &'a Row| row.reach(&through).into_iter().map(|row| row.cell(field));
    if let Grouping::Bands(edges) = grouping {
        let band = |at: usize| {
            let (from, to) = (at.checked_sub(1).map(|at| &edges[at]), edges.get(at));
            let holds = |row: &&'a Row| {
                cells(row).any(|cell| {
                    let start = from.map_or(Bound::Unbounded, |edge| {
                        Bound::Included(cell.domain.rounded(edge))
                    });
                    let ends = (
                        start,
                        to.map_or(Bound::Unbounded, |edge| {
                            Bound::Excluded(cell.domain.rounded(edge))
                        }),
                    );
                    cell.values.iter().any(|value| value.lies_in(&ends))
                })
            };
            (from.cloned(), rows.iter().copied().filter(holds).collect())
        };
        return Some((0..=edges.len()).map(band).collect());
    }
    let mut keyed: Vec<(Value, usize)> = Vec::new();
    for (position, row) in rows.iter().enumerate() {
        for cell in cells(row) {
            let stand_in = match grouping {
                Grouping::Terms {
                    missing: Some(value),
                    ..
                } if cell.values.is_empty() => Some(cell.domain.rounded(value)),
                _ => None,
            };
            for value in cell.values.iter().chain(&stand_in) {
                keyed.push((key(value, cell.domain, grouping)?, position));
            }
        }
    }
    keyed.sort_by(|a, b| a.0.rank(&b.0).then(a.1.cmp(&b.1)));
    keyed.dedup_by(|a, b| a.0.rank(&b.0).is_eq() && a.1 == b.1);
    let bucket = |same: &[(Value, usize)]| {
        (
            Some(same[0].0.clone()),
            same.iter().map(|(_, position)| rows[*position]).collect(),
        )
    };
    let mut buckets: Vec<Bucket<'a>> = keyed
        .chunk_by(|a, b| a.0.rank(&b.0).is_eq())
        .map(bucket)
        .collect();
    if let Grouping::Terms { size, by_key, .. } = grouping {
        if !by_key {
            buckets.sort_by_key(|(_, rows)| std::cmp::Reverse(rows.len()));
        }
        buckets.truncate(*size);
    }
    Some(buckets)
}

fn key(value: &Value, domain: Domain, grouping: &Grouping) -> Option<Value> {
    match (grouping, value, domain) {
        (Grouping::Histogram(Value::Int(width)), Value::Int(whole), Domain::Int(min, _)) => {
            let start = whole - whole.rem_euclid(*width);
            (start >= min && (start.abs() as f64) < EXACT / 4.0).then_some(Value::Int(start))
        }
        (Grouping::Histogram(Value::Float(width)), Value::Float(float), _) => {
            // Minus zero, and what is too small to divide, lie in the step of zero or the one before.
            let is_plain = float.abs() < 1e6 && (float.abs() > 1e-9 || float.to_bits() == 0);
            is_plain.then(|| Value::Float((float / width).floor() * width))
        }
        (Grouping::Periods(interval, zone), Value::Date(at), Domain::Date(dates)) => {
            let is_day = dates.rust_type == DateType::Day;
            let (start, _) = calendar::period(*at, *interval, zone.filter(|_| !is_day))?;
            // A key must fit the field's type.
            let fits = !is_day || domain.rounded(&Value::Date(start)) == Value::Date(start);
            fits.then_some(Value::Date(start))
        }
        _ => Some(in_millis(value.clone())),
    }
}
