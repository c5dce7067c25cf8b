//! The document of every race: about 540 bytes of JSON.

use esodm::prelude::*;

pub const INDEX: &str = "articles";

#[derive(Serialize, Deserialize, Document)]
#[es(index = "articles")]
pub struct Article {
    #[es(id)]
    pub id: String,
    #[es(text, validate(length(min = 1, max = 200)))]
    pub title: String,
    #[es(text)]
    pub body: String,
    pub author: String,
    #[es(validate(range(min = 1450)))]
    pub year: i32,
    pub price: Option<f64>,
    pub in_stock: bool,
    pub tags: Vec<String>,
    pub added: chrono::DateTime<chrono::Utc>,
    pub shop: GeoPoint,
}

/// The same fields with nothing of esodm's, for the others.
#[derive(Serialize, Deserialize)]
pub struct Plain {
    pub id: String,
    pub title: String,
    pub body: String,
    pub author: String,
    pub year: i32,
    pub price: Option<f64>,
    pub in_stock: bool,
    pub tags: Vec<String>,
    pub added: chrono::DateTime<chrono::Utc>,
    pub shop: Point,
}

#[derive(Serialize, Deserialize)]
pub struct Point {
    pub lat: f64,
    pub lon: f64,
}

pub fn id(number: usize) -> String {
    format!("a{number:08}")
}

pub fn plain(number: usize) -> Plain {
    const WORDS: [&str; 16] = [
        "harbour", "winter", "engine", "letter", "garden", "signal", "market", "island", "bridge",
        "forest", "copper", "window", "thread", "silver", "meadow", "anchor",
    ];
    let mut random = fastrand::Rng::with_seed(number as u64);
    let mut words =
        |count| -> Vec<&str> { (0..count).map(|_| WORDS[random.usize(..16)]).collect() };
    Plain {
        id: id(number),
        title: words(5).join(" "),
        body: words(42).join(" "),
        author: words(2).join(" "),
        tags: words(3).into_iter().map(String::from).collect(),
        year: random.i32(1900..2027),
        price: Some(f64::from(random.u32(100..10_000)) / 100.0),
        in_stock: random.bool(),
        added: chrono::DateTime::UNIX_EPOCH
            + chrono::TimeDelta::seconds(random.i64(0..1_700_000_000)),
        shop: Point {
            lat: f64::from(random.i32(-8000..8000)) / 100.0,
            lon: f64::from(random.i32(-17_000..17_000)) / 100.0,
        },
    }
}

pub fn article(number: usize) -> Article {
    let Plain {
        id,
        title,
        body,
        author,
        year,
        price,
        in_stock,
        tags,
        added,
        shop,
    } = plain(number);
    let shop = GeoPoint::new(shop.lat, shop.lon);
    Article {
        id,
        title,
        body,
        author,
        year,
        price,
        in_stock,
        tags,
        added,
        shop,
    }
}
