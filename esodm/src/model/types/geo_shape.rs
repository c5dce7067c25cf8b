//! A shape on the globe, in GeoJSON or WKT.

use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::model::mapping::{FieldType, kind};
use crate::{GeoPoint, Violations};

/// The value of a `geo_shape` field, or the shape of a geo query. It is written as GeoJSON.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum GeoShape {
    /// One point.
    Point(GeoPoint),
    /// Several points.
    MultiPoint(Vec<GeoPoint>),
    /// A line through two or more points.
    LineString(Vec<GeoPoint>),
    /// Several lines.
    MultiLineString(Vec<Vec<GeoPoint>>),
    /// An outer ring and then its holes. Each ring ends where it starts.
    Polygon(Vec<Vec<GeoPoint>>),
    /// Several polygons.
    MultiPolygon(Vec<Vec<Vec<GeoPoint>>>),
    /// A box, from its top left to its bottom right corner.
    Envelope(GeoPoint, GeoPoint),
    /// Shapes of any types.
    Collection(Vec<GeoShape>),
    /// Well-known text, kept as it was written.
    Wkt(String),
}

/// Points, or lists of them, as GeoJSON's nested arrays.
trait Coordinates {
    fn coordinates(&self) -> impl Serialize;
}

impl Coordinates for GeoPoint {
    fn coordinates(&self) -> impl Serialize {
        GeoPoint::coordinates(*self)
    }
}

impl<T: Coordinates> Coordinates for Vec<T> {
    fn coordinates(&self) -> impl Serialize {
        self.iter().map(T::coordinates).collect::<Vec<_>>()
    }
}

fn geojson<S: Serializer>(
    serializer: S,
    name: &str,
    key: &'static str,
    content: &impl Serialize,
) -> Result<S::Ok, S::Error> {
    let mut object = serializer.serialize_struct("GeoShape", 2)?;
    object.serialize_field("type", name)?;
    object.serialize_field(key, content)?;
    object.end()
}

fn geometry<S: Serializer>(
    serializer: S,
    name: &str,
    points: &impl Coordinates,
) -> Result<S::Ok, S::Error> {
    geojson(serializer, name, "coordinates", &points.coordinates())
}

impl Serialize for GeoShape {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Point(point) => geometry(serializer, "Point", point),
            Self::MultiPoint(points) => geometry(serializer, "MultiPoint", points),
            Self::LineString(points) => geometry(serializer, "LineString", points),
            Self::MultiLineString(lines) => geometry(serializer, "MultiLineString", lines),
            Self::Polygon(rings) => geometry(serializer, "Polygon", rings),
            Self::MultiPolygon(polygons) => geometry(serializer, "MultiPolygon", polygons),
            Self::Envelope(first, second) => {
                geometry(serializer, "envelope", &vec![*first, *second])
            }
            Self::Collection(shapes) => {
                geojson(serializer, "GeometryCollection", "geometries", shapes)
            }
            Self::Wkt(text) => serializer.serialize_str(text),
        }
    }
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a GeoJSON geometry or well-known text")]
enum StoredShape {
    Wkt(String),
    Collection {
        geometries: Vec<GeoShape>,
    },
    Geometry {
        #[serde(rename = "type")]
        name: String,
        coordinates: serde_json::Value,
    },
}

impl<'de> Deserialize<'de> for GeoShape {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        use serde_json::from_value as read;
        let (name, points) = match StoredShape::deserialize(deserializer)? {
            StoredShape::Wkt(text) => return Ok(Self::Wkt(text)),
            StoredShape::Collection { geometries } => return Ok(Self::Collection(geometries)),
            StoredShape::Geometry { name, coordinates } => (name, coordinates),
        };
        match name.to_ascii_lowercase().as_str() {
            "point" => read(points).map(Self::Point),
            "multipoint" => read(points).map(Self::MultiPoint),
            "linestring" => read(points).map(Self::LineString),
            "multilinestring" => read(points).map(Self::MultiLineString),
            "polygon" => read(points).map(Self::Polygon),
            "multipolygon" => read(points).map(Self::MultiPolygon),
            "envelope" => read(points).map(|(first, second)| Self::Envelope(first, second)),
            _ => Err(serde::de::Error::custom(format!(
                "`{name}` is not a GeoJSON geometry"
            ))),
        }
        .map_err(serde::de::Error::custom)
    }
}

fn check_line(points: &Vec<GeoPoint>, violations: &mut Violations) {
    FieldType::check(points, violations);
    if points.len() < 2 {
        violations.add("", "shape", "has a line of fewer than two points");
    }
}

fn check_polygon(rings: &Vec<Vec<GeoPoint>>, violations: &mut Violations) {
    FieldType::check(rings, violations);
    if rings
        .iter()
        .any(|ring| ring.len() < 4 || ring.first() != ring.last())
    {
        let message =
            "has an open ring; give each at least four points, the last equal to the first";
        violations.add("", "shape", message);
    }
}

#[diagnostic::do_not_recommend]
impl FieldType for GeoShape {
    type Leaf = Self;
    type Kind = kind::GeoShape;

    fn check(shape: &Self, violations: &mut Violations) {
        match shape {
            Self::Point(point) => FieldType::check(point, violations),
            Self::MultiPoint(points) => FieldType::check(points, violations),
            Self::LineString(points) => check_line(points, violations),
            Self::MultiLineString(lines) => {
                lines.iter().for_each(|line| check_line(line, violations))
            }
            Self::Polygon(rings) => check_polygon(rings, violations),
            Self::MultiPolygon(all) => all
                .iter()
                .for_each(|rings| check_polygon(rings, violations)),
            Self::Envelope(first, second) => FieldType::check(&[*first, *second], violations),
            Self::Collection(shapes) => FieldType::check(shapes, violations),
            Self::Wkt(_) => {}
        }
    }
}
