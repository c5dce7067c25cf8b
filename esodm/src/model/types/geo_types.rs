//! The mappings of the `geo-types` crate's geometry.

use geo_types::{
    Coord, Geometry, GeometryCollection, LineString, MultiLineString, MultiPoint, MultiPolygon,
    Point, Polygon, Rect,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use wkt::TryFromWkt;

use crate::model::mapping::description::Adapter;
use crate::model::mapping::{FieldType, Mapping, kind};
use crate::{GeoPoint, GeoShape, Violations};

impl From<Point> for GeoPoint {
    fn from(point: Point) -> Self {
        Self::new(point.y(), point.x())
    }
}

impl From<GeoPoint> for Point {
    fn from(point: GeoPoint) -> Self {
        Self::new(point.lon, point.lat)
    }
}

fn points(line: LineString) -> Vec<GeoPoint> {
    line.into_points().into_iter().map(GeoPoint::from).collect()
}

fn rings(polygon: Polygon) -> Vec<Vec<GeoPoint>> {
    let (outer, holes) = polygon.into_inner();
    std::iter::once(outer).chain(holes).map(points).collect()
}

impl From<Geometry> for GeoShape {
    fn from(geometry: Geometry) -> Self {
        match geometry {
            Geometry::Point(point) => Self::Point(point.into()),
            Geometry::MultiPoint(all) => {
                Self::MultiPoint(all.into_iter().map(Into::into).collect())
            }
            Geometry::Line(line) => Self::LineString(points(line.into())),
            Geometry::LineString(line) => Self::LineString(points(line)),
            Geometry::MultiLineString(all) => {
                Self::MultiLineString(all.into_iter().map(points).collect())
            }
            Geometry::Polygon(polygon) => Self::Polygon(rings(polygon)),
            Geometry::Triangle(triangle) => Self::Polygon(rings(triangle.into())),
            Geometry::MultiPolygon(all) => Self::MultiPolygon(all.into_iter().map(rings).collect()),
            Geometry::GeometryCollection(all) => {
                Self::Collection(all.into_iter().map(Into::into).collect())
            }
            Geometry::Rect(rect) => Self::Envelope(
                GeoPoint::new(rect.max().y, rect.min().x),
                GeoPoint::new(rect.min().y, rect.max().x),
            ),
        }
    }
}

fn coordinate(point: GeoPoint) -> Coord {
    Point::from(point).into()
}

fn line(points: Vec<GeoPoint>) -> LineString {
    points.into_iter().map(coordinate).collect()
}

fn polygon(rings: Vec<Vec<GeoPoint>>) -> Polygon {
    let mut rings = rings.into_iter().map(line);
    Polygon::new(
        rings.next().unwrap_or_else(|| line(Vec::new())),
        rings.collect(),
    )
}

fn geometry(shape: GeoShape) -> Result<Geometry, String> {
    Ok(match shape {
        GeoShape::Point(point) => Point::from(point).into(),
        GeoShape::MultiPoint(all) => MultiPoint::from_iter(all).into(),
        GeoShape::LineString(points) => line(points).into(),
        GeoShape::MultiLineString(all) => {
            MultiLineString::from_iter(all.into_iter().map(line)).into()
        }
        GeoShape::Polygon(rings) => polygon(rings).into(),
        GeoShape::MultiPolygon(all) => MultiPolygon::from_iter(all.into_iter().map(polygon)).into(),
        GeoShape::Envelope(first, second) => {
            Rect::new(coordinate(first), coordinate(second)).into()
        }
        GeoShape::Collection(all) => {
            let all: Result<_, _> = all.into_iter().map(geometry).collect();
            Geometry::GeometryCollection(GeometryCollection(all?))
        }
        GeoShape::Wkt(text) => {
            Geometry::try_from_wkt_str(&text).map_err(|_| "is not well-known text")?
        }
    })
}

fn respell<From: DeserializeOwned, To: Serialize>(
    json: &str,
    convert: fn(From) -> Result<To, String>,
) -> Result<String, String> {
    let value = serde_json::from_value(crate::json::exact_value(json)?);
    let converted = convert(value.map_err(|_| "is not valid geometry")?)?;
    serde_json::to_string(&converted).map_err(|error| error.to_string())
}

#[diagnostic::do_not_recommend]
impl FieldType for Point {
    type Leaf = Self;
    type Kind = kind::GeoPoint;
    const MAPPING: Mapping = GeoPoint::MAPPING.adapted(Adapter::Json {
        write: |json| respell(json, |point: Self| Ok(GeoPoint::from(point))),
        read: |json| respell(json, |point: GeoPoint| Ok(Self::from(point))),
    });

    fn check(point: &Self, violations: &mut Violations) {
        GeoPoint::check(&(*point).into(), violations);
    }
}

macro_rules! shapes {
    ($($shape:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl FieldType for $shape {
            type Leaf = Self;
            type Kind = kind::GeoShape;
            const MAPPING: Mapping = GeoShape::MAPPING.adapted(Adapter::Json {
                write: |json| respell(json, |shape: Self| Ok(GeoShape::from(Geometry::from(shape)))),
                read: |json| {
                    respell(json, |shape| {
                        Self::try_from(geometry(shape)?).map_err(|_| "is a shape of another type".into())
                    })
                },
            });

            fn check(shape: &Self, violations: &mut Violations) {
                GeoShape::check(&Geometry::from(Clone::clone(shape)).into(), violations);
            }
        }
    )*};
}

shapes!(
    Geometry,
    LineString,
    Polygon,
    Rect,
    MultiPoint,
    MultiLineString,
    MultiPolygon
);
