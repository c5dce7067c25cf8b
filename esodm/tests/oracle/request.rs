//! What the oracle asks, without types. Fields are named, so that a failure reads well.

use esodm::aggregation::DateInterval;
use esodm::query::SortMode;
use esodm::{DateUnit, GeoPoint};

use crate::calendar::Zone;
use crate::value::{Ends, Instant, Value};

pub type Name = &'static str;

#[derive(Debug, Clone)]
pub enum Filter {
    Field(Name, Condition),
    Not(Box<Filter>),
    And(Vec<Filter>),
    Or(Vec<Filter>),
    AtLeast(usize, Vec<Filter>),
    /// One of the nested objects matches.
    Any(Box<Filter>),
    /// Every nested object matches.
    Every(Box<Filter>),
}

#[derive(Debug, Clone)]
pub enum Condition {
    Exists,
    Eq(Value),
    OneOf(Vec<Value>),
    AllOf(Vec<Value>),
    InRange(Ends, Zone),
    /// Between two instants, each rounded to the unit if there is one.
    During(Ends<Instant>, Option<DateUnit>, Zone),
    Prefix(String),
    EqIgnoreCase(String),
    Contains(Value),
    IntersectsRange(Ends),
    ContainsRange(Ends),
    WithinRange(Ends),
    /// The top left and the bottom right corner.
    WithinBox(GeoPoint, GeoPoint),
    /// The same box as a counter-clockwise polygon.
    WithinPolygon(GeoPoint, GeoPoint),
    WithinKilometers(GeoPoint, f64),
}

#[derive(Debug, Clone)]
pub struct Order {
    /// A filter on the objects of each nested field that lies on the way to the field.
    pub through: Vec<Filter>,
    pub field: Name,
    /// Where distances are measured from.
    pub origin: Option<GeoPoint>,
    pub mode: Option<SortMode>,
    pub is_descending: bool,
    pub missing_first: bool,
}

#[derive(Debug, Clone)]
pub enum Aggregate {
    Count,
    Metric(Name, Metric),
    Buckets(Name, Grouping, Box<Aggregate>),
    Missing(Name, Box<Aggregate>),
    Filter(Filter, Box<Aggregate>),
    Nested(Box<Aggregate>),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Metric {
    Min,
    Max,
    Sum,
    Avg,
    ValueCount,
}

#[derive(Debug, Clone)]
pub enum Grouping {
    Terms {
        size: usize,
        by_key: bool,
        /// What stands for the documents that lack the field.
        missing: Option<Value>,
    },
    Histogram(Value),
    Periods(DateInterval, Zone),
    /// Bands that are cut at these edges.
    Bands(Vec<Value>),
}

#[derive(Debug, Clone)]
pub struct Facet {
    /// How many nested fields lie around the field.
    pub depth: usize,
    pub field: Name,
    pub grouping: Grouping,
}

/// One question, which may take several requests.
#[derive(Debug, Clone)]
pub enum Case {
    /// A filter and its negation.
    Split(Filter),
    /// The same hits by every way of paging, at this many a request.
    Paging(Filter, Vec<Order>, usize),
    Aggregate(Filter, Aggregate),
    /// Every bucket of a composite aggregation, at this many a request.
    Composite(Filter, Name, Grouping, usize),
    /// What a facet offers, and what its values select.
    Facet(Filter, Facet),
    /// Sets a field of a document, counted round the index, to that of another.
    Patch {
        field: Name,
        target: usize,
        donor: usize,
    },
}

/// The result of an aggregation or a facet.
#[derive(Debug, Clone, PartialEq)]
pub enum Answer {
    Count(u64),
    /// A computed number, which may be off by the second.
    Number(Option<f64>, f64),
    Value(Option<Value>),
    Buckets(Vec<Group>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Group {
    /// A band's key is its lower edge.
    pub key: Option<Value>,
    pub count: u64,
    pub inner: Answer,
}

impl Answer {
    pub fn agrees_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Number(Some(a), slack), Self::Number(Some(b), more)) => {
                (a - b).abs() <= slack + more
            }
            (Self::Number(a, _), Self::Number(b, _)) => a == b,
            (Self::Buckets(a), Self::Buckets(b)) => {
                let agree = |(a, b): (&Group, &Group)| {
                    a.key == b.key && a.count == b.count && a.inner.agrees_with(&b.inner)
                };
                a.len() == b.len() && a.iter().zip(b).all(agree)
            }
            _ => self == other,
        }
    }
}
