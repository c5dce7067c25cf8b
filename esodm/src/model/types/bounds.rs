//! The value of a range field.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::ops::{Bound, RangeBounds};

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Violations;
use crate::model::mapping::{FieldType, Mapping, kind};

/// A range of numbers, dates or addresses, stored in one range field.
///
/// The engine type follows `T`: `Bounds<i32>` is an `integer_range`, and `Bounds<IpAddr>` an
/// `ip_range`, which also reads CIDR notation.
///
/// ```
/// let ages = esodm::Bounds::new(18..65);
/// assert!(std::ops::RangeBounds::contains(&ages, &64));
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Bounds<T> {
    /// The lower end.
    pub start: Bound<T>,
    /// The upper end.
    pub end: Bound<T>,
}

impl<T: Clone> Bounds<T> {
    /// The bounds of any Rust range, such as `1..=5` or `10..`.
    ///
    /// # Example
    /// ```
    /// use esodm::Bounds;
    /// use std::ops::Bound;
    ///
    /// let adults = Bounds::new(18..);
    /// assert_eq!((adults.start, adults.end), (Bound::Included(18), Bound::Unbounded));
    /// ```
    pub fn new(range: impl RangeBounds<T>) -> Self {
        Self {
            start: range.start_bound().cloned(),
            end: range.end_bound().cloned(),
        }
    }
}

impl<T> RangeBounds<T> for Bounds<T> {
    fn start_bound(&self) -> Bound<&T> {
        self.start.as_ref()
    }

    fn end_bound(&self) -> Bound<&T> {
        self.end.as_ref()
    }
}

impl<T> Bounds<T> {
    /// Each end, with its keys when it is inclusive and exclusive.
    fn ends(&self) -> [(&Bound<T>, &'static str, &'static str); 2] {
        [(&self.start, "gte", "gt"), (&self.end, "lte", "lt")]
    }
}

impl<T: Serialize> Serialize for Bounds<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for (bound, inclusive, exclusive) in self.ends() {
            match bound {
                Bound::Included(value) => map.serialize_entry(inclusive, value)?,
                Bound::Excluded(value) => map.serialize_entry(exclusive, value)?,
                Bound::Unbounded => {}
            }
        }
        map.end()
    }
}

#[derive(Deserialize)]
struct Ends<T> {
    gt: Option<T>,
    gte: Option<T>,
    lt: Option<T>,
    lte: Option<T>,
}

struct BoundsVisitor<T>(std::marker::PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for BoundsVisitor<T> {
    type Value = Bounds<T>;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("an object with `gte`, `gt`, `lte` or `lt`")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Bounds<T>, A::Error> {
        let ends = Ends::deserialize(MapAccessDeserializer::new(map))?;
        let bound = |inclusive: Option<T>, exclusive: Option<T>| {
            let bound = inclusive
                .map(Bound::Included)
                .or(exclusive.map(Bound::Excluded));
            bound.unwrap_or(Bound::Unbounded)
        };
        Ok(Bounds {
            start: bound(ends.gte, ends.gt),
            end: bound(ends.lte, ends.lt),
        })
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Bounds<T>, E> {
        let (first, last) =
            cidr(text).ok_or_else(|| E::custom("expected bounds or a CIDR block"))?;
        let end = |address: IpAddr| {
            let text = serde::de::value::StringDeserializer::new(address.to_string());
            T::deserialize(text).map(Bound::Included)
        };
        Ok(Bounds {
            start: end(first)?,
            end: end(last)?,
        })
    }
}

fn cidr(text: &str) -> Option<(IpAddr, IpAddr)> {
    let (address, prefix) = text.split_once('/')?;
    let prefix: u32 = prefix.parse().ok()?;
    Some(match address.parse().ok()? {
        IpAddr::V4(address) => {
            let (bits, hosts) = (address.to_bits(), u32::MAX.checked_shr(prefix).unwrap_or(0));
            (
                Ipv4Addr::from(bits & !hosts).into(),
                Ipv4Addr::from(bits | hosts).into(),
            )
        }
        IpAddr::V6(address) => {
            let (bits, hosts) = (
                address.to_bits(),
                u128::MAX.checked_shr(prefix).unwrap_or(0),
            );
            (
                Ipv6Addr::from(bits & !hosts).into(),
                Ipv6Addr::from(bits | hosts).into(),
            )
        }
    })
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Bounds<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(BoundsVisitor(std::marker::PhantomData))
    }
}

/// The kinds that have a range type.
#[diagnostic::on_unimplemented(
    message = "the engine has no range of `{Self}` values",
    note = "`Bounds` holds numbers, dates or addresses"
)]
pub trait Ranged {}

impl Ranged for kind::Integer {}
impl Ranged for kind::Float {}
impl Ranged for kind::Date {}
impl Ranged for kind::Ip {}

const fn range_type(of: &str) -> &'static str {
    match of.as_bytes() {
        b"byte" | b"short" | b"integer" => "integer_range",
        b"long" | b"unsigned_long" => "long_range",
        b"float" => "float_range",
        b"date" | b"date_nanos" => "date_range",
        b"ip" => "ip_range",
        _ => "double_range",
    }
}

#[diagnostic::do_not_recommend]
impl<T: FieldType<Kind: Ranged> + PartialOrd> FieldType for Bounds<T> {
    type Leaf = T::Leaf;
    type Kind = kind::Range;
    const MAPPING: Mapping = Mapping {
        engine_type: range_type(T::MAPPING.engine_type),
        ..T::MAPPING
    };

    fn check(bounds: &Self, violations: &mut Violations) {
        for (bound, inclusive, exclusive) in bounds.ends() {
            let (value, key) = match bound {
                Bound::Included(value) => (value, inclusive),
                Bound::Excluded(value) => (value, exclusive),
                Bound::Unbounded => continue,
            };
            let earlier = violations.len();
            T::check(value, violations);
            violations.nest(earlier, key);
        }
        let empty = match (&bounds.start, &bounds.end) {
            (Bound::Unbounded, _) | (_, Bound::Unbounded) => false,
            (Bound::Included(start), Bound::Included(end)) => start > end,
            (
                Bound::Included(start) | Bound::Excluded(start),
                Bound::Included(end) | Bound::Excluded(end),
            ) => start >= end,
        };
        if empty {
            violations.add("", "bounds", "must not end before it starts");
        }
    }
}
