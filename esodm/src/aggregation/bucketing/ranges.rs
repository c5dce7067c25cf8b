//! Buckets between bounds that the caller chooses.

use std::net::IpAddr;
use std::ops::{Bound, Range, RangeFrom, RangeTo};

use serde::Serialize;

use super::filters::filters_of;
use super::grouping::{Grouping, position_key};
use crate::aggregation::MultiBucket;
use crate::aggregation::codec::{Codec, EXACT_INTEGERS, is_date, is_integer};
use crate::aggregation::family::{IpPrefix, Ranges};
use crate::field::capability::{Addressed, Divisible, Temporal};
use crate::json::parse;
use crate::model::mapping::{FieldType, Node};
use crate::query::{comparison, only_on};
use crate::request_json::{Json, object};
use crate::{DateMath, Engine, Field};

/// The values from `from` up to, but not including, `to`.
///
/// Make one from `a..b`, `a..` or `..b`. Use the constructors to mix those in one list.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Band<T> {
    /// The least value inside, or `None` if there is no lower bound.
    pub from: Option<T>,
    /// The least value above, or `None` if there is no upper bound.
    pub to: Option<T>,
}

impl<T> Band<T> {
    /// Everything less than `to`.
    pub fn below(to: T) -> Self {
        Self {
            from: None,
            to: Some(to),
        }
    }

    /// From `from` up to, but not including, `to`.
    pub fn between(from: T, to: T) -> Self {
        Self {
            from: Some(from),
            to: Some(to),
        }
    }

    /// `from` and everything greater.
    pub fn at_least(from: T) -> Self {
        Self {
            from: Some(from),
            to: None,
        }
    }

    /// Bands that cover every value, cut at these ascending edges: `[10, 20]` gives `..10`,
    /// `10..20` and `20..`.
    pub fn split_at(edges: impl IntoIterator<Item = T>) -> Vec<Self>
    where
        T: Clone,
    {
        let mut from = None;
        let ends = edges.into_iter().map(Some).chain([None]);
        ends.map(|to| Self {
            from: std::mem::replace(&mut from, to.clone()),
            to,
        })
        .collect()
    }

    pub(crate) fn map<U>(self, convert: impl Fn(T) -> U) -> Band<U> {
        Band {
            from: self.from.map(&convert),
            to: self.to.map(&convert),
        }
    }
}

impl Band<Json> {
    /// The query for the values inside.
    pub(crate) fn query(self, node: &Node) -> Json {
        let start = self.from.map_or(Bound::Unbounded, Bound::Included);
        comparison::range(
            node,
            (start, self.to.map_or(Bound::Unbounded, Bound::Excluded)),
        )
    }
}

impl<T> From<Range<T>> for Band<T> {
    fn from(range: Range<T>) -> Self {
        Self::between(range.start, range.end)
    }
}

impl<T> From<RangeFrom<T>> for Band<T> {
    fn from(range: RangeFrom<T>) -> Self {
        Self::at_least(range.start)
    }
}

impl<T> From<RangeTo<T>> for Band<T> {
    fn from(range: RangeTo<T>) -> Self {
        Self::below(range.end)
    }
}

/// A bucket for each band, which is also its key.
pub(super) fn banded<S, V: Clone + Send + Sync + 'static>(
    grouping: Grouping,
    bands: Vec<Band<V>>,
    encode: impl Fn(V) -> Json,
) -> MultiBucket<S, Ranges, Band<V>> {
    let ranges = bands.iter().enumerate().map(|(position, band)| {
        let Band { from, to } = band.clone().map(&encode);
        object! { "key" => position_key(position) }
            .with_some("from", from)
            .with_some("to", to)
    });
    let ranges = Json::array(ranges);
    MultiBucket::of_labels(grouping, bands).set_keys("ranges", ranges)
}

/// Asked for IPv4 networks, the engine would take an IPv6 address for its last 32 bits. It holds all as IPv6.
fn networks<S>(node: &'static Node, bits: u32) -> MultiBucket<S, IpPrefix, String> {
    let grouping = Grouping::of("ip_prefix", node)
        .with("prefix_length", only_on(Engine::require_ip_prefix, bits))
        .with("is_ipv6", true);
    MultiBucket::new(grouping, move |key, _| {
        Ok(match parse(key)? {
            IpAddr::V4(network) => format!("{network}/{}", bits.saturating_sub(96)),
            IpAddr::V6(network) => format!("{network}/{bits}"),
        })
    })
}

fn needs_query<V>(codec: Codec<V>, edge: V) -> bool {
    let edge = codec
        .text(edge)
        .ok()
        .and_then(|text| text.parse::<f64>().ok());
    let is_huge = is_integer(codec.node) && edge.is_some_and(|edge| edge.abs() >= EXACT_INTEGERS);
    let is_float = matches!(codec.node.engine_type, "float" | "double");
    is_huge
        || codec.node.is_unsigned_list()
        || is_float && edge.is_some_and(|edge| edge as f32 == 0.0)
        || matches!(
            codec.node.engine_type,
            "scaled_float" | "half_float" | "date_nanos"
        )
}

impl<S, T, K> Field<S, T, K> {
    /// A bucket for each band of numbers, dates or addresses, in the order given. They may overlap.
    ///
    /// It is the engine's `range`, `date_range` or `ip_range`, as the field requires.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// for century in Book::all().aggregate(&es, f.year.ranges([1800..1900, 1900..2000])).await? {
    ///     println!("{} books from {:?}", century.count, century.key.from);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn ranges(
        self,
        bands: impl IntoIterator<Item = impl Into<Band<T::Leaf>>>,
    ) -> MultiBucket<S, Ranges, Band<T::Leaf>>
    where
        T: FieldType<Leaf: Clone>,
        K: Divisible,
    {
        let (codec, bands): (_, Vec<Band<T::Leaf>>) =
            (self.codec(), bands.into_iter().map(Into::into).collect());
        let mut edges = bands
            .iter()
            .flat_map(|band| band.from.iter().chain(&band.to));
        let as_filters = || {
            let spelt = |band: &Band<T::Leaf>| band.clone().map(|edge| codec.spelt(edge));
            filters_of(bands.iter().map(|band| spelt(band).query(self.node)))
        };
        if edges.any(|edge| needs_query(codec, edge.clone())) {
            // The aggregation compares doubles and milliseconds, and a query the values as they are indexed.
            let mut grouping = as_filters();
            grouping.fields.push(self.node);
            return MultiBucket::of_labels(grouping, bands);
        }
        let kind = match self.node.engine_type {
            "ip" => "ip_range",
            _ if is_date(self.node) => "date_range",
            _ => "range",
        };
        let mut grouping = Grouping::of(kind, self.node);
        // OpenSearch ends a band that has no end just before the greatest number of these types.
        if matches!(self.node.engine_type, "integer" | "long" | "unsigned_long")
            && bands.iter().any(|band| band.to.is_none())
        {
            grouping.at_top_level = Some(as_filters().body);
        }
        banded(grouping, bands, |edge| codec.option(edge))
    }

    /// [`ranges`](Self::ranges) whose edges are date math, such as the last seven days.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// use esodm::{DateMath, DateUnit};
    ///
    /// let last = |days| DateMath::now().minus(days, DateUnit::Day)..;
    /// let periods = Book::fields().added.date_math_ranges([last(7), last(30)]);
    /// let added = Book::all().aggregate(&es, periods).await?;
    /// println!("{} in a week, {} in a month", added[0].count, added[1].count);
    /// # Ok(()) }
    /// ```
    pub fn date_math_ranges(
        self,
        bands: impl IntoIterator<Item = impl Into<Band<DateMath>>>,
    ) -> MultiBucket<S, Ranges, Band<DateMath>>
    where
        K: Temporal,
    {
        let bands = bands.into_iter().map(Into::into).collect();
        let encode = |math: DateMath| math.encode();
        banded(Grouping::of("date_range", self.node), bands, encode)
    }

    /// A bucket for each IPv4 network of this many bits that has an address. Its key is in CIDR notation.
    /// An IPv6 address is in a network of the same size. It needs Elasticsearch.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "visits")]
    /// struct Visit { address: std::net::IpAddr }
    ///
    /// for network in Visit::all().aggregate(&es, Visit::fields().address.ip_prefix(24)).await? {
    ///     println!("{} visits from {}", network.count, network.key);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn ip_prefix(self, bits: u8) -> MultiBucket<S, IpPrefix, String>
    where
        K: Addressed,
    {
        networks(self.node, 96 + u32::from(bits))
    }

    /// [`ip_prefix`](Self::ip_prefix) for IPv6 networks. IPv4 addresses lie in `::ffff:0:0/96`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "visits")]
    /// struct Visit { address: std::net::IpAddr }
    ///
    /// let networks = Visit::all().aggregate(&es, Visit::fields().address.ipv6_prefix(64)).await?;
    /// # Ok(()) }
    /// ```
    pub fn ipv6_prefix(self, bits: u8) -> MultiBucket<S, IpPrefix, String>
    where
        K: Addressed,
    {
        networks(self.node, bits.into())
    }

    /// A bucket for each network in CIDR notation, such as `10.0.0.0/8`, in the order given.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "visits")]
    /// struct Visit { address: std::net::IpAddr }
    ///
    /// let private = Visit::fields().address.subnets(["10.0.0.0/8", "192.168.0.0/16"]);
    /// let visits = Visit::all().aggregate(&es, private).await?;
    /// # Ok(()) }
    /// ```
    pub fn subnets(
        self,
        masks: impl IntoIterator<Item = impl Into<String>>,
    ) -> MultiBucket<S, Ranges, String>
    where
        K: Addressed,
    {
        let masks: Vec<String> = masks.into_iter().map(Into::into).collect();
        let range = |(position, mask): (usize, &String)| object! { "key" => position_key(position), "mask" => mask };
        let ranges = Json::array(masks.iter().enumerate().map(range));
        MultiBucket::of_labels(
            Grouping::of("ip_range", self.node).with("ranges", ranges),
            masks,
        )
    }
}
