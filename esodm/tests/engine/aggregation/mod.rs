//! Aggregations and facets, judged by their results.

mod buckets;
mod composite;
mod estimates;
mod facets;
mod geo;
mod joining;
mod keys;
mod metrics;
mod pipelines;
mod refusals;
mod scopes;
mod shapes;
mod variants;

use chrono::{DateTime, Utc};
use esodm::aggregation::Buckets;
use esodm::prelude::*;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, FieldType)]
#[serde(rename_all = "kebab-case")]
enum Genre {
    Fantasy,
    ScienceFiction,
    Essay,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(id)]
    id: String,
    #[es(text, keyword)]
    title: String,
    author: String,
    genre: Genre,
    year: i32,
    price: Option<f64>,
    tags: Vec<String>,
    added: DateTime<Utc>,
    shop: Option<GeoPoint>,
    #[es(nested)]
    reviews: Vec<Review>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
struct Review {
    stars: u8,
    #[es(nested)]
    votes: Vec<Vote>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
struct Vote {
    weight: i32,
}

const PARIS: GeoPoint = GeoPoint::new(48.85, 2.35);
const LONDON: GeoPoint = GeoPoint::new(51.5, -0.12);

fn at(text: &str) -> DateTime<Utc> {
    text.parse().expect("an RFC 3339 date")
}

fn month(number: u32) -> DateTime<Utc> {
    at(&format!("2024-{number:02}-01T00:00:00Z"))
}

/// Saves six books. Each review has one vote, whose weight is ten times its stars.
async fn shelve(es: &Client) -> esodm::Result<()> {
    use Genre::{Essay, Fantasy, ScienceFiction};
    #[rustfmt::skip]
    let rows = [
        ("A Wizard of Earthsea", "Le Guin", Fantasy, 1968, Some(10.0), "sea magic", "01-05T10", Some(PARIS), &[5, 5, 5][..]),
        ("Tales from Earthsea", "Le Guin", Fantasy, 2001, Some(20.0), "sea", "01-31T23", Some(PARIS), &[4]),
        ("The Dispossessed", "Le Guin", ScienceFiction, 1974, Some(30.0), "space", "02-10T10", Some(LONDON), &[4, 3]),
        ("Solaris", "Lem", ScienceFiction, 1961, Some(8.0), "sea space", "02-20T10", None, &[]),
        ("Summa Technologiae", "Lem", Essay, 1964, None, "", "04-01T10", None, &[]),
        ("Dune", "Herbert", ScienceFiction, 1965, Some(42.0), "space", "04-15T10", None, &[]),
    ];
    let books = rows.into_iter().enumerate().map(|(id, row)| {
        let (title, author, genre, year, price, tags, added, shop, stars) = row;
        let review = |&stars: &u8| Review {
            stars,
            votes: vec![Vote {
                weight: i32::from(stars) * 10,
            }],
        };
        Book {
            id: id.to_string(),
            title: title.into(),
            author: author.into(),
            genre,
            year,
            price,
            tags: tags.split_whitespace().map(Into::into).collect(),
            added: at(&format!("2024-{added}:30:00Z")),
            shop,
            reviews: stars.iter().map(review).collect(),
        }
    });
    for mut book in books.collect::<Vec<_>>() {
        book.save(es).await?;
    }
    Ok(())
}

fn counts<K: Clone, Inner>(buckets: &Buckets<K, Inner>) -> Vec<(K, u64)> {
    buckets
        .iter()
        .map(|bucket| (bucket.key.clone(), bucket.count))
        .collect()
}

fn named<Inner>(buckets: &Buckets<String, Inner>) -> Vec<(&str, u64)> {
    buckets
        .iter()
        .map(|bucket| (bucket.key.as_str(), bucket.count))
        .collect()
}

fn sizes<K, Inner>(buckets: &Buckets<K, Inner>) -> Vec<u64> {
    buckets.iter().map(|bucket| bucket.count).collect()
}

fn inners<K, Inner: Clone>(buckets: &Buckets<K, Inner>) -> Vec<Inner> {
    buckets.iter().map(|bucket| bucket.inner.clone()).collect()
}
