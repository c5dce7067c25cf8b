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
