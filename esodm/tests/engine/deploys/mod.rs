//! Older and newer code on one index, and indexes that look after themselves.

#[cfg(feature = "cli")]
mod commands;
mod lifecycle;
mod old_code;
mod patterns;
mod reads;
mod resuming;
mod revisions;
mod snapshots;
mod synonyms;
mod transforms;

use std::collections::BTreeMap;

use esodm::Result;
use esodm::prelude::*;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "books", revision = 1, settings(number_of_shards = 2))]
struct V1 {
    #[es(id)]
    id: i64,
    price: i64,
}

/// Its price is in cents, which no mapping shows.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "books", revision = 2, settings(number_of_shards = 2))]
struct V2 {
    #[es(id)]
    id: i64,
    price: i64,
    currency: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "books", revision = 3, settings(number_of_shards = 2))]
struct V3 {
    #[es(id)]
    id: i64,
    label: String,
}

fn to_v2(old: V1) -> V2 {
    V2 {
        id: old.id,
        price: old.price * 100,
        currency: "EUR".into(),
    }
}

fn to_v3(old: V2) -> V3 {
    V3 {
        id: old.id,
        label: format!("{} {}", old.price, old.currency),
    }
}

/// Each of the first numbers is an id and a price.
async fn seed(es: &Client, documents: i64) -> Result<()> {
    V1::migrate(es).await?;
    V1::save_all(es, (0..documents).map(|id| V1 { id, price: id }))
        .await
        .map(drop)
}

async fn prices(es: &Client) -> Result<BTreeMap<i64, i64>> {
    V1::refresh(es).await?;
    let all = V1::all().fetch_all(es).await?;
    let prices = BTreeMap::from_iter(all.iter().map(|book| (book.id, book.price)));
    assert_eq!(prices.len(), all.len(), "an id is stored twice");
    Ok(prices)
}

fn times(factor: i64, ids: impl IntoIterator<Item = i64>) -> BTreeMap<i64, i64> {
    ids.into_iter().map(|id| (id, id * factor)).collect()
}
