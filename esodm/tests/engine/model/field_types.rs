//! Every field type goes to a real engine and comes back as it was.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use chrono::{DateTime, Utc};
use esodm::prelude::*;
use esodm::{Binary, Bounds, Completion, GeoShape};
use esodm_testkit::TestClient;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::{instant, stored};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "core")]
struct Core {
    #[es(id)]
    id: u32,
    label: String,
    extremes: Vec<i64>,
    single: f32,
    #[es(half_float)]
    half: f32,
    grid: Vec<Vec<Option<u8>>>,
    set: BTreeSet<String>,
    address: IpAddr,
    blob: Binary,
    #[es(binary)]
    bytes: Vec<u8>,
    ages: Bounds<i32>,
    #[es(format = "yyyy-MM-dd")]
    season: Bounds<DateTime<Utc>>,
    object: GeoPoint,
    #[es(write_as = "array")]
    arrays: Vec<GeoPoint>,
    #[es(write_as = "string")]
    string: Option<GeoPoint>,
    suggest: Completion,
    names: BTreeMap<u32, String>,
    #[es(enabled = false)]
    anything: Value,
}

#[esodm_testkit::test]
async fn core_types_round_trip(es: TestClient) -> esodm::Result<()> {
    let point = GeoPoint::new(51.5, -0.125);
    let mut core = Core {
        id: 7,
        label: String::new(),
        extremes: vec![i64::MIN, i64::MAX],
        single: 1.1,
        half: 0.5,
        grid: vec![vec![Some(1), None], vec![]],
        set: ["line\nbreak \"quoted\" \u{1F600}".to_owned()].into(),
        address: "2001:db8::1".parse().unwrap(),
        blob: vec![0, 255].into(),
        bytes: vec![1, 2, 3],
        ages: Bounds::new(18..65),
        season: Bounds::new(instant("2024-06-01T00:00:00Z")..),
        object: point,
        arrays: vec![point],
        string: Some(point),
        suggest: Completion::new(["Dune"]).weight(3),
        names: [(1, "one".to_owned())].into(),
        anything: json!([1, "two", { "three": null }]),
    };
    core.save(&es).await?;
    assert_eq!(Core::get(&es, 7).await?.as_ref(), Some(&core));

    let source = stored::<Core>(&es, "7").await?;
    assert_eq!(source["bytes"], "AQID");
    assert_eq!(source["ages"], json!({ "gte": 18, "lt": 65 }));
    assert_eq!(source["season"], json!({ "gte": "2024-06-01" }));
    assert_eq!(source["object"], json!({ "lat": 51.5, "lon": -0.125 }));
    assert_eq!(source["arrays"], json!([[-0.125, 51.5]]));
    assert_eq!(source["string"], "51.5,-0.125");

    let f = Core::fields();
    let all =
        f.label.eq("") & f.single.eq(1.1) & f.address.eq(core.address) & f.extremes.eq(i64::MAX);
    assert_eq!(Core::filter(all).fetch_all(&es).await?, [core]);
    Ok(())
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "modular")]
struct Modular {
    #[es(id)]
    id: String,
    #[es(match_only_text)]
    log: String,
    #[es(wildcard)]
    path: String,
    #[es(constant_keyword, value = "book")]
    kind: String,
    #[es(search_as_you_type, fields(words(token_count, analyzer = "standard")))]
    title: String,
    #[es(scaled_float, scaling_factor = 100)]
    price: f64,
    #[es(rank_feature)]
    rank: f32,
    #[es(rank_features)]
    topics: BTreeMap<String, f32>,
    #[es(doc_values = false)]
    shapes: Vec<GeoShape>,
}

#[esodm_testkit::test]
async fn module_types_round_trip(es: TestClient) -> esodm::Result<()> {
    let ring: Vec<GeoPoint> = [(0.0, 0.0), (0.0, 1.0), (1.0, 1.0), (0.0, 0.0)]
        .map(|(lat, lon)| GeoPoint::new(lat, lon))
        .into();
    let mut modular = Modular {
        id: "a".into(),
        log: "disk full".into(),
        path: "/var/log".into(),
        kind: "book".into(),
        title: "A Wizard of Earthsea".into(),
        price: 9.99,
        rank: 2.0,
        topics: [("sea".to_owned(), 0.5)].into(),
        shapes: vec![
            GeoShape::Polygon(vec![ring.clone()]),
            GeoShape::Envelope(GeoPoint::new(2.0, 1.0), GeoPoint::new(1.0, 2.0)),
            GeoShape::Collection(vec![
                GeoShape::Point(ring[1]),
                GeoShape::LineString(ring[..2].to_vec()),
            ]),
            GeoShape::Wkt("POINT (30 10)".into()),
        ],
    };
    modular.save(&es).await?;
    let f = Modular::fields();
    let all = f.log.matches("disk") & f.kind.eq("book") & f.price.eq(9.99) & f.path.eq("/var/log");
    assert_eq!(Modular::filter(all).fetch_all(&es).await?, [modular]);
    Ok(())
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "counters")]
struct Counter {
    #[es(id)]
    value: u64,
}

#[esodm_testkit::test]
async fn unsigned_longs_keep_their_top_bit(es: TestClient) -> esodm::Result<()> {
    let counters = [1, 1 << 63, u64::MAX].map(|value| Counter { value });
    Counter::save_all(&es, counters.clone()).await?;
    let f = Counter::fields();
    assert_eq!(
        Counter::all().sort(f.value.asc()).fetch_all(&es).await?,
        counters
    );
    assert_eq!(Counter::filter(f.value.gt(1 << 63)).count(&es).await?, 1);
    Ok(())
}

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "measures")]
struct Measure {
    #[es(id)]
    id: u32,
    value: f64,
    point: GeoPoint,
    #[es(enabled = false)]
    raw: Box<RawValue>,
}

#[esodm_testkit::test]
async fn floats_keep_every_bit_and_sort(es: TestClient) -> esodm::Result<()> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut values: Vec<f64> = (0..300).map(|_| random.f64() * 90.0).collect();
    values.extend([1_700_000_000.5, 1_700_000_000.25]);
    let measures = (0..).zip(&values).map(|(id, &value)| Measure {
        id,
        value,
        point: GeoPoint::new(value % 90.0, 0.0),
        raw: RawValue::from_string("{\n\"digits\":1.10}".into()).unwrap(),
    });
    Measure::save_all(&es, measures.collect::<Vec<_>>()).await?;
    let found = Measure::all()
        .sort(Measure::fields().value.asc())
        .fetch_all(&es)
        .await?;
    values.sort_by(f64::total_cmp);
    assert_eq!(
        found
            .iter()
            .map(|measure| measure.value)
            .collect::<Vec<_>>(),
        values
    );
    assert!(
        found
            .iter()
            .all(|measure| measure.point.lat == measure.value % 90.0)
    );
    assert_eq!(found[0].raw.get(), "{\"digits\":1.10}");
    Ok(())
}
