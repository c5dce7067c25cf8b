//! An alias rolls over under a client that has been writing to it.

use esodm::Result;
use esodm::http::Method;
use esodm::prelude::*;
use esodm_testkit::TestClient;

use super::faults::{has, html_400, refuse};
use super::logs::set_block;

#[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "notes")]
struct Note {
    #[es(id)]
    id: i64,
    edition: i64,
}

fn note(id: i64, edition: i64) -> Note {
    Note { id, edition }
}

/// Leaves three notes in the older index. Another client rolls over, so `es` does not know.
async fn roll_over(es: &TestClient) -> Result<()> {
    Note::save_all(es, (0..3).map(|id| note(id, 0))).await?;
    let other = Client::new(es.url())?;
    let request = other.request(Method::POST, format!("/{}notes/_rollover", es.prefix()));
    let body = serde_json::json!({ "mappings": Note::mapping() });
    request.json(&body).await.map(drop)
}

async fn editions(es: &Client) -> Result<Vec<i64>> {
    let notes = Note::all().sort(Note::fields().id.asc()).fetch_all(es);
    Ok(Vec::from_iter(notes.await?.iter().map(|note| note.edition)))
}

#[esodm_testkit::test]
async fn a_failed_lookup_does_not_hide_the_rollover(es: TestClient) -> Result<()> {
    roll_over(&es).await?;
    let proxied = html_400(&es, |request| has(request, "/_resolve"));
    let error = note(0, 1).save(&proxied).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::OutcomeUnknown, "{error}");
    note(0, 1).save(&es).await?;
    note(1, 2).save(&es).await?;
    assert!(Note::delete_by_id(&es, 2).await?);
    assert_eq!(editions(&es).await?, [1, 2]);
    Ok(())
}

#[esodm_testkit::test]
async fn credentials_that_may_not_read_can_still_write(es: TestClient) -> Result<()> {
    roll_over(&es).await?;
    let writer = refuse(
        &es,
        |request| has(request, "/_mget"),
        403,
        "security_exception",
    );
    note(3, 1).save(&writer).await?;
    // This shows the client both indexes again.
    Note::init(&writer).await?;
    Note::save_all(&writer, [note(4, 2)]).await?;
    assert_eq!(editions(&es).await?, [0, 0, 0, 1, 2]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_read_only_older_index_refuses_only_its_own_ids(es: TestClient) -> Result<()> {
    roll_over(&es).await?;
    Note::init(&es).await?;
    set_block(&es, "notes-000001", true).await?;
    let patient = es.with_write_block_wait(std::time::Duration::MAX);
    let both = async {
        let single = note(0, 1).save(&patient).await.unwrap_err();
        (
            single,
            Note::save_all(&patient, [note(1, 1), note(3, 1)])
                .await
                .unwrap_err(),
        )
    };
    let (single, bulk) = crate::deadline::eventually("the refusals", both).await;
    assert_eq!(single.kind(), ErrorKind::Blocked, "{single}");
    let failures = bulk.bulk_report().unwrap().failures().iter();
    let failures = Vec::from_iter(failures.map(|one| (one.id(), one.error().kind())));
    assert_eq!(failures, [(Some("1"), ErrorKind::Blocked)]);
    assert_eq!(editions(&es).await?, [0, 0, 0, 1]);
    Ok(())
}
