//! The types and rules behind optional features.

#![cfg(all(
    feature = "geo-types",
    feature = "jiff",
    feature = "regex",
    feature = "rust_decimal",
    feature = "time",
    feature = "url"
))]

use esodm::prelude::*;
use esodm_testkit::TestClient;
use serde_json::json;

use super::{read_foreign, stored, violations};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "integrated")]
struct Integrated {
    #[es(id, validate(regex = "^[a-z]+$"))]
    id: String,
    offset: Vec<time::OffsetDateTime>,
    #[es(format = "epoch_second")]
    primitive: Option<time::PrimitiveDateTime>,
    day: Option<time::Date>,
    timestamp: Option<jiff::Timestamp>,
    civil: Option<jiff::civil::Date>,
    price: Option<rust_decimal::Decimal>,
    site: Option<url::Url>,
    point: Option<geo_types::Point>,
    area: Option<geo_types::Polygon>,
}

super::mappings::default_mappings! {
    a: time::OffsetDateTime => "date",
    b: time::UtcDateTime => "date",
    c: time::PrimitiveDateTime => "date",
    d: time::Date => "date",
    e: jiff::Timestamp => "date",
    f: jiff::civil::DateTime => "date",
    g: jiff::civil::Date => "date",
    h: rust_decimal::Decimal => "double",
    i: url::Url => "keyword",
    j: geo_types::Point => "geo_point",
    k: geo_types::Geometry => "geo_shape",
    l: geo_types::LineString => "geo_shape",
    m: geo_types::Polygon => "geo_shape",
    n: geo_types::Rect => "geo_shape",
    o: geo_types::MultiPoint => "geo_shape",
    p: geo_types::MultiLineString => "geo_shape",
    q: geo_types::MultiPolygon => "geo_shape",
}

#[test]
fn a_regex_is_a_rule() {
    assert_eq!(
        violations(&Integrated {
            id: "A".into(),
            ..Integrated::default()
        }),
        ["id: regex"]
    );
}

#[esodm_testkit::test]
async fn each_type_round_trips(es: TestClient) -> esodm::Result<()> {
    let at = time::OffsetDateTime::from_unix_timestamp(1_700_000_000).unwrap();
    let ring = vec![(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 0.0)];
    let mut document = Integrated {
        id: "a".into(),
        offset: vec![at.to_offset(time::UtcOffset::from_hms(2, 0, 0).unwrap())],
        primitive: Some(time::PrimitiveDateTime::new(at.date(), at.time())),
        day: Some(at.date()),
        timestamp: "2023-11-14T22:13:20Z".parse().ok(),
        civil: Some(jiff::civil::date(2023, 11, 14)),
        price: "19.90".parse().ok(),
        site: "https://example.org/".parse().ok(),
        point: Some(geo_types::Point::new(2.5, 1.5)),
        area: Some(geo_types::Polygon::new(ring.into(), Vec::new())),
    };
    document.save(&es).await?;
    let source = stored::<Integrated>(&es, "a").await?;
    assert_eq!(source["offset"], json!(["2023-11-15T00:13:20+02:00"]));
    assert_eq!(source["primitive"], 1_700_000_000);
    assert_eq!(source["price"], "19.90");
    assert_eq!(source["point"], json!({ "lat": 1.5, "lon": 2.5 }));
    let f = Integrated::fields();
    let all = f.offset.eq(at) & f.day.eq(at.date()) & f.price.gt(rust_decimal::Decimal::TEN);
    assert_eq!(
        Integrated::filter(all).fetch_all(&es).await?,
        [document.clone()]
    );

    let source = r#"{"timestamp": 1700000000000, "price": 19.90, "point": "1.5,2.5", "area": "POLYGON ((0 0, 1 0, 1 1, 0 0))"}"#;
    let foreign: Integrated = read_foreign(&es, source).await?;
    assert_eq!(
        (foreign.timestamp, foreign.price),
        (document.timestamp, document.price)
    );
    assert_eq!(
        (foreign.point, foreign.area),
        (document.point, document.area)
    );
    Ok(())
}
