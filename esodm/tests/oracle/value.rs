//! The values of every field as one type, so that the evaluator needs no generics.

use std::cmp::Ordering;
use std::net::IpAddr;
use std::ops::Bound;

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use esodm::{Bounds, GeoPoint};

pub type Instant = DateTime<Utc>;

/// The lower and the upper end of a range.
pub type Ends<T = Value> = (Bound<T>, Bound<T>);

#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Bool(bool),
    Int(i128),
    Float(f64),
    Text(String),
    Ip(IpAddr),
    Date(Instant),
    Point(GeoPoint),
    Span(Box<Ends>),
}

impl Value {
    /// The order that Rust's operators give, in which the two zeros are equal.
    pub fn compare(&self, other: &Self) -> Ordering {
        let wide = |address: &IpAddr| match *address {
            IpAddr::V4(short) => short.to_ipv6_mapped(),
            IpAddr::V6(long) => long,
        };
        match (self, other) {
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::Int(a), Self::Int(b)) => a.cmp(b),
            (Self::Float(a), Self::Float(b)) => (a + 0.0).total_cmp(&(b + 0.0)),
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::Ip(a), Self::Ip(b)) => wide(a).cmp(&wide(b)),
            (Self::Date(a), Self::Date(b)) => a.cmp(b),
            _ => panic!("{self:?} and {other:?} have no order"),
        }
    }

    /// The order of sorts and of keys, in which minus zero comes before zero.
    pub fn rank(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Float(a), Self::Float(b)) => a.total_cmp(b),
            _ => self.compare(other),
        }
    }

    pub fn lies_in(&self, (start, end): &Ends) -> bool {
        let passes = |bound: &Bound<Self>, side| match bound {
            Bound::Included(edge) => [side, Ordering::Equal].contains(&self.compare(edge)),
            Bound::Excluded(edge) => self.compare(edge) == side,
            Bound::Unbounded => true,
        };
        passes(start, Ordering::Greater) && passes(end, Ordering::Less)
    }

    pub fn number(&self) -> f64 {
        match *self {
            Self::Int(whole) => whole as f64,
            Self::Float(float) => float,
            _ => panic!("{self:?} is no number"),
        }
    }
}

pub fn map_ends<A, B>((start, end): &Ends<A>, convert: impl Fn(&A) -> B) -> Ends<B> {
    (start.as_ref().map(&convert), end.as_ref().map(&convert))
}

/// The Rust type of a field's single values.
pub trait Leaf: Clone + PartialEq + Send + Sync + 'static {
    fn of(value: &Value) -> Self;
    fn value(&self) -> Value;
}

macro_rules! leaves {
    ($($($leaf:ty),*: $variant:ident, $of:expr, $value:expr;)*) => {$($(
        impl Leaf for $leaf {
            fn of(value: &Value) -> Self {
                let Value::$variant(inner) = value.clone() else {
                    panic!("{value:?} is no {}", stringify!($leaf));
                };
                $of(inner)
            }

            fn value(&self) -> Value {
                Value::$variant($value(self.clone()))
            }
        }
    )*)*};
}

leaves! {
    bool: Bool, bool::from, bool::from;
    i8, i16, i32, i64, u8, u64: Int, |whole| Self::try_from(whole).unwrap(), i128::from;
    f32: Float, |float| float as f32, f64::from;
    f64: Float, f64::from, f64::from;
    String: Text, String::from, String::from;
    IpAddr: Ip, IpAddr::from, IpAddr::from;
    GeoPoint: Point, GeoPoint::from, GeoPoint::from;
    Instant: Date, Instant::from, Instant::from;
    NaiveDateTime: Date, |at: Instant| at.naive_utc(), |at: Self| at.and_utc();
    NaiveDate: Date, |at: Instant| at.date_naive(), |day: Self| day.and_time(NaiveTime::MIN).and_utc();
}

/// The Rust type of a whole field: a leaf, an optional one, or a list.
pub trait Holder {
    /// The fewest and the most values that it is given.
    const COUNT: (usize, usize);

    fn holding(values: &[Value]) -> Self;
    fn values(&self) -> Vec<Value>;
}

impl<L: Leaf> Leaf for Bounds<L> {
    fn of(value: &Value) -> Self {
        let Value::Span(ends) = value else {
            panic!("{value:?} is no range");
        };
        Self::new(map_ends(ends, L::of))
    }

    fn value(&self) -> Value {
        let ends = (self.start.clone(), self.end.clone());
        Value::Span(Box::new(map_ends(&ends, L::value)))
    }
}

impl<L: Leaf> Holder for L {
    const COUNT: (usize, usize) = (1, 1);

    fn holding(values: &[Value]) -> Self {
        L::of(&values[0])
    }

    fn values(&self) -> Vec<Value> {
        vec![self.value()]
    }
}

impl<L: Leaf> Holder for Option<L> {
    const COUNT: (usize, usize) = (0, 1);

    fn holding(values: &[Value]) -> Self {
        values.first().map(L::of)
    }

    fn values(&self) -> Vec<Value> {
        self.iter().map(L::value).collect()
    }
}

impl<L: Leaf> Holder for Vec<L> {
    const COUNT: (usize, usize) = (0, 3);

    fn holding(values: &[Value]) -> Self {
        values.iter().map(L::of).collect()
    }

    fn values(&self) -> Vec<Value> {
        self.iter().map(L::value).collect()
    }
}
