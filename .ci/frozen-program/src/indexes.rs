//! Index names, aliases, templates and `_meta.esodm`, as finished migrations leave them.

use esodm::chrono::{DateTime, Utc};
use esodm::http::Method;
use esodm::index::{IndexState, Outcome};
use esodm::prelude::*;
use esodm::serde_json::json;

use crate::Result;
use crate::models::*;

fn named(es: &Client, name: &str) -> String {
    format!("{}{name}", es.prefix())
}

pub async fn write_alias(es: &Client) -> Result {
    OldBook::init(es).await?;
    OldBook::save_all(es, (0..10).map(old_book)).await?;
    OldBook::migrate(es).force().await?;
    Book::migrate(es).transform(to_cents).await?;
    book(10).save(es).await?;
    Ok(())
}

pub async fn read_alias(es: &Client) -> Result {
    let status = Book::index_status(es).await?;
    assert_eq!((status.plan.differences, status.migration), (vec![], None));
    assert_eq!(status.previous, Some(named(es, "books-000002")));
    let states = Vec::from_iter(status.indexes.iter().map(|index| index.state));
    assert_eq!(
        states,
        [IndexState::Live, IndexState::Retired, IndexState::Retired]
    );
    let start_up = Book::migrate(es).transform(to_cents).await?;
    assert_eq!(start_up.outcome, Outcome::Unchanged);
    book(11).save(es).await?;
    assert!(Book::delete_by_id(es, 0).await?);
    assert_eq!(stored_books(es).await?, Vec::from_iter((1..12).map(book)));

    let pruned = Book::prune(es).keep(1).await?;
    assert_eq!(pruned.indexes, [named(es, "books-000001")]);
    // The record says that there was a transform, and which documents are newer than the swap.
    let refusal = Book::rollback(es).await.unwrap_err();
    assert!(refusal.to_string().contains("transform"), "{refusal}");
    assert_eq!(Book::rollback(es).transform(to_euros).await?.copied, 2);
    assert_eq!(
        stored_old_books(es).await?,
        Vec::from_iter((1..12).map(old_book))
    );

    let report = Book::migrate(es).transform(to_cents).await?;
    assert_eq!(report.live, Some(named(es, "books-000004")));
    assert_eq!(stored_books(es).await?, Vec::from_iter((1..12).map(book)));
    Book::drop_index(es).await?;
    Ok(())
}

pub async fn write_plain(es: &Client) -> Result {
    let definition = json!({ "mappings": Book::mapping(), "settings": Book::settings() });
    let create = es.request(Method::PUT, "/").index("books");
    create.json(&definition).await?;
    Book::save_all(es, (0..10).map(book)).await?;
    assert_eq!(Book::migrate(es).await?.outcome, Outcome::Swapped);
    Ok(())
}

pub async fn read_plain(es: &Client) -> Result {
    assert_eq!(Book::migrate(es).await?.outcome, Outcome::Unchanged);
    book(10).save(es).await?;
    let report = Book::rollback(es).await?;
    assert_eq!(report.live, Some(named(es, "books-000001")));
    assert_eq!(Book::prune(es).await?.indexes, [named(es, "books-000002")]);
    assert_eq!(stored_books(es).await?, Vec::from_iter((0..11).map(book)));
    Book::drop_index(es).await?;
    Ok(())
}

pub async fn write_pattern(es: &Client) -> Result {
    Log::init(es).await?;
    Log::save_all(es, logs()).await?;
    Log::migrate(&logs_a(es)).force().await?;
    Ok(())
}

pub async fn read_pattern(es: &Client) -> Result {
    assert_eq!(Log::plan(es).await?.differences, []);
    let mut expected = logs();
    assert_eq!(stored_logs(es).await?, expected);
    assert_eq!(Log::get(es, 1).await?, Some(log(1, "a")));
    assert!(Log::delete_by_id(es, expected.remove(0).id).await?);
    // `logs-c` is made by the template.
    for mut added in [log(10, "a"), log(11, "c")] {
        added.save(es).await?;
        expected.push(added);
    }
    assert_eq!(Log::plan(es).await?.differences, []);
    Log::init(es).await?;

    Log::rollback(&logs_a(es)).await?;
    assert_eq!(stored_logs(es).await?, expected);
    Log::migrate(&logs_a(es)).force().await?;
    assert_eq!(stored_logs(es).await?, expected);
    assert_eq!(Log::prune(es).await?.indexes.len(), 2);
    assert_eq!(stored_logs(es).await?, expected);
    let template = Log::drop_index(es).await?.template;
    assert_eq!(template, Some(named(es, "logs-any.esodm")));
    Ok(())
}

#[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "events", data_stream)]
struct Event {
    #[es(id)]
    id: i64,
    #[serde(rename = "@timestamp")]
    at: DateTime<Utc>,
}

fn event(id: i64) -> Event {
    let at = DateTime::UNIX_EPOCH;
    Event { id, at }
}

pub async fn write_stream(es: &Client) -> Result {
    Event::init(es).await?;
    event(1).save(es).await?;
    Event::migrate(es).force().await?;
    event(2).save(es).await?;
    Ok(())
}

pub async fn read_stream(es: &Client) -> Result {
    assert_eq!(Event::plan(es).await?.differences, []);
    Event::init(es).await?;
    assert_eq!(
        Event::migrate(es).force().await?.outcome,
        Outcome::RolledOver
    );
    event(3).save(es).await?;
    assert_eq!(Event::index_status(es).await?.indexes.len(), 3);
    assert_eq!(
        Event::get_many(es, [1, 2, 3]).await?,
        [1, 2, 3].map(|id| Some(event(id)))
    );
    let removed = Event::drop_index(es).await?;
    assert_eq!(removed.data_stream, Some(named(es, "events")));
    assert_eq!(removed.template, Some(named(es, "events.esodm")));
    Ok(())
}
