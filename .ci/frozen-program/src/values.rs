//! Default mappings and the spelling of values.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, LinkedList, VecDeque};
use std::fs;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::num::NonZero;
use std::path::Path;

use esodm::analysis::{Analysis, Analyzer, TokenFilter};
use esodm::chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use esodm::prelude::*;
use esodm::query::StoredQuery;
use esodm::serde_json::{self, Value, json};
use esodm::{Binary, Bounds, Completion, GeoShape, Join};

use crate::models::Book;
use crate::{Result, get};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
#[serde(rename_all = "camelCase")]
struct Review {
    star_count: u8,
    #[es(text)]
    body: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Edition {
    Print { pages: u16 },
    Audio { minutes: u16 },
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, FieldType)]
enum Binding {
    Cloth,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, FieldType)]
struct Pages(u16);

fn analysis() -> Analysis {
    let plain = Analyzer::custom("standard").token_filters(["lowercase", "noise"]);
    Analysis::new()
        .token_filter("noise", TokenFilter::stop(["the"]))
        .analyzer("plain", plain)
}

/// Declares each field once, with its value.
macro_rules! everything {
    ($($(#[$attribute:meta])* $field:ident: $rust:ty = $value:expr,)*) => {
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "everything", analysis = analysis, settings(number_of_shards = 2))]
        struct Everything {
            $($(#[$attribute])* $field: $rust,)*
        }

        fn everything() -> Result<Everything> {
            Ok(Everything { $($field: $value,)* })
        }
    };
}

const ID: &str = "an id/é";
const INSTANT: &str = "2024-03-25T12:30:45.250Z";

fn instant() -> Result<DateTime<Utc>> {
    Ok(INSTANT.parse()?)
}

fn moment() -> Result<time::OffsetDateTime> {
    Ok(time::OffsetDateTime::from_unix_timestamp(1_700_000_000)?)
}

fn corners() -> Vec<(f64, f64)> {
    vec![(0.0, 0.0), (1.5, 0.0), (1.5, 1.0), (0.0, 0.0)]
}

fn ring() -> Vec<GeoPoint> {
    let points = corners().into_iter();
    points.map(|(lon, lat)| GeoPoint::new(lat, lon)).collect()
}

fn polygon() -> geo_types::Polygon {
    geo_types::Polygon::new(corners().into(), Vec::new())
}

everything! {
    #[es(id)] id: String = ID.into(),
    string: String = "line\nbreak \"quoted\" \u{1F600}".into(),
    boxed: Box<str> = "boxed".into(),
    cow: Cow<'static, str> = "cow".into(),
    letter: char = 'é',
    uuid: esodm::uuid::Uuid = esodm::uuid::Uuid::from_u128(7),
    flag: bool = true,
    signed_8: i8 = i8::MIN,
    signed_16: i16 = i16::MIN,
    signed_32: i32 = i32::MIN,
    signed_64: i64 = i64::MIN,
    signed_size: isize = -7,
    unsigned_8: u8 = u8::MAX,
    unsigned_16: u16 = u16::MAX,
    unsigned_32: u32 = u32::MAX,
    unsigned_64: u64 = u64::MAX,
    unsigned_size: usize = 7,
    non_zero: NonZero<u32> = NonZero::<u32>::MIN,
    single: f32 = 1.1,
    doubles: Vec<f64> = vec![0.1, 2.0, 1e300],
    address: IpAddr = "2001:db8::1".parse()?,
    address_4: Ipv4Addr = Ipv4Addr::LOCALHOST,
    address_6: Ipv6Addr = Ipv6Addr::LOCALHOST,

    utc: DateTime<Utc> = instant()?,
    offset: DateTime<FixedOffset> = "2024-03-25T12:30:45+02:00".parse()?,
    naive: NaiveDateTime = instant()?.naive_utc(),
    day: NaiveDate = instant()?.date_naive(),
    clock: NaiveTime = instant()?.time(),
    #[es(format = "epoch_second")] seconds: Vec<DateTime<Utc>> = vec![DateTime::UNIX_EPOCH, instant()?],
    #[es(format = "epoch_millis")] millis: DateTime<Utc> = instant()?,
    #[es(date_nanos)] nanos: DateTime<Utc> = "2024-01-01T00:00:00.123456789Z".parse()?,
    #[es(format = "dd/MM/yyyy||epoch_millis")] pattern: NaiveDate = instant()?.date_naive(),
    time_offset: time::OffsetDateTime = moment()?,
    time_utc: time::UtcDateTime = moment()?.to_utc(),
    time_primitive: time::PrimitiveDateTime = time::PrimitiveDateTime::new(moment()?.date(), moment()?.time()),
    time_date: time::Date = moment()?.date(),
    jiff_timestamp: jiff::Timestamp = INSTANT.parse()?,
    jiff_civil: jiff::civil::DateTime = "2024-03-25T12:30:45".parse()?,
    jiff_date: jiff::civil::Date = "2024-03-25".parse()?,
    decimal: rust_decimal::Decimal = "19.90".parse()?,
    site: url::Url = "https://example.org/a?b".parse()?,

    point: GeoPoint = GeoPoint::new(51.5, -0.125),
    #[es(write_as = "array")] point_array: GeoPoint = GeoPoint::new(51.5, -0.125),
    #[es(write_as = "string")] point_string: GeoPoint = GeoPoint::new(51.5, -0.125),
    shape: GeoShape = GeoShape::Polygon(vec![ring()]),
    envelope: GeoShape = GeoShape::Envelope(GeoPoint::new(2.0, 1.0), GeoPoint::new(1.0, 2.0)),
    wkt: GeoShape = GeoShape::Wkt("POINT (30 10)".into()),
    geo_point: geo_types::Point = geo_types::Point::new(2.5, 1.5),
    geo_line: geo_types::LineString = corners().into(),
    geo_polygon: geo_types::Polygon = polygon(),
    geo_geometry: geo_types::Geometry = polygon().into(),
    geo_rect: geo_types::Rect = geo_types::Rect::new((0.0, 0.0), (1.0, 2.0)),
    #[es(doc_values = false)] geo_points: geo_types::MultiPoint = corners().into(),
    #[es(doc_values = false)] geo_lines: geo_types::MultiLineString = geo_types::MultiLineString(vec![corners().into()]),
    #[es(doc_values = false)] geo_polygons: geo_types::MultiPolygon = polygon().into(),

    integers: Bounds<i32> = Bounds::new(18..65),
    longs: Bounds<i64> = Bounds::new(..=7),
    floats: Bounds<f32> = Bounds::new(0.5..1.5),
    reals: Bounds<f64> = Bounds::new(0.5..),
    period: Bounds<DateTime<Utc>> = Bounds::new(instant()?..),
    network: Bounds<IpAddr> = Bounds::new(IpAddr::from([192, 0, 2, 0])..=IpAddr::from([192, 0, 2, 255])),
    blob: Binary = vec![0, 255].into(),
    #[es(binary)] bytes: Vec<u8> = vec![1, 2, 3],
    suggest: Completion = Completion::new(["Dune"]).weight(3),
    #[es(join, relations(question = ["answer"]))] relation: Join = Join::parent("question"),
    reference: Ref<Book> = Ref::new(7),
    alert: StoredQuery<Book> = StoredQuery::new(Book::fields().id.eq(7))?,

    absent: Option<i32> = None,
    #[es(write_null)] null: Option<i32> = None,
    grid: Vec<Vec<Option<u8>>> = vec![vec![Some(1), None], vec![]],
    array: [f32; 2] = [0.5, 1.0],
    deque: VecDeque<char> = ['a'].into(),
    linked: LinkedList<i8> = [1].into(),
    sorted_set: BTreeSet<i64> = [2, 1].into(),
    hashed_set: HashSet<String> = ["one".to_owned()].into(),
    sorted_map: BTreeMap<u32, String> = [(1, "one".to_owned())].into(),
    hashed_map: HashMap<String, i32> = [("one".to_owned(), 1)].into(),
    free: Value = json!({ "a": { "b": "c" } }),
    #[es(enabled = false)] unindexed: Value = json!([1, "two", { "three": null }]),
    binding: Binding = Binding::Cloth,
    pages: Pages = Pages(320),
    review: Review = Review { star_count: 5, body: None },
    #[es(nested)] reviews: Vec<Review> = vec![Review { star_count: 4, body: Some("Good".into()) }],
    editions: Vec<Edition> = vec![Edition::Print { pages: 320 }, Edition::Audio { minutes: 90 }],

    #[es(text, keyword, analyzer = "plain")] title: String = "The Dispossessed".into(),
    #[es(text, fields(stems(text, analyzer = "english")))] blurb: String = "Walls".into(),
    #[es(match_only_text)] message: String = "disk full".into(),
    #[es(search_as_you_type)] typed: String = "A Wizard".into(),
    #[es(wildcard)] path: String = "a/b".into(),
    #[es(constant_keyword, value = "book")] kind: String = "book".into(),
    #[es(half_float)] half: f32 = 0.5,
    #[es(scaled_float, scaling_factor = 100)] price: f64 = 9.99,
    #[es(rank_feature)] rank: f32 = 2.0,
    #[es(rank_features)] topics: BTreeMap<String, f32> = [("sea".to_owned(), 0.5)].into(),
    #[es(dense_vector)] vector: [f32; 3] = [0.5, 0.25, 1.0],
}

fn definition() -> String {
    let definition = json!({"mappings": Everything::mapping(), "settings": Everything::settings()});
    format!("{definition:#}")
}

/// The document's bytes, and the mapping as the engine has it.
async fn stored(es: &Client) -> Result<(String, Vec<Value>)> {
    let source = es
        .request(esodm::http::Method::GET, "/")
        .index("everything");
    let source = source.path("_source").segment(ID).await?;
    let by_index: BTreeMap<String, Value> = get(es, "everything/_mapping").await?.json()?;
    Ok((source.text()?.to_owned(), by_index.into_values().collect()))
}

pub async fn write(es: &Client, folder: &Path) -> Result {
    Everything::init(es).await?;
    everything()?.save(es).await?;
    Ok(fs::write(folder.join("definition.json"), definition())?)
}

pub async fn read(es: &Client, folder: &Path) -> Result {
    let parse = |text: &str| serde_json::from_str::<Value>(text);
    let written = fs::read_to_string(folder.join("definition.json"))?;
    assert_eq!(parse(&definition())?, parse(&written)?);
    assert_eq!(Everything::plan(es).await?.differences, []);

    let (document, f) = (everything()?, Everything::fields());
    assert_eq!(Everything::get(es, ID).await?.as_ref(), Some(&document));
    let dates = f.utc.eq(document.utc) & f.seconds.eq(document.utc) & f.pattern.eq(document.day);
    let others = f.unsigned_64.eq(u64::MAX) & f.title.eq("The Dispossessed") & f.price.eq(9.99);
    let found = Everything::filter(dates & others).fetch_all(es).await?;
    assert_eq!(found, std::slice::from_ref(&document));

    let again = &es.with_prefix("again-");
    Everything::init(again).await?;
    document.clone().save(again).await?;
    assert_eq!(stored(again).await?, stored(es).await?, "a single write");
    Everything::save_all(again, [document]).await?;
    assert_eq!(stored(again).await?, stored(es).await?, "a bulk write");
    Everything::drop_index(again).await?;
    Everything::drop_index(es).await?;
    Ok(())
}
