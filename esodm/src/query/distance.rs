//! Lengths on the globe.

use super::options::choices;
use crate::model::mapping::FieldType;
use crate::request_json::Json;
use crate::{Error, GeoPoint, Violations};

choices! {
    /// A unit of length.
    DistanceUnit {
        /// A thousandth of a meter.
        Millimeters = "mm",
        /// A hundredth of a meter.
        Centimeters = "cm",
        /// The engines' default.
        Meters = "m",
        /// 1,000 meters.
        Kilometers = "km",
        /// 0.0254 meters.
        Inches = "in",
        /// 0.3048 meters.
        Feet = "ft",
        /// 0.9144 meters.
        Yards = "yd",
        /// 1,609.344 meters.
        Miles = "mi",
        /// 1,852 meters.
        NauticalMiles = "nmi",
    }

    /// How the distance between two points is computed.
    DistanceType {
        /// Along the globe. This is the default.
        Arc = "arc",
        /// On a flat map: quicker, and wrong over long distances and near the poles.
        Plane = "plane",
    }
}

/// A length on the globe.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Distance {
    meters: f64,
}

impl Distance {
    /// A length in any unit.
    ///
    /// # Example
    /// ```
    /// use esodm::query::{Distance, DistanceUnit};
    ///
    /// assert_eq!(Distance::new(2.0, DistanceUnit::NauticalMiles).in_meters(), 3704.0);
    /// ```
    pub const fn new(length: f64, unit: DistanceUnit) -> Self {
        let meters_each = match unit {
            DistanceUnit::Millimeters => 0.001,
            DistanceUnit::Centimeters => 0.01,
            DistanceUnit::Meters => 1.0,
            DistanceUnit::Kilometers => 1000.0,
            DistanceUnit::Inches => 0.0254,
            DistanceUnit::Feet => 0.3048,
            DistanceUnit::Yards => 0.9144,
            DistanceUnit::Miles => 1609.344,
            DistanceUnit::NauticalMiles => 1852.0,
        };
        Self {
            meters: length * meters_each,
        }
    }

    /// A length in meters.
    pub const fn meters(length: f64) -> Self {
        Self::new(length, DistanceUnit::Meters)
    }

    /// A length in kilometers.
    pub const fn kilometers(length: f64) -> Self {
        Self::new(length, DistanceUnit::Kilometers)
    }

    /// A length in miles.
    pub const fn miles(length: f64) -> Self {
        Self::new(length, DistanceUnit::Miles)
    }

    /// The length in meters.
    pub const fn in_meters(self) -> f64 {
        self.meters
    }
}

impl From<Distance> for Json {
    fn from(Distance { meters }: Distance) -> Self {
        if meters.is_finite() && meters >= 0.0 {
            return format!("{meters}m").into();
        }
        Self::Invalid(Error::invalid(format!(
            "a distance must be a finite length of zero or more, not {meters} meters"
        )))
    }
}

/// Some queries take a point that is off the globe and match nothing, so it is refused here.
impl From<GeoPoint> for Json {
    fn from(point: GeoPoint) -> Self {
        let mut violations = Violations::new();
        GeoPoint::check(&point, &mut violations);
        match violations.into_result() {
            Ok(()) => Self::data(&GeoPoint::new(point.lat, point.lon)),
            Err(violations) => Self::Invalid(violations.into()),
        }
    }
}
