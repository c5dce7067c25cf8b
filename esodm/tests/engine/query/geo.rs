use esodm::prelude::*;
use esodm::query::{DistanceType, DistanceUnit};
use esodm::{Distance, Result};
use esodm_testkit::TestClient;

use super::library::{Book, PARIS, stock};
use super::{assert_refused, check, found};

#[esodm_testkit::test]
async fn points(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let shop = Book::fields().shop;
    let point = GeoPoint::new;
    check! { found, es;
        shop.within_distance(PARIS, Distance::kilometers(300.0)) => "a",
        shop.within_distance(PARIS, Distance::miles(300.0)) => "ab",
        shop.within_distance(PARIS, Distance::new(3.0, DistanceUnit::Feet)) => "a",
        shop.within_distance_with(PARIS, Distance::meters(9.0), |d| d.distance_type(DistanceType::Plane)) => "a",
        shop.within_box(point(55.0, -5.0), point(50.0, 5.0)) => "b",
        shop.within_box(point(0.0, 170.0), point(-30.0, -170.0)) => "c",
        shop.within_polygon([point(45.0, 0.0), point(45.0, 5.0), point(52.0, 2.5)]) => "a",
    }
    Ok(())
}

#[test]
fn impossible_places_are_refused() {
    let shop = Book::fields().shop;
    assert_refused(
        shop.within_distance(GeoPoint::new(120.0, 0.0), Distance::meters(1.0)),
        "lat",
    );
    assert_refused(
        shop.within_distance(PARIS, Distance::meters(-1.0)),
        "distance",
    );
    assert_refused(
        shop.within_distance(PARIS, Distance::meters(f64::NAN)),
        "distance",
    );
    assert_refused(shop.within_polygon([PARIS, PARIS]), "three or more");
}
