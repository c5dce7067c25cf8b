//! Queries on points and shapes.

use super::date_line;
use crate::field::capability::{Located, Shaped, Spatial};
use crate::query::options::{option_sets, setters};
use crate::query::{Distance, DistanceType, Lookup, Query};
use crate::request_json::{Json, object};
use crate::{Error, Field, GeoPoint, GeoShape};

option_sets! {
    /// The options of [`Field::within_distance_with`].
    GeoDistanceOptions;
}

impl GeoDistanceOptions {
    setters! {
        /// How distances are computed.
        distance_type(DistanceType);
        /// Whether an index that lacks the field matches nothing, and is no error.
        ignore_unmapped(bool);
    }
}

/// The shape in a query: a [`GeoShape`], a [`GeoPoint`], or a [`Lookup`] of a stored shape.
#[derive(Debug, Clone)]
pub struct Shape(Json);

impl From<&GeoShape> for Shape {
    fn from(shape: &GeoShape) -> Self {
        Self(object! { "shape" => Json::data(shape) })
    }
}

impl From<GeoShape> for Shape {
    fn from(shape: GeoShape) -> Self {
        Self::from(&shape)
    }
}

impl From<GeoPoint> for Shape {
    fn from(point: GeoPoint) -> Self {
        GeoShape::Point(point).into()
    }
}

impl From<Lookup<GeoShape>> for Shape {
    fn from(stored: Lookup<GeoShape>) -> Self {
        Self(object! { "indexed_shape" => stored.into_json() })
    }
}

macro_rules! relations {
    ($($(#[$doc:meta])* $name:ident = $relation:literal;)*) => {$(
        $(#[$doc])*
        pub fn $name(self, shape: impl Into<Shape>) -> Query<S>
        where
            K: Shaped,
        {
            self.related(shape.into(), $relation)
        }
    )*};
}

impl<S, T, K> Field<S, T, K> {
    /// The field has a point no further than this from the center.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// let f = Shop::fields();
    /// let here = GeoPoint::new(48.86, 2.35);
    /// let nearby = Shop::filter(f.place.within_distance(here, esodm::Distance::kilometers(2.0)));
    /// ```
    pub fn within_distance(self, center: GeoPoint, radius: Distance) -> Query<S>
    where
        K: Located,
    {
        self.within_distance_with(center, radius, |options| options)
    }

    /// [`within_distance`](Self::within_distance), with options.
    pub fn within_distance_with(
        self,
        center: GeoPoint,
        radius: Distance,
        options: impl FnOnce(GeoDistanceOptions) -> GeoDistanceOptions,
    ) -> Query<S>
    where
        K: Located,
    {
        let circle = object! { "distance" => radius, self.path() => center };
        let body = GeoDistanceOptions::apply(circle, options);
        Query::on(self.node, object! { "geo_distance" => body })
    }

    /// The field has a point in this box. A box whose left edge is east of its right edge crosses
    /// the date line.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// let f = Shop::fields();
    /// let on_the_map = f.place.within_box(GeoPoint::new(48.9, 2.2), GeoPoint::new(48.8, 2.5));
    /// ```
    pub fn within_box(self, top_left: GeoPoint, bottom_right: GeoPoint) -> Query<S>
    where
        K: Located,
    {
        let corners = object! { "top_left" => top_left, "bottom_right" => bottom_right };
        Query::keyed(self.node, "geo_bounding_box", self.path(), corners)
    }

    /// The field has a point in the polygon with these corners, of which there are three or more.
    ///
    /// To cross the date line, give the corners counter-clockwise: an edge from 175 to -175 then
    /// takes the short way.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// let f = Shop::fields();
    /// let corners = [(48.8, 2.2), (48.8, 2.5), (48.9, 2.35)].map(|(lat, lon)| GeoPoint::new(lat, lon));
    /// let in_the_district = Shop::filter(f.place.within_polygon(corners));
    /// ```
    pub fn within_polygon(self, corners: impl IntoIterator<Item = GeoPoint>) -> Query<S>
    where
        K: Located,
    {
        let corners: Vec<GeoPoint> = corners.into_iter().collect();
        let within = |body| Query::keyed(self.node, "geo_polygon", self.path(), body);
        if let count @ 0..3 = corners.len() {
            return within(Json::Invalid(Error::invalid(format!(
                "a polygon on `{}` needs three or more corners, not {count}",
                self.path()
            ))));
        }
        let ring = |corners: Vec<GeoPoint>| within(object! { "points" => corners });
        match date_line::sides(&corners) {
            Some(sides) => Query::any_of(sides.into_iter().map(ring)),
            None => ring(corners),
        }
    }

    /// The field's point or shape shares some ground with this shape.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "parks")]
    /// struct Park { area: esodm::GeoShape }
    ///
    /// let path = vec![GeoPoint::new(48.86, 2.29), GeoPoint::new(48.85, 2.37)];
    /// let on_the_way = Park::fields().area.intersects_shape(esodm::GeoShape::LineString(path));
    /// ```
    pub fn intersects_shape(self, shape: impl Into<Shape>) -> Query<S>
    where
        K: Spatial,
    {
        self.related(shape.into(), "intersects")
    }

    relations! {
        /// The field's shape lies inside this one.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!();
        /// #[derive(Serialize, Deserialize, Document)]
        /// #[es(index = "parks")]
        /// struct Park { area: esodm::GeoShape }
        ///
        /// let city = esodm::GeoShape::Envelope(GeoPoint::new(48.9, 2.2), GeoPoint::new(48.8, 2.5));
        /// let wholly_inside = Park::fields().area.within_shape(city);
        /// ```
        within_shape = "within";
        /// The field's shape holds all of this one.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!();
        /// #[derive(Serialize, Deserialize, Document)]
        /// #[es(index = "parks")]
        /// struct Park { area: esodm::GeoShape }
        ///
        /// let parks_around_me = Park::fields().area.contains_shape(GeoPoint::new(48.846, 2.337));
        /// ```
        contains_shape = "contains";
        /// The field has a shape, and it shares no ground with this one.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!();
        /// #[derive(Serialize, Deserialize, Document)]
        /// #[es(index = "parks")]
        /// struct Park { area: esodm::GeoShape }
        ///
        /// let city = esodm::GeoShape::Envelope(GeoPoint::new(48.9, 2.2), GeoPoint::new(48.8, 2.5));
        /// let out_of_town = Park::fields().area.outside_shape(city);
        /// ```
        outside_shape = "disjoint";
    }

    fn related(self, Shape(body): Shape, relation: &str) -> Query<S> {
        Query::keyed(
            self.node,
            "geo_shape",
            self.path(),
            body.with("relation", relation),
        )
    }
}
