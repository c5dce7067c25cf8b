//! Lost and broken replies.

use esodm::Engine;
use esodm::prelude::*;
use esodm_testkit::{Fault, ScriptedClient, TestClient};

use super::models::*;

fn lose_next_write(es: &TestClient) {
    es.inject(
        Fault::drop_reply()
            .when(|request| request.method() != "GET")
            .times(1),
    );
}

#[esodm_testkit::test]
async fn a_write_that_is_safe_to_repeat_is_repeated(es: TestClient) -> esodm::Result<()> {
    saved(&es, "0").await?;
    lose_next_write(&es);
    let book = saved(&es, "1").await?;
    assert_eq!(stored(&es, "1").await?, book);
    lose_next_write(&es);
    assert_eq!(
        Book::update(&es, "1", [Book::fields().stock.set(5)])
            .returning()
            .await?
            .stock,
        5
    );
    lose_next_write(&es);
    Book {
        version: None,
        ..book
    }
    .delete(&es)
    .await?;
    assert!(!Book::exists(&es, "1").await?);
    Ok(())
}

#[esodm_testkit::test]
async fn any_other_lost_reply_is_an_unknown_outcome(es: TestClient) -> esodm::Result<()> {
    let unknown = ErrorKind::OutcomeUnknown;
    let mut guarded = saved(&es, "1").await?;
    lose_next_write(&es);
    fails(guarded.save(&es).await, unknown, "read it back");
    lose_next_write(&es);
    fails(
        Book::modify(&es, "1", |book| book.stock += 1).await,
        unknown,
        "read it back",
    );
    assert_eq!(stored(&es, "1").await?.stock, 2);
    lose_next_write(&es);
    fails(book("2").insert(&es).await, unknown, "read it back");
    lose_next_write(&es);
    fails(Book::delete_by_id(&es, "2").await, unknown, "gone now");
    Ok(())
}

/// A missing shard, a full queue, and a plain index that a swap has just replaced.
const PASSING_ENTRIES: [&str; 3] = [
    r#"{"status":503,"error":{"type":"no_shard_available_action_exception","reason":"no such index"}}"#,
    r#"{"status":429,"error":{"type":"es_rejected_execution_exception","reason":"the queue is full"}}"#,
    r#"{"status":404,"error":{"type":"index_not_found_exception","reason":"no such index"}}"#,
];

#[esodm_testkit::test]
async fn only_the_failed_entries_of_a_read_are_asked_for_again(
    es: TestClient,
) -> esodm::Result<()> {
    let book = saved(&es, "2").await?;
    for failed in PASSING_ENTRIES {
        // The engine would answer otherwise for the first entry.
        let docs = format!(r#"{{"docs":[{{"found":false}},{failed}]}}"#);
        es.inject(Fault::reply(200, docs).on("_mget").times(1));
        let found = Book::get_many(&es, ["2", "2"]).await?;
        assert_eq!(found, [None, Some(book.clone())]);

        let refused = r#"{"status":400,"error":{"type":"parsing_exception","reason":"wrong"}}"#;
        let responses = format!(r#"{{"responses":[{refused},{failed}]}}"#);
        es.inject(Fault::reply(200, responses).on("_msearch").times(1));
        let (first, second) = es.multi_search((Book::all(), Book::all())).await?;
        assert_eq!(first.unwrap_err().kind(), ErrorKind::BadRequest);
        assert_eq!(second?.total().value(), 1);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn an_entry_that_keeps_failing_uses_up_the_retries(es: TestClient) -> esodm::Result<()> {
    saved(&es, "1").await?;
    let docs = format!(r#"{{"docs":[{}]}}"#, PASSING_ENTRIES[0]);
    let fault = es.inject(Fault::reply(200, docs).on("_mget"));
    fails(
        Book::get_many(&es, ["1"]).await,
        ErrorKind::Server,
        "no_shard_available",
    );
    assert_eq!(fault.strikes(), 4);
    Ok(())
}

#[tokio::test]
async fn a_reply_that_says_too_little_is_an_error() {
    let es = ScriptedClient::new();
    es.reply(404, "{}")
        .reply(200, r#"{"found":true}"#)
        .reply(200, r#"{"docs":[]}"#)
        .reply(404, "{}");
    fails(
        Book::get(&es, "1").await,
        ErrorKind::Decode,
        "whether the document exists",
    );
    fails(Book::get(&es, "1").await, ErrorKind::Decode, "`_source`");
    fails(
        Book::get_many(&es, ["1"]).await,
        ErrorKind::Decode,
        "0 documents for 1 ids",
    );
    fails(
        Book::delete_by_id(&es, "1").await,
        ErrorKind::Decode,
        "result",
    );

    let failed = r#"{"error":{"type":"no_shard_available_action_exception","reason":"no shard"}}"#;
    es.reply(200, format!(r#"{{"docs":[{{"found":false}},{failed}]}}"#));
    fails(
        Book::get_many(&es, ["1", "2"]).await,
        ErrorKind::Server,
        "no shard",
    );
}

#[tokio::test]
async fn vectors_are_asked_for_where_the_engine_hides_them() -> esodm::Result<()> {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "passages")]
    struct Passage {
        #[es(dense_vector, dims = 2)]
        embedding: Vec<f32>,
    }

    for (engine, asks) in [
        (Engine::elasticsearch(9, 2), true),
        (Engine::elasticsearch(9, 1), false),
    ] {
        let es = ScriptedClient::for_engine(engine);
        es.reply_missing("1")
            .reply(200, r#"{"docs":[{"found":false}]}"#);
        Passage::get(&es, "1").await?;
        Passage::get_many(&es, ["1"]).await?;
        for request in es.requests().iter() {
            assert_eq!(
                request.query().contains("_source_exclude_vectors=false"),
                asks
            );
        }
    }
    Ok(())
}
