use std::time::Duration;

use esodm::{ErrorKind, Result};
use esodm_testkit::{Fault, TestClient};
use serde_json::json;

use crate::support::*;

#[esodm_testkit::test]
async fn capture_sees_the_block_and_its_tasks(es: TestClient) -> Result<()> {
    put(&es, "/books", json!({})).await?;
    let task = es.clone();
    let (outcome, requests) = es
        .capture(async {
            put(&es, "/books/_doc/1?refresh=true", json!({"title": "it's"})).await?;
            tokio::spawn(async move { get(&task, "/books/_doc/1").await })
                .await
                .unwrap()
        })
        .await;
    outcome?;
    get(&es, "/books").await?;
    requests.assert_count(2);
    requests.assert_at_most(2);
    let url = format!("{}/{}books/_doc/1?refresh=true", es.url(), es.prefix());
    let curl = format!(
        r#"curl -X PUT '{url}' -H 'Content-Type: application/json' --data-raw '{{"title":"it'\''s"}}'"#
    );
    assert_eq!(requests[0].to_curl(), curl);
    Ok(())
}

#[esodm_testkit::test]
#[should_panic(expected = "expected 0 requests, but 1 were sent:\ncurl -X GET")]
async fn a_wrong_count_shows_the_requests(es: TestClient) {
    es.capture(get(&es, "/_count")).await.1.assert_count(0);
}

#[esodm_testkit::test]
async fn a_fault_strikes_only_the_chosen_requests(es: TestClient) -> Result<()> {
    let fault = es.inject(Fault::status(403).on("_count").after(1).times(1));
    get(&es, "/_count").await?;
    get(&es, "/_search").await?;
    assert_eq!(
        get(&es, "/_count").await.unwrap_err().kind(),
        ErrorKind::Unauthorized
    );
    get(&es, "/_count").await?;
    assert_eq!(fault.strikes(), 1);
    Ok(())
}

#[esodm_testkit::test]
async fn a_lost_reply_is_applied_and_a_refused_request_is_not(es: TestClient) -> Result<()> {
    put(&es, "/books", json!({})).await?;
    for (id, fault, kind, is_stored) in [
        (1, Fault::drop_reply(), ErrorKind::OutcomeUnknown, true),
        (2, Fault::unreachable(), ErrorKind::Connection, false),
        (3, Fault::reply(413, ""), ErrorKind::LimitExceeded, false),
    ] {
        let path = format!("/books/_doc/{id}");
        es.inject(fault);
        assert_eq!(put(&es, &path, json!({})).await.unwrap_err().kind(), kind);
        es.clear_faults();
        assert_eq!(get(&es, &path).await.is_ok(), is_stored);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_delay_runs_into_the_timeout(es: TestClient) {
    es.inject(Fault::delay(Duration::from_secs(3600)));
    let hasty = es.with_timeout(Duration::from_millis(50));
    assert_eq!(
        get(&hasty, "/_count").await.unwrap_err().kind(),
        ErrorKind::Timeout
    );
}
