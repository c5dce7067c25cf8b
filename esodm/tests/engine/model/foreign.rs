//! Whatever the engine accepted from another tool reads back.

use std::collections::BTreeMap;
use std::net::IpAddr;

use esodm::prelude::*;
use esodm::{Bounds, Completion};
use esodm_testkit::TestClient;

use super::read_foreign;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "foreign")]
struct Item {
    #[es(id)]
    id: String,
    label: Option<String>,
    tags: Vec<String>,
    count: Option<i32>,
    #[es(ignore_malformed)]
    #[serde(default)]
    loose: u8,
    price: Option<f64>,
    active: Option<bool>,
    point: Option<GeoPoint>,
    points: Vec<GeoPoint>,
    network: Option<Bounds<IpAddr>>,
    sizes: Option<Bounds<i32>>,
    suggest: Option<Completion>,
    shop: Option<Shop>,
    branches: Vec<Shop>,
    extra: BTreeMap<String, String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Object)]
struct Shop {
    name: Option<String>,
    floor: Option<Floor>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Object)]
struct Floor {
    level: i8,
}

fn shop(level: i8) -> Shop {
    Shop {
        name: Some("a".into()),
        floor: Some(Floor { level }),
    }
}

#[esodm_testkit::test]
async fn every_accepted_spelling_reads(es: TestClient) -> esodm::Result<()> {
    type Case = (&'static str, fn(&mut Item));
    let cases: &[Case] = &[
        ("{}", |_| {}),
        (
            r#"{"tags": null, "label": [], "loose": null, "extra": null, "count": ""}"#,
            |_| {},
        ),
        (r#"{"tags": "a"}"#, |item| item.tags = vec!["a".into()]),
        (r#"{"tags": ["a", null, [7, true]]}"#, |item| {
            item.tags = ["a", "7", "true"].map(String::from).into()
        }),
        (r#"{"label": [null, 1.50]}"#, |item| {
            item.label = Some("1.50".into())
        }),
        (r#"{"count": "7"}"#, |item| item.count = Some(7)),
        (r#"{"count": -7.9}"#, |item| item.count = Some(-7)),
        (r#"{"count": 1e3}"#, |item| item.count = Some(1000)),
        (r#"{"price": "0.30000000000000004"}"#, |item| {
            item.price = Some(0.1 + 0.2)
        }),
        (r#"{"active": "true"}"#, |item| item.active = Some(true)),
        (r#"{"active": ""}"#, |item| item.active = Some(false)),
        (r#"{"point": [2.5, 1.5]}"#, |item| {
            item.point = Some(GeoPoint::new(1.5, 2.5))
        }),
        (r#"{"point": "1.5, 2.5"}"#, |item| {
            item.point = Some(GeoPoint::new(1.5, 2.5))
        }),
        (r#"{"point": "POINT (2.5 1.5)"}"#, |item| {
            item.point = Some(GeoPoint::new(1.5, 2.5))
        }),
        (r#"{"point": [{"lat": "1.5", "lon": "2.5"}]}"#, |item| {
            item.point = Some(GeoPoint::new(1.5, 2.5))
        }),
        (r#"{"point": "u"}"#, |item| {
            item.point = Some(GeoPoint::new(45.0, 0.0))
        }),
        (r#"{"points": [2.5, 1.5]}"#, |item| {
            item.points = vec![GeoPoint::new(1.5, 2.5)]
        }),
        (r#"{"sizes": {"gt": "1", "lte": null}}"#, |item| {
            item.sizes = Some(Bounds::new((
                std::ops::Bound::Excluded(1),
                std::ops::Bound::Unbounded,
            )));
        }),
        (r#"{"network": "10.1.0.0/16"}"#, |item| {
            item.network = Some(Bounds::new(
                IpAddr::from([10, 1, 0, 0])..=IpAddr::from([10, 1, 255, 255]),
            ));
        }),
        (r#"{"suggest": ["a", "b"]}"#, |item| {
            item.suggest = Some(Completion::new(["a", "b"]))
        }),
        (r#"{"suggest": {"input": "a", "weight": "2"}}"#, |item| {
            item.suggest = Some(Completion::new(["a"]).weight(2))
        }),
        (r#"{"shop.name": "a", "shop.floor.level": 2}"#, |item| {
            item.shop = Some(shop(2))
        }),
        (
            r#"{"branches": {"name": "a", "floor": [{"level": "3"}]}}"#,
            |item| item.branches = vec![shop(3)],
        ),
        // Only the inner dotted key is unusual here, so nothing else sends it to the slow path.
        (
            r#"{"tags": [], "points": [], "branches": [], "extra": {}, "shop": {"name": "a", "floor.level": 4}}"#,
            |item| item.shop = Some(shop(4)),
        ),
    ];
    for (source, edit) in cases {
        let mut expected = Item {
            id: "foreign".into(),
            ..Item::default()
        };
        edit(&mut expected);
        assert_eq!(
            read_foreign::<Item>(&es, source).await?,
            expected,
            "{source}"
        );
        assert_eq!(Item::all().first(&es).await?, Some(expected), "{source}");
    }
    Ok(())
}

#[esodm_testkit::test]
async fn an_unreadable_document_is_named_with_its_field(es: TestClient) -> esodm::Result<()> {
    for (source, expected) in [
        (r#"{"label": ["a", "b"]}"#, "`label` has 2 values"),
        (r#"{"loose": "many"}"#, "`loose` is not an integer"),
        (r#"{"loose": 300}"#, "`loose`: invalid value: integer `300`"),
        (
            r#"{"branches": [{}, {"floor": {}}]}"#,
            "`branches[1].floor`: missing field `level`",
        ),
    ] {
        let error = read_foreign::<Item>(&es, source).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Decode, "{error}");
        let message = error.to_string();
        assert!(
            message.contains("Item \"foreign\" in index") && message.contains(expected),
            "{message}"
        );
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_points_elevation_survives_a_save(es: TestClient) -> esodm::Result<()> {
    let mut item: Item = read_foreign(&es, r#"{"point": [2.5, 1.5, 26.49]}"#).await?;
    item.save(&es).await?;
    let source = super::stored::<Item>(&es, "foreign").await?;
    assert_eq!(source["point"], serde_json::json!([2.5, 1.5, 26.49]));
    Ok(())
}

#[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "awkward")]
struct Awkward {
    tags: Vec<String>,
    #[serde(rename = "host.name")]
    host: Option<String>,
    #[es(object, dynamic = true)]
    free: Option<serde_json::Value>,
    #[es(enabled = false)]
    rows: Vec<Vec<i32>>,
    holder: Option<Holder>,
    #[es(format = "yyyy-MM-dd||yyyy-MM-dd HH:mm:ss")]
    at: Option<chrono::DateTime<chrono::Utc>>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize, Object)]
struct Holder {
    labels: serde_json::Value,
}

#[esodm_testkit::test]
async fn nothing_is_dropped_or_reshaped_between_a_read_and_a_save(
    es: TestClient,
) -> esodm::Result<()> {
    use serde_json::json;
    for (key, given, stored_key, stored) in [
        ("host", json!({ "name": "a" }), "host.name", json!("a")),
        (
            "free.colour",
            json!("red"),
            "free",
            json!({ "colour": "red" }),
        ),
        (
            "holder",
            json!([{ "labels": { "a": "b" } }]),
            "holder",
            json!({ "labels": { "a": "b" } }),
        ),
        (
            "at",
            json!("2024-03-05 14:30:00"),
            "at",
            json!("2024-03-05 14:30:00"),
        ),
    ] {
        let source = json!({ "tags": [], "rows": [[1, 2], [3]], key: given });
        let mut read: Awkward = read_foreign(&es, &source.to_string()).await?;
        let written = read.save(&es).await?;
        let expected = json!({ "tags": [], "rows": [[1, 2], [3]], stored_key: stored });
        assert_eq!(super::stored::<Awkward>(&es, written.id()).await?, expected);
    }
    Ok(())
}
