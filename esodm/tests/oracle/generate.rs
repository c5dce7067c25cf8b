//! Seeded requests.

use std::ops::Bound;
use std::time::Duration;

use chrono::Datelike;
use esodm::aggregation::DateInterval::{
    self, Day, Fixed, Hour, Minute, Month, Quarter, Week, Year,
};
use esodm::query::SortMode;
use esodm::{DateUnit, GeoPoint};
use fastrand::Rng;

use crate::calendar::{ZONES, Zone};
use crate::domain::{Domain, pick};
use crate::meaning::{Row, worked_out};
use crate::request::{Aggregate, Case, Condition, Facet, Filter, Grouping, Metric, Name, Order};
use crate::table::Shape;
use crate::value::{Ends, Instant, Leaf, Value, map_ends};

pub struct Generator<'a> {
    pub rng: &'a mut Rng,
    pub shape: &'a Shape,
    pub rows: &'a [Row],
}

impl Generator<'_> {
    pub fn case(&mut self) -> Case {
        match self.rng.u8(..40) {
            0..16 => Case::Split(self.filter(0, 3)),
            16..19 => self.paging(),
            19..31 => Case::Aggregate(self.wide_filter(0), self.aggregate(0, 2)),
            31..33 => {
                let (field, domain) = self.field(0, Domain::is_exact).unwrap();
                let grouping = match self.grouping(0, field, domain) {
                    own @ (Grouping::Histogram(_) | Grouping::Periods(..)) => own,
                    _ => Grouping::Terms {
                        size: usize::MAX,
                        by_key: true,
                        missing: None,
                    },
                };
                Case::Composite(self.wide_filter(0), field, grouping, self.batch())
            }
            33..39 => Case::Facet(self.wide_filter(0), self.facet()),
            _ => Case::Patch {
                field: self.field(0, |_| true).unwrap().0,
                target: self.rng.usize(..1000),
                donor: self.rng.usize(..1000),
            },
        }
    }

    pub fn paging(&mut self) -> Case {
        let mut orders = vec![self.order()];
        // Nothing follows a key whose ties are unsure: distances are only nearly equal, and only some
        // engines tie the greatest `integer` with a missing one.
        let is_sure = |order: &Order| order.origin.is_none() && order.field != "integers";
        while orders.len() < 3 && orders.iter().all(is_sure) && self.rng.bool() {
            orders.push(self.order());
        }
        Case::Paging(self.wide_filter(0), orders, self.batch())
    }

    fn batch(&mut self) -> usize {
        self.rng.usize(self.rows.len() / 8..=self.rows.len() / 3) + 1
    }

    fn field(&mut self, level: usize, suits: fn(Domain) -> bool) -> Option<(Name, Domain)> {
        let suitable: Vec<_> = self.shape[level]
            .iter()
            .copied()
            .filter(|(_, domain)| suits(*domain))
            .collect();
        (!suitable.is_empty()).then(|| pick(self.rng, &suitable))
    }

    fn level(&mut self) -> usize {
        if self.rng.bool() {
            0
        } else {
            self.rng.usize(..self.shape.len())
        }
    }

    /// Mostly a value that some document has.
    fn value(&mut self, level: usize, field: Name, domain: Domain) -> Value {
        let through = vec![Filter::And(Vec::new()); level];
        let rows = self.rows[self.rng.usize(..self.rows.len())].reach(&through);
        let known = rows
            .iter()
            .flat_map(|row| &row.cell(field).values)
            .collect::<Vec<_>>();
        match self
            .rng
            .choice(known)
            .filter(|_| domain.is_exact() && self.rng.u8(..3) > 0)
        {
            Some(value) => value.clone(),
            None => domain.probe(self.rng),
        }
    }

    /// A value that `eq` takes.
    fn indexed_value(&mut self, level: usize, field: Name, domain: Domain) -> Value {
        std::iter::repeat_with(|| self.value(level, field, domain))
            .find(|value| domain.is_indexed(value))
            .unwrap()
    }

    fn ends(&mut self, level: usize, field: Name, domain: Domain) -> Ends {
        let mut edges = [(); 2].map(|()| self.value(level, field, domain));
        if self.rng.u8(..10) > 0 {
            edges.sort_by(Value::rank);
        }
        let [start, end] = edges.map(|edge| match self.rng.u8(..3) {
            0 => Bound::Unbounded,
            1 => Bound::Included(edge),
            _ => Bound::Excluded(edge),
        });
        match (start, end) {
            // With no bound at all, it is for `exists` to answer.
            (Bound::Unbounded, Bound::Unbounded) => self.ends(level, field, domain),
            ends => ends,
        }
    }

    fn zone(&mut self) -> Zone {
        (self.rng.u8(..3) > 0).then(|| pick(self.rng, &ZONES))
    }

    /// A filter that leaves many documents.
    fn wide_filter(&mut self, level: usize) -> Filter {
        match self.rng.u8(..4) {
            0 => self.filter(level, 1),
            1 => Filter::Not(Box::new(self.filter(level, 0))),
            _ => Filter::And(Vec::new()),
        }
    }

    fn filter(&mut self, level: usize, depth: u8) -> Filter {
        let is_nesting = level + 1 < self.shape.len();
        let parts = |this: &mut Self| {
            Vec::from_iter((0..this.rng.u8(..4)).map(|_| this.filter(level, depth - 1)))
        };
        match self.rng.u8(..14) {
            0 if depth > 0 => Filter::Not(Box::new(self.filter(level, depth - 1))),
            1 if depth > 0 => Filter::And(parts(self)),
            2 if depth > 0 => Filter::Or(parts(self)),
            3 if depth > 0 => Filter::AtLeast(self.rng.usize(..4), parts(self)),
            4 | 5 if is_nesting => Filter::Any(Box::new(self.filter(level + 1, depth))),
            6 if is_nesting => Filter::Every(Box::new(self.filter(level + 1, depth))),
            _ => {
                let (field, domain) = self.field(level, |_| true).unwrap();
                Filter::Field(field, self.condition(level, field, domain))
            }
        }
    }

    fn condition(&mut self, level: usize, field: Name, domain: Domain) -> Condition {
        let values = |this: &mut Self| {
            Vec::from_iter((0..this.rng.u8(..4)).map(|_| this.indexed_value(level, field, domain)))
        };
        match (self.rng.u8(..14), domain) {
            (0, _) => Condition::Exists,
            (_, Domain::Point) => self.area(),
            (1 | 2, Domain::Span(inner)) => Condition::Contains(inner.draw(self.rng)),
            (_, Domain::Span(inner)) => {
                let relations = [
                    Condition::IntersectsRange,
                    Condition::ContainsRange,
                    Condition::WithinRange,
                ];
                pick(self.rng, &relations)(inner.draw_span(self.rng))
            }
            (1, _) => Condition::OneOf(values(self)),
            (2, _) => Condition::AllOf(values(self)),
            (3..6, _) | (_, Domain::Bool) => {
                Condition::Eq(self.indexed_value(level, field, domain))
            }
            (6 | 7, _) if domain.is_text() => {
                Condition::Prefix(String::of(&self.indexed_value(level, field, domain)))
            }
            (8, _) if domain.is_text() => {
                Condition::EqIgnoreCase(String::of(&self.indexed_value(level, field, domain)))
            }
            (_, Domain::Wildcard) => Condition::OneOf(values(self)),
            (6..9, Domain::Date(dates)) => {
                let ends = map_ends(&self.ends(level, field, domain), Leaf::of);
                let units = [
                    DateUnit::Year,
                    DateUnit::Month,
                    DateUnit::Week,
                    DateUnit::Day,
                    DateUnit::Day,
                    DateUnit::Hour,
                    DateUnit::Minute,
                    DateUnit::Second,
                ];
                let (unit, zone) = (
                    Some(pick(self.rng, &units)).filter(|_| self.rng.u8(..4) > 0),
                    self.zone(),
                );
                // OpenSearch refuses date math that ends where a `date_nanos` cannot lie.
                let is_far = |end: &Bound<Instant>| matches!(end, Bound::Included(at) | Bound::Excluded(at) if !(1972..2260).contains(&at.year()));
                let unit =
                    unit.filter(|_| !(dates.is_nanos && (is_far(&ends.0) || is_far(&ends.1))));
                Condition::During(
                    ends,
                    unit,
                    zone.filter(|_| worked_out(&ends, unit, zone, domain).is_some()),
                )
            }
            (_, Domain::Date(_)) => {
                Condition::InRange(self.ends(level, field, domain), self.zone())
            }
            _ => Condition::InRange(self.ends(level, field, domain), None),
        }
    }

    /// No point lies on an area's edge, where rounding would decide.
    fn area(&mut self) -> Condition {
        let (west, width) = (
            pick(self.rng, &[-175.5, -120.5, -5.5, 0.5, 100.5, 175.5]),
            pick(self.rng, &[2.0, 9.0, 30.0, 170.0, 300.0]),
        );
        let south = pick(self.rng, &[-70.5, -5.5, 0.5]);
        let top_left = GeoPoint::new(south + pick(self.rng, &[1.0, 10.0, 89.0]), west);
        let bottom_right = GeoPoint::new(south, (west + width + 180.0) % 360.0 - 180.0);
        match self.rng.u8(..3) {
            0 => Condition::WithinBox(top_left, bottom_right),
            // Four corners cannot say that a polygon takes the long way over the date line.
            1 if width < 180.0 || west + width < 180.0 => {
                Condition::WithinPolygon(top_left, bottom_right)
            }
            _ => Condition::WithinKilometers(
                self.origin(),
                pick(self.rng, &[150.5, 1234.5, 9876.5, 19_000.5]),
            ),
        }
    }

    fn origin(&mut self) -> GeoPoint {
        GeoPoint::of(&Domain::Point.probe(self.rng))
    }

    fn order(&mut self) -> Order {
        let level = self.level();
        let (field, domain) = self
            .field(level, |domain| {
                !matches!(domain, Domain::Span(_) | Domain::Wildcard)
            })
            .unwrap();
        let mut modes = vec![None, None, Some(SortMode::Min), Some(SortMode::Max)];
        if matches!(domain, Domain::Int(_, max) if max < 1 << 16) {
            modes.extend([
                Some(SortMode::Sum),
                Some(SortMode::Sum),
                Some(SortMode::Avg),
            ]);
            modes.extend((level == 0).then_some(Some(SortMode::Median)));
        }
        modes.extend((domain == Domain::Point).then_some(Some(SortMode::Avg)));
        Order {
            through: (1..=level).map(|level| self.wide_filter(level)).collect(),
            field,
            origin: (domain == Domain::Point).then(|| self.origin()),
            mode: pick(self.rng, &modes),
            is_descending: self.rng.bool(),
            missing_first: self.rng.u8(..3) == 0,
        }
    }

    fn aggregate(&mut self, level: usize, depth: u8) -> Aggregate {
        let (field, domain) = self.field(level, Domain::is_exact).unwrap();
        let inner = |this: &mut Self| {
            Box::new(if this.rng.bool() {
                Aggregate::Count
            } else {
                this.aggregate(level, depth - 1)
            })
        };
        match self.rng.u8(..12) {
            0..6 if depth > 0 => {
                Aggregate::Buckets(field, self.grouping(level, field, domain), inner(self))
            }
            6 if depth > 0 => Aggregate::Missing(field, inner(self)),
            7 if depth > 0 => Aggregate::Filter(self.filter(level, 1), inner(self)),
            8 | 9 if level + 1 < self.shape.len() => {
                Aggregate::Nested(Box::new(self.aggregate(level + 1, depth)))
            }
            _ => {
                let metrics = [
                    Metric::ValueCount,
                    Metric::Min,
                    Metric::Max,
                    Metric::Sum,
                    Metric::Avg,
                ];
                let suitable = if domain.is_number() {
                    5
                } else if domain.is_date() {
                    3
                } else {
                    1
                };
                Aggregate::Metric(field, pick(self.rng, &metrics[..suitable]))
            }
        }
    }

    fn grouping(&mut self, level: usize, field: Name, domain: Domain) -> Grouping {
        match (self.rng.u8(..6), domain) {
            (0 | 1, _) if domain.is_divisible() => {
                let mut edges = Vec::from_iter(
                    (0..self.rng.u8(1..4)).map(|_| self.value(level, field, domain)),
                );
                edges.sort_by(Value::rank);
                edges.dedup_by(|a, b| domain.rounded(a) == domain.rounded(b));
                Grouping::Bands(edges)
            }
            (2, Domain::Int(..)) => Grouping::Histogram(Value::Int(pick(self.rng, &[1, 2, 7, 64]))),
            (2, Domain::Half | Domain::Single | Domain::Double) => {
                Grouping::Histogram(Value::Float(pick(self.rng, &[0.25, 1.0, 64.0])))
            }
            (2..5, Domain::Date(_)) => {
                let hours = |count: u64| Fixed(Duration::from_secs(3600 * count));
                let interval: DateInterval = pick(
                    self.rng,
                    &[
                        Minute,
                        Hour,
                        Day,
                        Day,
                        Day,
                        Week,
                        Month,
                        Quarter,
                        Year,
                        hours(1),
                        hours(6),
                        hours(24),
                        hours(72),
                    ],
                );
                // Long fixed periods have no one meaning where a day has two midnights.
                let zone = self
                    .zone()
                    .filter(|zone| interval != hours(72) || *zone != "America/Havana");
                Grouping::Periods(interval, zone)
            }
            _ => Grouping::Terms {
                size: pick(self.rng, &[1, 3, 10, 100]),
                by_key: self.rng.bool(),
                missing: (self.rng.u8(..4) == 0)
                    .then(|| domain.rounded(&domain.draw(self.rng)))
                    .filter(|value| !matches!(value, Value::Int(whole) if whole.abs() > 1 << 53)),
            },
        }
    }

    fn facet(&mut self) -> Facet {
        let depth = self.level();
        let (field, domain) = self.field(depth, Domain::is_exact).unwrap();
        let grouping = match self.grouping(depth, field, domain) {
            Grouping::Histogram(_) => return self.facet(),
            Grouping::Terms { size, by_key, .. } => Grouping::Terms {
                size,
                by_key,
                missing: None,
            },
            other => other,
        };
        Facet {
            depth,
            field,
            grouping,
        }
    }
}
