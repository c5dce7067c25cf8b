//! What filters and sorts mean, in plain Rust.

use std::cmp::Ordering;
use std::ops::Bound;

use chrono::TimeDelta;
use esodm::aggregation::DateInterval;
use esodm::query::SortMode;
use esodm::{DateUnit, GeoPoint};

use crate::calendar;
use crate::domain::{DateType, Dates, Domain, SECOND};
use crate::request::{Condition, Filter, Name, Order};
use crate::value::{Ends, Instant, Value, map_ends};

/// Distances that differ by fewer meters than this are a tie: the engines round them.
pub const NEAR: f64 = 5.0;

/// One field of a struct.
#[derive(Debug, Clone)]
pub struct Cell {
    pub name: Name,
    pub domain: Domain,
    saved: Vec<Value>,
    /// As they are compared, and without those that are too long for the index.
    pub values: Vec<Value>,
}

impl Cell {
    pub fn new(name: Name, domain: Domain, saved: &[Value]) -> Self {
        let indexed = saved.iter().filter(|value| domain.is_indexed(value));
        Self {
            name,
            domain,
            saved: saved.to_vec(),
            values: indexed.map(|value| domain.rounded(value)).collect(),
        }
    }

    pub fn has_value(&self) -> bool {
        !self.saved.is_empty()
    }

    /// The values that the index holds, as the struct has them.
    pub fn saved(&self) -> Vec<Value> {
        let indexed = self
            .saved
            .iter()
            .filter(|value| self.domain.is_indexed(value));
        indexed.cloned().collect()
    }
}

/// A document or a nested object.
#[derive(Debug, Clone)]
pub struct Row {
    pub cells: Vec<Cell>,
    pub nested: Vec<Row>,
}

impl Row {
    pub fn cell(&self, name: Name) -> &Cell {
        self.cells.iter().find(|cell| cell.name == name).unwrap()
    }

    pub fn matches(&self, filter: &Filter) -> bool {
        match filter {
            Filter::Field(name, condition) => meets(self.cell(name), condition),
            Filter::Not(inner) => !self.matches(inner),
            Filter::And(parts) => parts.iter().all(|part| self.matches(part)),
            Filter::Or(parts) => parts.iter().any(|part| self.matches(part)),
            Filter::AtLeast(count, parts) => {
                parts.iter().filter(|part| self.matches(part)).count() >= *count
            }
            Filter::Any(inner) => self.nested.iter().any(|object| object.matches(inner)),
            Filter::Every(inner) => self.nested.iter().all(|object| object.matches(inner)),
        }
    }

    /// The objects that pass a filter at each level on the way down.
    pub fn reach(&self, through: &[Filter]) -> Vec<&Row> {
        let Some((filter, deeper)) = through.split_first() else {
            return vec![self];
        };
        let passing = self.nested.iter().filter(|object| object.matches(filter));
        passing.flat_map(|object| object.reach(deeper)).collect()
    }

    /// The value that stands for this document in a sort.
    pub fn sort_key(&self, order: &Order) -> Option<Value> {
        let cells: Vec<&Cell> = self
            .reach(&order.through)
            .into_iter()
            .map(|row| row.cell(order.field))
            .collect();
        let measured = |value: &Value| match (value, order.origin) {
            (Value::Point(point), Some(origin)) => Value::Float(meters(*point, origin)),
            _ => value.clone(),
        };
        let mut values: Vec<Value> = cells
            .iter()
            .flat_map(|cell| &cell.values)
            .map(measured)
            .collect();
        values.sort_by(Value::rank);
        let mean = |values: &[Value]| {
            let mean = values.iter().map(Value::number).sum::<f64>() / values.len() as f64;
            match values[0] {
                Value::Int(_) => Value::Int((mean + 0.5).floor() as i128),
                _ => Value::Float(mean),
            }
        };
        let (first, count) = (values.first()?.clone(), values.len());
        let usual = if order.is_descending {
            SortMode::Max
        } else {
            SortMode::Min
        };
        let key = match order.mode.unwrap_or(usual) {
            SortMode::Min => first,
            SortMode::Max => values.pop()?,
            SortMode::Sum => Value::Int(values.iter().map(Value::number).sum::<f64>() as i128),
            SortMode::Avg => mean(&values),
            _ => mean(&values[(count - 1) / 2..=count / 2]),
        };
        Some(key).filter(|key| !stands_for_missing(key, cells[0].domain, order))
    }
}

/// The engines sort a missing number as the least or the greatest that its type holds, so a
/// document which has that very number ties with those that have none.
fn stands_for_missing(key: &Value, domain: Domain, order: &Order) -> bool {
    let is_lowest = order.missing_first != order.is_descending;
    match (key, domain) {
        (Value::Int(whole), Domain::Int(min, max)) if max >= i32::MAX.into() => {
            *whole == if is_lowest { min.min(0) } else { max }
        }
        (Value::Date(at), Domain::Date(dates)) => {
            dates.is_nanos && is_lowest && *at == Instant::UNIX_EPOCH
        }
        _ => false,
    }
}

pub fn compare_keys(a: &[Option<Value>], b: &[Option<Value>], orders: &[Order]) -> Ordering {
    let one = |((a, b), order): ((&Option<Value>, &Option<Value>), &Order)| match (a, b) {
        (Some(a), Some(b)) if order.is_descending => b.rank(a),
        (Some(a), Some(b)) => a.rank(b),
        _ if order.missing_first => a.is_some().cmp(&b.is_some()),
        _ => a.is_none().cmp(&b.is_none()),
    };
    a.iter()
        .zip(b)
        .zip(orders)
        .map(one)
        .fold(Ordering::Equal, Ordering::then)
}

fn meets(cell: &Cell, condition: &Condition) -> bool {
    let rounded = |value: &Value| cell.domain.rounded(value);
    let any = |test: &dyn Fn(&Value) -> bool| cell.values.iter().any(test);
    let has = |wanted: &Value| any(&|value| value.compare(&rounded(wanted)).is_eq());
    let any_text = |test: &dyn Fn(&str, &str) -> bool, asked: &String| {
        let Value::Text(asked) = rounded(&Value::Text(asked.clone())) else {
            unreachable!()
        };
        any(&|value| matches!(value, Value::Text(text) if test(text, &asked)))
    };
    let any_point = |test: &dyn Fn(GeoPoint) -> bool| {
        any(&|value| matches!(value, Value::Point(point) if test(*point)))
    };
    let any_span = |test: fn([i128; 2], [i128; 2]) -> bool, asked: &Ends| {
        let asked = steps(&map_ends(asked, rounded), cell.domain);
        any(&|value| matches!(value, Value::Span(own) if test(steps(own, cell.domain), asked)))
    };
    let holds = |[low, high]: [i128; 2], [from, to]: [i128; 2]| low <= from && to <= high;
    match condition {
        Condition::Exists => cell.has_value(),
        Condition::Eq(wanted) => has(wanted),
        Condition::OneOf(wanted) => wanted.iter().any(has),
        Condition::AllOf(wanted) => wanted.iter().all(has),
        Condition::InRange(ends, zone) => {
            let mut ends = map_ends(ends, rounded);
            if let Domain::Date(
                dates @ Dates {
                    rust_type: DateType::Zoneless | DateType::Day,
                    ..
                },
            ) = cell.domain
            {
                ends = read_in_zone(ends, dates, *zone);
            }
            any(&|value| value.lies_in(&ends))
        }
        Condition::During(ends, unit, zone) => {
            let ends = worked_out(ends, *unit, *zone, cell.domain).unwrap();
            any(&|value| value.lies_in(&ends))
        }
        Condition::Prefix(start) => any_text(&|text, start| text.starts_with(start), start),
        Condition::EqIgnoreCase(asked) => any_text(&str::eq_ignore_ascii_case, asked),
        Condition::Contains(value) => any_span(
            holds,
            &(
                Bound::Included(value.clone()),
                Bound::Included(value.clone()),
            ),
        ),
        Condition::ContainsRange(ends) => any_span(holds, ends),
        Condition::WithinRange(ends) => {
            any_span(|[low, high], [from, to]| from <= low && high <= to, ends)
        }
        Condition::IntersectsRange(ends) => {
            any_span(|[low, high], [from, to]| low <= to && from <= high, ends)
        }
        Condition::WithinBox(top_left, bottom_right)
        | Condition::WithinPolygon(top_left, bottom_right) => any_point(&|point| {
            let east = |lon: f64| (lon - top_left.lon).rem_euclid(360.0);
            (bottom_right.lat..=top_left.lat).contains(&point.lat)
                && east(point.lon) <= east(bottom_right.lon)
        }),
        Condition::WithinKilometers(center, radius) => {
            any_point(&|point| meters(point, *center) <= radius * 1000.0)
        }
    }
}

/// Bounds that have no zone are read in the range's, and a day stands for all of it.
fn read_in_zone((start, end): Ends, dates: Dates, zone: calendar::Zone) -> Ends {
    let length = if dates.rust_type == DateType::Day {
        TimeDelta::days(1)
    } else {
        TimeDelta::milliseconds(1)
    };
    let at = |edge: Value, later: TimeDelta| match edge {
        Value::Date(at) if dates.rust_type == DateType::Day => {
            Value::Date(calendar::read_in(zone, at + later))
        }
        Value::Date(at) => Value::Date(calendar::read_in(zone, at) + later),
        _ => unreachable!(),
    };
    let start = match start {
        Bound::Excluded(edge) => Bound::Included(at(edge, length)),
        other => other.map(|edge| at(edge, TimeDelta::zero())),
    };
    let end = match end {
        Bound::Included(edge) => Bound::Excluded(at(edge, length)),
        other => other.map(|edge| at(edge, TimeDelta::zero())),
    };
    (start, end)
}

/// The instants that date math stands for, unless its unit has no one meaning there.
pub fn worked_out(
    ends: &Ends<Instant>,
    unit: Option<DateUnit>,
    zone: calendar::Zone,
    domain: Domain,
) -> Option<Ends> {
    let Some(unit) = unit else {
        let is_nanos = matches!(domain, Domain::Date(dates) if dates.is_nanos);
        let index = Domain::Date(Dates {
            is_nanos,
            ..Dates::INSTANTS
        });
        return Some(map_ends(ends, |at| index.rounded(&Value::Date(*at))));
    };
    let interval = match unit {
        DateUnit::Year => DateInterval::Year,
        DateUnit::Month => DateInterval::Month,
        DateUnit::Week => DateInterval::Week,
        DateUnit::Day => DateInterval::Day,
        DateUnit::Hour => DateInterval::Hour,
        DateUnit::Minute => DateInterval::Minute,
        _ => SECOND,
    };
    let period = |at| {
        calendar::period(at, interval, zone)
            .map(|(start, end)| (Value::Date(start), Value::Date(end)))
    };
    let start = match ends.0 {
        Bound::Included(at) => Bound::Included(period(at)?.0),
        Bound::Excluded(at) => Bound::Included(period(at)?.1),
        Bound::Unbounded => Bound::Unbounded,
    };
    let end = match ends.1 {
        Bound::Included(at) => Bound::Excluded(period(at)?.1),
        Bound::Excluded(at) => Bound::Excluded(period(at)?.0),
        Bound::Unbounded => Bound::Unbounded,
    };
    Some((start, end))
}

/// The first and the last whole number, day or millisecond of a range.
fn steps((start, end): &Ends, domain: Domain) -> [i128; 2] {
    let is_days =
        matches!(domain, Domain::Span(Domain::Date(dates)) if dates.rust_type == DateType::Day);
    let unit = if is_days { 86_400_000 } else { 1 };
    [(start, 1), (end, -1)].map(|(bound, inward)| {
        let (step, least, most) = match bound {
            Bound::Included(Value::Int(whole)) | Bound::Excluded(Value::Int(whole)) => {
                (*whole, i32::MIN.into(), i32::MAX.into())
            }
            Bound::Included(Value::Date(at)) | Bound::Excluded(Value::Date(at)) => {
                ((at.timestamp_millis() / unit).into(), i128::MIN, i128::MAX)
            }
            _ => return -inward * i128::MAX,
        };
        match step + i128::from(matches!(bound, Bound::Excluded(_))) * inward {
            step if step == least && inward > 0 || step == most && inward < 0 => {
                -inward * i128::MAX
            }
            step => step,
        }
    })
}

pub fn meters(a: GeoPoint, b: GeoPoint) -> f64 {
    let square = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let across = a.lat.to_radians().cos() * b.lat.to_radians().cos() * square(a.lon - b.lon);
    2.0 * 6_371_008.771_4 * (square(a.lat - b.lat) + across).sqrt().min(1.0).asin()
}
