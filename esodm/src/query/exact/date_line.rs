//! Polygons that cross the date line, which the engines take to go the long way round the globe.

use crate::GeoPoint;

/// The parts of a polygon on either side of the date line, if it crosses it.
///
/// It does if its edges, each taken the short way, go counter-clockwise round an area. That is how
/// GeoJSON and the engines' own shapes tell it from a polygon that is more than half the globe wide.
pub(super) fn sides(corners: &[GeoPoint]) -> Option<Vec<Vec<GeoPoint>>> {
    let (mut ring, mut turns) = (Vec::with_capacity(corners.len()), 0.0);
    for (from, to) in edges(corners) {
        ring.push(GeoPoint::new(from.lat, from.lon + 360.0 * turns));
        let width = to.lon - from.lon;
        // An edge from -180 to 180 spans the map.
        if width.abs() > 180.0 && width.abs() < 360.0 {
            turns -= width.signum();
        }
    }
    let area: f64 = edges(&ring)
        .map(|(a, b)| a.lon * b.lat - b.lon * a.lat)
        .sum();
    let is_valid = corners.iter().all(|corner| corner.lon.abs() <= 180.0);
    let crosses = ring.iter().any(|corner| corner.lon.abs() > 180.0);
    if !(is_valid && crosses && turns == 0.0 && area > 0.0) {
        return None;
    }
    let side = |shift: f64| {
        let moved = ring
            .iter()
            .map(|corner| GeoPoint::new(corner.lat, corner.lon + shift));
        clip(&clip(&Vec::from_iter(moved), 180.0), -180.0)
    };
    let has_width = |side: &Vec<GeoPoint>| side.iter().any(|corner| corner.lon != side[0].lon);
    Some(
        [-360.0, 0.0, 360.0]
            .map(side)
            .into_iter()
            .filter(has_width)
            .collect(),
    )
}

fn edges(ring: &[GeoPoint]) -> impl Iterator<Item = (&GeoPoint, &GeoPoint)> {
    ring.iter().zip(ring.iter().cycle().skip(1))
}

/// The part of a ring that does not lie beyond this edge of the map.
fn clip(ring: &[GeoPoint], lon: f64) -> Vec<GeoPoint> {
    let beyond = |corner: &GeoPoint| (corner.lon - lon) * lon.signum();
    let mut kept = Vec::new();
    for (from, to) in edges(ring) {
        if beyond(from) <= 0.0 {
            kept.push(*from);
        }
        if beyond(from) * beyond(to) < 0.0 {
            let share = (lon - from.lon) / (to.lon - from.lon);
            kept.push(GeoPoint::new(from.lat + share * (to.lat - from.lat), lon));
        }
    }
    kept
}
