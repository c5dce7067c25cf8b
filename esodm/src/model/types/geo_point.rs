//! A point on the globe, read from every form that the engine accepts.

use std::fmt;

use serde::de::{Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Violations;
use crate::model::mapping::description::Repr;
use crate::model::mapping::{FieldType, Mapping, kind};

/// A latitude and a longitude, in degrees.
///
/// It reads `{"lat", "lon"}`, `[lon, lat]`, `"lat,lon"`, a geohash, WKT and GeoJSON. It is written
/// as an object, or as the field's `write_as` says. The object form has no place for an
/// elevation, so a point that has one is written as an array.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct GeoPoint {
    /// Degrees north, from -90 to 90.
    pub lat: f64,
    /// Degrees east, from -180 to 180.
    pub lon: f64,
    /// A third coordinate, which the engine keeps in the source and does not index.
    pub elevation: Option<f64>,
}

impl GeoPoint {
    /// The point at this latitude and longitude.
    ///
    /// # Example
    /// ```
    /// let paris = esodm::GeoPoint::new(48.86, 2.35);
    /// assert_eq!((paris.lat, paris.lon), (48.86, 2.35));
    /// ```
    pub const fn new(lat: f64, lon: f64) -> Self {
        Self {
            lat,
            lon,
            elevation: None,
        }
    }

    /// GeoJSON's order: longitude first.
    pub(crate) fn coordinates(self) -> Vec<f64> {
        [self.lon, self.lat]
            .into_iter()
            .chain(self.elevation)
            .collect()
    }

    fn from_coordinates(coordinates: &[f64]) -> Option<Self> {
        match *coordinates {
            [lon, lat] => Some(Self::new(lat, lon)),
            [lon, lat, elevation] => Some(Self {
                elevation: Some(elevation),
                ..Self::new(lat, lon)
            }),
            _ => None,
        }
    }

    fn from_text(text: &str) -> Option<Self> {
        let numbers = |parts: &mut dyn Iterator<Item = &str>| {
            parts
                .map(|part| part.trim().parse().ok())
                .collect::<Option<Vec<f64>>>()
        };
        if let Some((name, inside)) = text.trim().split_once('(') {
            let is_point = name.to_ascii_uppercase().starts_with("POINT");
            let inside = inside.strip_suffix(')').filter(|_| is_point)?;
            return Self::from_coordinates(&numbers(&mut inside.split_whitespace())?);
        }
        if !text.contains(',') {
            return Self::from_geohash(text);
        }
        let mut coordinates = numbers(&mut text.split(','))?;
        coordinates.swap(0, 1);
        Self::from_coordinates(&coordinates)
    }

    /// The cell's south-west corner, which is what the engine indexes.
    fn from_geohash(hash: &str) -> Option<Self> {
        const DIGITS: &str = "0123456789bcdefghjkmnpqrstuvwxyz";
        let (mut corner, mut size) = ([-180.0, -90.0], [360.0, 180.0]);
        let mut axis = 0;
        for digit in hash.chars() {
            let bits = DIGITS.find(digit)?;
            for bit in (0..5).rev() {
                size[axis] /= 2.0;
                if bits >> bit & 1 == 1 {
                    corner[axis] += size[axis];
                }
                axis ^= 1;
            }
        }
        Self::from_coordinates(&corner).filter(|_| !hash.is_empty())
    }
}

/// `lat,lon`, which is also a form that the engine reads.
impl fmt::Display for GeoPoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{}", self.lat, self.lon)?;
        self.elevation
            .map_or(Ok(()), |elevation| write!(f, ",{elevation}"))
    }
}

impl From<GeoPoint> for serde_json::Value {
    fn from(point: GeoPoint) -> Self {
        serde_json::json!({ "lat": point.lat, "lon": point.lon })
    }
}

impl Serialize for GeoPoint {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.elevation.is_some() {
            return self.coordinates().serialize(serializer);
        }
        let mut object = serializer.serialize_struct("GeoPoint", 2)?;
        object.serialize_field("lat", &self.lat)?;
        object.serialize_field("lon", &self.lon)?;
        object.end()
    }
}

impl<'de> Deserialize<'de> for GeoPoint {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(PointVisitor)
    }
}

#[derive(Deserialize)]
#[serde(field_identifier, rename_all = "lowercase")]
enum PointKey {
    Lat,
    Lon,
    Z,
    Geohash,
    Coordinates,
    #[serde(other)]
    Other,
}

struct PointVisitor;

const EXPECTED: &str =
    "a geo point: {lat, lon}, [lon, lat], \"lat,lon\", a geohash, WKT or GeoJSON";

fn or_expected<E: Error>(point: Option<GeoPoint>) -> Result<GeoPoint, E> {
    point.ok_or_else(|| E::custom(format_args!("expected {EXPECTED}")))
}

impl<'de> Visitor<'de> for PointVisitor {
    type Value = GeoPoint;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(EXPECTED)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<GeoPoint, E> {
        or_expected(GeoPoint::from_text(text))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<GeoPoint, A::Error> {
        let coordinates: Result<Vec<f64>, _> =
            std::iter::from_fn(|| items.next_element().transpose()).collect();
        or_expected(GeoPoint::from_coordinates(&coordinates?))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<GeoPoint, A::Error> {
        let (mut lat, mut lon, mut elevation, mut whole) = (None, None, None, None);
        while let Some(key) = map.next_key()? {
            match key {
                PointKey::Lat => lat = Some(map.next_value()?),
                PointKey::Lon => lon = Some(map.next_value()?),
                PointKey::Z => elevation = Some(map.next_value()?),
                PointKey::Geohash | PointKey::Coordinates => whole = Some(map.next_value()?),
                PointKey::Other => drop(map.next_value::<IgnoredAny>()?),
            }
        }
        or_expected(whole.or(lat.zip(lon).map(|(lat, lon)| GeoPoint {
            lat,
            lon,
            elevation,
        })))
    }
}

#[diagnostic::do_not_recommend]
impl FieldType for GeoPoint {
    type Leaf = Self;
    type Kind = kind::GeoPoint;
    const MAPPING: Mapping = Mapping::new("geo_point").written_as(Repr::Point);

    #[inline]
    fn check(point: &Self, violations: &mut Violations) {
        for (name, degrees, most) in [("lat", point.lat, 90.0), ("lon", point.lon, 180.0)] {
            if degrees.is_finite() && degrees.abs() > most {
                violations.add(
                    name,
                    "coordinate",
                    format!("must be from -{most} to {most}, not {degrees}"),
                );
            }
        }
    }
}
