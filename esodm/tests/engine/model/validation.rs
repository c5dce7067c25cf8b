//! Declared rules, and what the engine would reject or corrupt.

use std::collections::BTreeMap;

use esodm::prelude::*;
use esodm::{Bounds, GeoShape, Violations};
use esodm_testkit::TestClient;
use serde_json::{Value, json};

use super::violations;

const NEWEST: i32 = 2100;

#[derive(Debug, Clone, Serialize, Deserialize, Document)]
#[es(index = "ruled", validate(custom = sale_is_cheaper))]
#[serde(rename_all = "camelCase")]
struct Ruled {
    #[es(id)]
    isbn: Isbn,
    #[es(text, validate(length(min = 1, max = 4)))]
    title: String,
    #[es(validate(range(min = 1450, max = NEWEST)))]
    year: i32,
    #[es(validate(required, range(exclusive_min = 0)))]
    price: Option<f64>,
    sale_price: Option<f64>,
    #[es(validate(one_of("paper", "audio")))]
    format: String,
    #[es(validate(length(max = 2), each(email)))]
    contacts: Vec<String>,
    #[es(validate(url, custom = is_secure))]
    site: Option<String>,
    #[es(nested)]
    reviews: Vec<Review>,
    by_shop: BTreeMap<String, Review>,
}

#[derive(Debug, Clone, Serialize, Deserialize, FieldType)]
#[es(validate(length(min = 3)))]
struct Isbn(String);

#[derive(Debug, Clone, Serialize, Deserialize, Object)]
struct Review {
    #[es(validate(range(min = 1, max = 5)))]
    stars: u8,
}

fn is_secure(url: &str) -> Result<(), &'static str> {
    url.starts_with("https:")
        .then_some(())
        .ok_or("must use https")
}

fn sale_is_cheaper(book: &Ruled) -> Result<(), Violations> {
    let mut violations = Violations::new();
    if book.sale_price > book.price {
        violations.add("salePrice", "sale", "must not exceed the price");
    }
    violations.into_result()
}

fn sound() -> Ruled {
    Ruled {
        isbn: Isbn("978".into()),
        title: "Düné".into(),
        year: 1450,
        price: Some(0.5),
        sale_price: None,
        format: "paper".into(),
        contacts: vec!["désk+1@example.org".into()],
        site: Some("https://example.org/a?b".into()),
        reviews: vec![Review { stars: 5 }],
        by_shop: BTreeMap::new(),
    }
}

#[test]
fn every_violation_is_reported_with_its_path() {
    assert_eq!(violations(&sound()), [""; 0]);
    let broken = Ruled {
        isbn: Isbn("9".into()),
        title: "Dunes".into(),
        year: 2101,
        price: None,
        sale_price: Some(1.0),
        format: "scroll".into(),
        contacts: ["a@example.org", "a@-b", "none"].map(String::from).into(),
        site: Some("example.org".into()),
        reviews: [5, 1, 6].map(|stars| Review { stars }).into(),
        by_shop: [("north".to_owned(), Review { stars: 0 })].into(),
    };
    let expected = [
        "isbn: length",
        "title: length",
        "year: range",
        "price: required",
        "format: one_of",
        "contacts: length",
        "contacts[1]: email",
        "contacts[2]: email",
        "site: url",
        "site: custom",
        "reviews[2].stars: range",
        "byShop.north.stars: range",
        "salePrice: sale",
    ];
    assert_eq!(violations(&broken), expected);
}

#[test]
fn violations_print_and_serialise() {
    let error = Ruled {
        price: Some(0.0),
        title: String::new(),
        ..sound()
    }
    .validate()
    .unwrap_err();
    assert_eq!(
        error.to_string(),
        "`title` must have at least 1 character, not 0; `price` must be more than 0"
    );
    assert_eq!(
        serde_json::to_value(error.violations()).unwrap()[1],
        json!({ "path": "price", "code": "range", "message": "must be more than 0" })
    );
}

#[esodm_testkit::test]
async fn no_kind_of_write_sends_an_invalid_value(es: TestClient) -> esodm::Result<()> {
    let mut book = sound();
    book.save(&es).await?;
    book.year = 1;
    let f = Ruled::fields();
    let ((), requests) = es
        .capture(async {
            assert_eq!(
                book.save(&es).await.unwrap_err().kind(),
                ErrorKind::Validation
            );
            assert_eq!(
                Ruled::save_all(&es, [book.clone()])
                    .await
                    .unwrap_err()
                    .kind(),
                ErrorKind::Bulk
            );
            let patches = [
                f.year.set(1),
                f.reviews.set([Review { stars: 9 }]),
                f.sale_price.set(f64::NAN),
            ];
            let error = Ruled::update(&es, &book.isbn, patches).await.unwrap_err();
            let paths: Vec<&str> = error
                .violations()
                .unwrap()
                .iter()
                .map(|one| one.path())
                .collect();
            assert_eq!(paths, ["year", "reviews[0].stars", "salePrice"]);
        })
        .await;
    requests.assert_count(0);
    Ok(())
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, Document)]
#[es(index = "limited")]
struct Limited {
    #[es(id)]
    id: String,
    floats: Vec<Option<f32>>,
    #[es(long)]
    signed: u64,
    #[es(half_float)]
    half: f32,
    #[es(rank_feature)]
    rank: Option<f64>,
    #[es(text, keyword)]
    title: String,
    #[es(ignore_above = 100)]
    ignored: String,
    #[es(ip)]
    host: Option<String>,
    point: Option<GeoPoint>,
    shape: Option<GeoShape>,
    span: Option<Bounds<i32>>,
    #[es(dense_vector, dims = 3)]
    vector: Option<Vec<f32>>,
    free: Value,
    deep: Value,
}

#[test]
fn what_the_engine_would_reject_or_corrupt_is_caught() {
    let with_id = |id: String| Limited {
        id,
        ..Limited::default()
    };
    assert_eq!(violations(&with_id("x".repeat(512))), [""; 0]);
    assert_eq!(violations(&with_id("é".repeat(257))), ["id: id"]);
    let broken = Limited {
        id: String::new(),
        floats: vec![None, Some(f32::NAN), Some(f32::INFINITY)],
        signed: 1 << 63,
        half: 70_000.0,
        rank: Some(0.0),
        title: "é".repeat(16_384),
        ignored: "x".repeat(40_000),
        host: Some("localhost".into()),
        point: Some(GeoPoint::new(91.0, 0.0)),
        shape: Some(GeoShape::Polygon(vec![vec![GeoPoint::new(0.0, 0.0)]])),
        span: Some(Bounds::new(2..2)),
        vector: Some(vec![1.0]),
        free: json!("scalar"),
        deep: json!({ "any": ["scalar", 1] }),
    };
    let expected = [
        "id: id",
        "point.lat: coordinate",
        "shape: shape",
        "span: bounds",
        "floats[1]: finite",
        "floats[2]: finite",
        "signed: number_range",
        "half: number_range",
        "rank: number_range",
        "title: keyword_length",
        "host: ip",
        "vector: dims",
        "free: object",
    ];
    assert_eq!(violations(&broken), expected);
}

#[test]
fn a_keyword_is_measured_before_escaping() {
    let quotes = Limited {
        id: "a".into(),
        title: "\"".repeat(32_766),
        ..Limited::default()
    };
    assert_eq!(violations(&quotes), [""; 0]);
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "packed")]
struct Packed {
    #[es(dense_vector, element_type = "bit")]
    bits: [i8; 2],
    #[es(format = "YYYY-MM-dd")]
    day: chrono::NaiveDate,
}

#[test]
fn bits_are_packed_and_a_week_year_is_no_calendar_year() {
    assert_eq!(Packed::mapping()["properties"]["bits"]["dims"], 16);
    let packed = Packed {
        bits: [1, 2],
        day: chrono::NaiveDate::default(),
    };
    assert_eq!(violations(&packed), ["day: format"]);
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "votes")]
struct Vote {
    #[serde(flatten)]
    thread: Thread,
    #[es(join, relations(question = "answer", answer = "vote"))]
    relation: esodm::Join,
    #[es(validate(range(min = 0)), validate(range(max = 9)))]
    weight: i32,
}

#[derive(Serialize, Deserialize, Object)]
struct Thread {
    #[es(routing)]
    question: Option<String>,
}

#[esodm_testkit::test]
async fn routing_and_bounds_come_from_every_attribute(es: TestClient) -> esodm::Result<()> {
    for (question, routing) in [(Some("q".to_owned()), "q"), (None, "a")] {
        let mut vote = Vote {
            thread: Thread { question },
            relation: esodm::Join::child("vote", "a"),
            weight: 0,
        };
        let written = vote.save(&es).await?;
        let hits = Vote::filter(Query::ids([written.id()])).fetch(&es).await?;
        assert_eq!(hits[0].routing(), Some(routing));
        let lower = Vote::update(&es, written.id(), [Vote::fields().weight.decrement(1)]);
        assert_eq!(
            lower.routing(routing).await.unwrap_err().kind(),
            ErrorKind::Validation
        );
    }
    Ok(())
}

#[test]
fn the_ends_of_a_range_keep_their_types_rules() {
    #[derive(Clone, PartialEq, PartialOrd, Serialize, Deserialize, FieldType)]
    #[es(validate(range(max = 100)))]
    struct Percent(i32);

    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "discounts")]
    struct Discount {
        span: Bounds<Percent>,
    }

    let span = Bounds::new(Percent(100)..Percent(500));
    assert_eq!(violations(&Discount { span }), ["span.lt: range"]);
}
