//! Searching, paging, streaming and acting on results.

mod acting;
mod basics;
mod completions;
mod cursors;
mod faults;
mod highlights;
mod hybrid_groups;
#[cfg(all(feature = "search-log", feature = "web"))]
mod log;
mod long_texts;
mod named_fields;
mod pages;
mod ranking;
mod raw;
mod search_box;
mod several_types;
mod streams;
mod suggesters;
mod templates;
mod vectors;

use chrono::{DateTime, Utc};
use esodm::prelude::*;
use esodm::serde_json::Value;
use esodm::{Completion, Error, Hit, Result, http::Method};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(id)]
    isbn: String,
    #[es(text, keyword)]
    title: String,
    #[es(text)]
    blurb: Option<String>,
    author: Option<String>,
    #[es(validate(range(max = 3000)))]
    year: i32,
    #[es(nested)]
    #[serde(default)]
    reviews: Vec<Review>,
    suggest: Option<Completion>,
    #[es(version)]
    #[serde(skip)]
    version: Option<Version>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
struct Review {
    stars: u8,
    #[es(text)]
    body: String,
}

/// Has no id field to break ties by, and several shards for them to span.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "events", settings(number_of_shards = 3))]
struct Event {
    number: u32,
    #[es(routing)]
    tenant: Option<String>,
    at: Option<DateTime<Utc>>,
    #[es(date_nanos)]
    exactly_at: Option<DateTime<Utc>>,
    label: Option<String>,
    level: Option<i32>,
    ratio: Option<f32>,
}

fn book(isbn: &str, title: &str, author: &str, year: i32) -> Book {
    Book {
        isbn: isbn.into(),
        title: title.into(),
        author: Some(author.into()),
        year,
        ..Book::default()
    }
}

async fn shelve(es: &Client) -> Result<()> {
    let books = [
        book("a", "A Wizard of Earthsea", "Le Guin", 1968),
        book("b", "The Farthest Shore", "Le Guin", 1972),
        book("c", "The Sea, the Sea", "Murdoch", 1978),
        book("d", "The Old Man and the Sea", "Hemingway", 1952),
    ];
    Book::save_all(es, books).await.map(drop)
}

/// Events whose values tie often and are often missing.
async fn record(es: &Client, numbers: std::ops::Range<u32>) -> Result<()> {
    let event = |number: u32| Event {
        number,
        tenant: None,
        at: DateTime::from_timestamp(i64::from(number % 2), 0)
            .filter(|_| !number.is_multiple_of(3)),
        exactly_at: DateTime::from_timestamp(1, 1).filter(|_| number.is_multiple_of(11)),
        label: (!number.is_multiple_of(4)).then(|| format!("é\"{}", number % 2)),
        level: (!number.is_multiple_of(5)).then_some(1),
        ratio: (!number.is_multiple_of(3)).then_some(1.1),
    };
    Event::save_all(es, numbers.map(event)).await.map(drop)
}

/// Stores a source as another program might have written it.
async fn put_raw(es: &Client, index: &str, id: &str, source: Value) -> Result<()> {
    let request = es
        .request(Method::PUT, "/")
        .index(index)
        .path("_doc")
        .segment(id);
    request.param("refresh", true).json(&source).await.map(drop)
}

pub(crate) fn ids<T>(hits: &[Hit<T>]) -> Vec<&str> {
    hits.iter().map(Hit::id).collect()
}

fn sorted_numbers<'a>(events: impl IntoIterator<Item = &'a Event>) -> Vec<u32> {
    let mut numbers: Vec<u32> = events.into_iter().map(|event| event.number).collect();
    numbers.sort_unstable();
    numbers
}

#[track_caller]
pub(crate) fn refused<T>(outcome: Result<T>, kind: ErrorKind, words: &str) -> Error {
    let Err(error) = outcome else {
        panic!("expected {kind:?}, and it succeeded")
    };
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "{error}");
    error
}
