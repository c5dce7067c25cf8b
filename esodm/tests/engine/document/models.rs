use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use esodm::prelude::*;
use esodm::serde_json::Value;
use esodm::{Error, Result};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "books")]
pub struct Book {
    #[es(id)]
    pub isbn: String,
    #[es(text, keyword, fields(exact(keyword)), validate(length(min = 1)))]
    pub title: String,
    #[es(validate(range(min = 1450, max = 2100)))]
    #[serde(rename = "published")]
    pub year: i32,
    pub price: Option<f64>,
    #[serde(default)]
    pub stock: u8,
    #[es(validate(length(max = 4), each(length(min = 1))))]
    pub tags: Vec<String>,
    pub shelves: BTreeSet<u16>,
    pub shop: Option<Shop>,
    pub extra: BTreeMap<String, String>,
    #[es(nested)]
    pub reviews: Vec<Review>,
    pub editions: Vec<Review>,
    #[serde(flatten)]
    pub rights: Rights,
    #[es(version)]
    #[serde(skip)]
    pub version: Option<Version>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
pub struct Shop {
    pub city: String,
    pub street: String,
    pub zip: Option<String>,
    pub visits: Option<u32>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
pub struct Review {
    #[es(validate(range(max = 5)))]
    pub stars: u8,
    pub note: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Object)]
pub struct Rights {
    pub holder: Option<String>,
    #[es(validate(one_of(1, 5, 10)))]
    pub term: Option<i32>,
}

pub fn book(isbn: &str) -> Book {
    Book {
        isbn: isbn.into(),
        title: "Dune".into(),
        year: 1965,
        price: Some(9.5),
        stock: 1,
        tags: vec!["sand".into()],
        ..Book::default()
    }
}

pub fn shop(zip: Option<&str>) -> Shop {
    Shop {
        city: "Tacoma".into(),
        street: "Main".into(),
        zip: zip.map(Into::into),
        visits: None,
    }
}

pub async fn saved(es: &Client, isbn: &str) -> Result<Book> {
    let mut book = book(isbn);
    book.save(es).await?;
    Ok(book)
}

pub async fn stored(es: &Client, isbn: &str) -> Result<Book> {
    Ok(Book::get(es, isbn).await?.expect("the book is stored"))
}

/// Stores a source as another tool would.
pub async fn put_foreign(es: &Client, isbn: &str, source: Value) -> Result<()> {
    Book::exists(es, isbn).await?;
    let request = es.request(esodm::http::Method::PUT, format!("/books/_doc/{isbn}"));
    request.json(&source).await?;
    Book::refresh(es).await
}

/// Checks an error's kind and a part of its message.
#[track_caller]
pub fn fails<T: Debug>(outcome: Result<T>, kind: ErrorKind, words: &str) -> Error {
    let error = outcome.expect_err("the call fails");
    assert_eq!(error.kind(), kind, "{error}");
    assert!(
        error.to_string().contains(words),
        "no {words:?} in: {error}"
    );
    error
}
