//! Four books, `a` to `d`, that every engine can hold.

use std::collections::BTreeMap;
use std::net::IpAddr;

use chrono::{DateTime, NaiveDate, Utc};
use esodm::prelude::*;
use esodm::{Bounds, Result};
use serde_json::{Value, json};

#[derive(Debug, Clone, Default, Serialize, Deserialize, Document)]
#[es(index = "books")]
pub struct Book {
    #[es(id)]
    pub id: String,
    #[es(text, keyword)]
    pub title: String,
    #[es(text, fields(spaced(text, analyzer = "whitespace")))]
    pub body: String,
    pub label: Option<String>,
    pub format: Format,
    pub active: bool,
    pub year: i32,
    pub weight: Option<f32>,
    pub tags: Vec<String>,
    pub tags_needed: u8,
    pub printings: Vec<i32>,
    pub added: Option<DateTime<Utc>>,
    #[es(format = "epoch_second")]
    pub sold: Option<DateTime<Utc>>,
    #[es(format = "dd/MM/yyyy")]
    pub launched: Option<NaiveDate>,
    pub host: Option<IpAddr>,
    pub ages: Option<Bounds<i32>>,
    pub shop: Option<GeoPoint>,
    pub meta: BTreeMap<String, Value>,
    #[es(nested)]
    pub reviews: Vec<Review>,
    pub front: Shelf,
    pub back: Shelf,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, FieldType)]
#[serde(rename_all = "snake_case")]
pub enum Format {
    #[default]
    SoftCover,
    HardCover,
}

#[derive(Debug, Clone, Serialize, Deserialize, Object)]
pub struct Review {
    pub stars: u8,
    pub lang: String,
    #[es(nested)]
    pub replies: Vec<Part>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, Object)]
pub struct Shelf {
    #[es(nested)]
    pub parts: Vec<Part>,
}

#[derive(Debug, Clone, Serialize, Deserialize, Object)]
pub struct Part {
    pub code: String,
    pub n: i32,
}

pub const PARIS: GeoPoint = GeoPoint::new(48.857, 2.352);
pub const LONDON: GeoPoint = GeoPoint::new(51.507, -0.128);
pub const SUVA: GeoPoint = GeoPoint::new(-18.142, 178.442);

pub fn at(instant: &str) -> DateTime<Utc> {
    instant.parse().unwrap()
}

fn parts(parts: &[(&str, i32)]) -> Vec<Part> {
    parts
        .iter()
        .map(|&(code, n)| Part {
            code: code.into(),
            n,
        })
        .collect()
}

fn review(stars: u8, lang: &str, replies: &[(&str, i32)]) -> Review {
    Review {
        stars,
        lang: lang.into(),
        replies: parts(replies),
    }
}

fn book(id: &str, title: &str, body: &str, year: i32, tags: &[&str], meta: Value) -> Book {
    Book {
        id: id.into(),
        title: title.into(),
        body: body.into(),
        year,
        tags: tags.iter().map(|&tag| tag.into()).collect(),
        tags_needed: 2,
        meta: serde_json::from_value(meta).unwrap(),
        ..Book::default()
    }
}

pub fn books() -> [Book; 4] {
    let red = json!({ "color": "red", "size": { "width": 7 }, "signed": true });
    [
        Book {
            label: Some(String::new()),
            format: Format::HardCover,
            active: true,
            weight: Some(1.1),
            printings: vec![1, 9],
            added: Some(at("2024-01-01T00:00:00Z")),
            sold: Some(at("2023-11-14T22:13:20Z")),
            launched: NaiveDate::from_ymd_opt(2020, 2, 1),
            host: "10.0.0.1".parse().ok(),
            ages: Some(Bounds::new(8..=12)),
            shop: Some(PARIS),
            reviews: vec![review(5, "en", &[("x", 1)]), review(1, "fr", &[("y", 7)])],
            front: Shelf {
                parts: parts(&[("a", 1), ("b", 2)]),
            },
            ..book(
                "a",
                "Quick Fox",
                "the quick brown fox jumps",
                1968,
                &["red", "blue"],
                red,
            )
        },
        Book {
            label: Some("a*b".into()),
            active: true,
            weight: Some(2.5),
            printings: vec![6],
            added: Some(at("2024-01-01T00:00:00.500Z")),
            sold: Some(at("2023-11-20T00:00:00.250Z")),
            launched: NaiveDate::from_ymd_opt(2020, 1, 2),
            host: "10.0.1.1".parse().ok(),
            ages: Some(Bounds::new(10..)),
            shop: Some(LONDON),
            reviews: vec![review(4, "fr", &[("x", 3)]), review(3, "en", &[])],
            ..book(
                "b",
                "Lazy Dog",
                "brown dog and a quick red fox",
                1985,
                &["red"],
                json!({ "color": "blue" }),
            )
        },
        Book {
            label: Some("axb".into()),
            added: Some(at("2024-01-01T23:30:00Z")),
            shop: Some(SUVA),
            reviews: vec![review(2, "en", &[])],
            ..book(
                "c",
                "Sea Stories",
                "a lazy sea",
                2001,
                &["green", "blue"],
                json!({ "shade": "red" }),
            )
        },
        book("d", "Brown Bread", "flour water salt", 2020, &[], json!({})),
    ]
}

pub async fn stock(es: &Client) -> Result<()> {
    super::save(es, books()).await
}
