//! The types that several topics share.

use esodm::prelude::*;

use crate::Result;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "books", settings(number_of_shards = 2))]
pub struct OldBook {
    #[es(id)]
    pub id: i64,
    pub euros: i64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "books", settings(number_of_shards = 2))]
pub struct Book {
    #[es(id)]
    pub id: i64,
    pub cents: i64,
}

pub fn old_book(id: i64) -> OldBook {
    OldBook { id, euros: id }
}

pub fn book(id: i64) -> Book {
    to_cents(old_book(id))
}

pub fn to_cents(OldBook { id, euros }: OldBook) -> Book {
    let cents = euros * 100;
    Book { id, cents }
}

pub fn to_euros(Book { id, cents }: Book) -> OldBook {
    let euros = cents / 100;
    OldBook { id, euros }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "logs-*", index_with = |log| format!("logs-{}", log.place))]
pub struct Log {
    #[es(id)]
    pub id: i64,
    pub place: String,
}

pub fn log(id: i64, place: &str) -> Log {
    let place = place.to_owned();
    Log { id, place }
}

/// Five documents in `logs-a`, and five in `logs-b`.
pub fn logs() -> Vec<Log> {
    Vec::from_iter((0..10).map(|id| log(id, if id < 5 { "a" } else { "b" })))
}

pub fn logs_a(es: &Client) -> Client {
    es.with_index::<Log>("logs-a")
}

pub async fn stored_books(es: &Client) -> Result<Vec<Book>> {
    Book::refresh(es).await?;
    let by_id = Book::all().sort(Book::fields().id.asc());
    Ok(by_id.fetch_all(es).await?)
}

pub async fn stored_old_books(es: &Client) -> Result<Vec<OldBook>> {
    OldBook::refresh(es).await?;
    let by_id = OldBook::all().sort(OldBook::fields().id.asc());
    Ok(by_id.fetch_all(es).await?)
}

pub async fn stored_logs(es: &Client) -> Result<Vec<Log>> {
    Log::refresh(es).await?;
    let by_id = Log::all().sort(Log::fields().id.asc());
    Ok(by_id.fetch_all(es).await?)
}
