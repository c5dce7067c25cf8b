//! Aggregations of points on the globe.

use serde::Serialize;

use super::grouping::Grouping;
use super::ranges::banded;
use crate::aggregation::family::{Geo, GeoGrid, Ranges};
use crate::aggregation::metrics::builder::MetricSpec;
use crate::aggregation::raw_result::RawResult;
use crate::aggregation::{Band, Metric, MultiBucket};
use crate::field::capability::Located;
use crate::json::parse;
use crate::model::mapping::Node;
use crate::query::only_on;
use crate::request_json::{Json, object};
use crate::{Distance, Engine, Field, GeoPoint, Result};

const DEFAULT_CELLS: usize = 10_000;

/// The smallest box around some points. It crosses the date line if that makes it smaller.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GeoBounds {
    /// The north-west corner.
    pub top_left: GeoPoint,
    /// The south-east corner.
    pub bottom_right: GeoPoint,
}

impl GeoBounds {
    fn read(reply: &RawResult<'_>) -> Result<Option<Self>> {
        let Some(bounds) = reply.optional::<RawResult<'_>>("bounds")? else {
            return Ok(None);
        };
        let corner = |name| parse(bounds.require(name)?);
        Ok(Some(Self {
            top_left: corner("top_left")?,
            bottom_right: corner("bottom_right")?,
        }))
    }
}

fn grid<S>(
    kind: &'static str,
    node: &'static Node,
    precision: Json,
) -> MultiBucket<S, GeoGrid, String> {
    let grouping = Grouping::of(kind, node).with("precision", precision);
    MultiBucket::new(grouping.sized(DEFAULT_CELLS), |key, _| parse(key))
}

impl<S, T, K> Field<S, T, K> {
    /// The box around the points, or `None` if there are none.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Shop::fields();
    /// if let Some(map) = Shop::all().aggregate(&es, f.place.geo_bounds()).await? {
    ///     println!("show the map from {:?} to {:?}", map.top_left, map.bottom_right);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn geo_bounds(self) -> Metric<S, Geo, Option<GeoBounds>>
    where
        K: Located,
    {
        Metric::new(MetricSpec::of("geo_bounds", self.node), GeoBounds::read)
    }

    /// The mean of the points, or `None` if there are none.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Shop::fields();
    /// let middle: Option<GeoPoint> = Shop::all().aggregate(&es, f.place.geo_centroid()).await?;
    /// # Ok(()) }
    /// ```
    pub fn geo_centroid(self) -> Metric<S, Geo, Option<GeoPoint>>
    where
        K: Located,
    {
        Metric::new(MetricSpec::of("geo_centroid", self.node), |reply| {
            reply.optional("location")
        })
    }

    /// A bucket for each ring around a point, in the order given. It is the engine's `geo_distance`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// use esodm::{Distance, aggregation::Band};
    ///
    /// let rings = Band::split_at([Distance::kilometers(1.0), Distance::kilometers(5.0)]);
    /// let rings = Shop::fields().place.distance_ranges(GeoPoint::new(48.86, 2.35), rings);
    /// let shops = Shop::all().aggregate(&es, rings).await?;
    /// println!("{} shops are within a kilometer", shops[0].count);
    /// # Ok(()) }
    /// ```
    pub fn distance_ranges(
        self,
        origin: GeoPoint,
        bands: impl IntoIterator<Item = impl Into<Band<Distance>>>,
    ) -> MultiBucket<S, Ranges, Band<Distance>>
    where
        K: Located,
    {
        let grouping = Grouping::of("geo_distance", self.node).with("origin", origin);
        let bands = bands.into_iter().map(Into::into).collect();
        banded(grouping, bands, |distance| distance.in_meters().into())
    }

    /// A bucket for each geohash of this length, from 1 to 12, that holds a point.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Shop::fields();
    /// for cell in Shop::all().aggregate(&es, f.place.geohash_grid(5)).await? {
    ///     println!("{} shops in {}", cell.count, cell.key);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn geohash_grid(self, precision: u32) -> MultiBucket<S, GeoGrid, String>
    where
        K: Located,
    {
        grid("geohash_grid", self.node, precision.into())
    }

    /// A bucket for each map tile at this zoom, from 0 to 29, that holds a point. Keys are `z/x/y`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Shop::fields();
    /// // One marker for each tile, in the middle of its shops.
    /// let markers = f.place.geotile_grid(8).with(f.place.geo_centroid());
    /// for tile in Shop::all().aggregate(&es, markers).await? {
    ///     println!("{}: {} shops around {:?}", tile.key, tile.count, tile.inner);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn geotile_grid(self, zoom: u32) -> MultiBucket<S, GeoGrid, String>
    where
        K: Located,
    {
        grid("geotile_grid", self.node, zoom.into())
    }

    /// A bucket for each H3 cell at this resolution, from 0 to 15, that holds a point.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Shop::fields();
    /// for cell in Shop::all().aggregate(&es, f.place.geohex_grid(6)).await? {
    ///     println!("{} shops in {}", cell.count, cell.key);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn geohex_grid(self, resolution: u32) -> MultiBucket<S, GeoGrid, String>
    where
        K: Located,
    {
        let precision = only_on(Engine::require_geohex_grid, resolution);
        grid("geohex_grid", self.node, precision)
    }
}

impl<S, Inner> MultiBucket<S, GeoGrid, String, Inner> {
    /// Makes cells only inside this box.
    pub fn bounding_box(self, top_left: GeoPoint, bottom_right: GeoPoint) -> Self {
        self.set(
            "bounds",
            object! { "top_left" => top_left, "bottom_right" => bottom_right },
        )
    }
}
