//! Queries and sorts, judged by the documents that they find.

mod algebra;
mod geo;
mod joining;
mod library;
mod modules;
mod nested;
mod ranges;
mod schemaless;
mod scoring;
mod scripts;
mod sorting;
mod sparse;
mod terms;
mod text;

use esodm::prelude::*;
use esodm::{IntoQuery, Result, Search};

/// The ids of the hits, in their order.
async fn ids<D: Document>(es: &Client, search: Search<D>) -> Result<String> {
    let hits = search.size(100).fetch(es).await?;
    Ok(hits.iter().map(|hit| hit.id()).collect())
}

/// The ids of the matches, best first.
async fn ranked<D: Document>(es: &Client, query: impl IntoQuery<D>) -> Result<String> {
    ids(es, D::search(query)).await
}

/// The ids of the matches, in the order of the alphabet. Each id is one letter.
async fn found<D: Document>(es: &Client, query: impl IntoQuery<D>) -> Result<String> {
    let mut letters: Vec<char> = ranked(es, query).await?.chars().collect();
    letters.sort_unstable();
    Ok(letters.into_iter().collect())
}

/// Checks a table of queries against the ids that a function gives for each.
macro_rules! check {
    ($ids:path, $es:expr; $($query:expr => $expected:expr,)*) => {$(
        assert_eq!($ids(&$es, $query).await?, $expected, "{}", stringify!($query));
    )*};
}
use check;

/// Asserts that the query is refused before it is sent, with these words in the message.
#[track_caller]
fn assert_refused<S>(query: impl IntoQuery<S>, words: &str) {
    let error = query.into_query().to_json().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Validation, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

async fn save<D: Document>(es: &Client, documents: impl IntoIterator<Item = D>) -> Result<()> {
    for mut document in documents {
        document.save(es).await?;
    }
    Ok(())
}
