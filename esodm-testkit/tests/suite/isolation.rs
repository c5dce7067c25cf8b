use esodm::{ErrorKind, Result};
use esodm_testkit::TestClient;
use http::Method;
use serde_json::json;

use crate::support::*;

#[esodm_testkit::test]
async fn raw_requests_stay_in_their_namespace(es: TestClient, other: TestClient) -> Result<()> {
    for (client, owner) in [(&es, "mine"), (&other, "theirs")] {
        put(client, "/books", json!({"aliases": {"shelf": {}}})).await?;
        let lines = format!(
            "{{\"index\":{{\"_index\":\"shelf\",\"_id\":\"1\"}}}}\n{{\"owner\":\"{owner}\"}}\n"
        );
        client
            .request(Method::POST, "/_bulk?refresh=true")
            .ndjson(lines)
            .await?;
    }
    let lookup =
        json!({"query": {"terms": {"owner": {"index": "books", "id": "1", "path": "owner"}}}});
    let hits = &post(&es, "/_search", lookup).await?["hits"];
    assert_eq!(
        (
            &hits["total"]["value"],
            &hits["hits"][0]["_source"]["owner"]
        ),
        (&json!(1), &json!("mine"))
    );
    let found = post(
        &other,
        "/_mget",
        json!({"docs": [{"_index": "books", "_id": "1"}]}),
    )
    .await?;
    assert_eq!(found["docs"][0]["_source"]["owner"], "theirs");
    let searches = es
        .request(Method::POST, "/_msearch")
        .ndjson("{}\n{}\n")
        .await?;
    assert_eq!(
        searches.json::<serde_json::Value>()?["responses"][0]["hits"]["total"]["value"],
        1
    );

    let theirs = format!("/{}books", other.prefix());
    assert_eq!(
        es.request(Method::DELETE, &theirs)
            .await
            .unwrap_err()
            .kind(),
        ErrorKind::IndexNotFound
    );
    assert_eq!(get(&other, "/_count").await?["count"], 1);
    Ok(())
}

#[esodm_testkit::test]
async fn a_template_applies_only_in_its_namespace(es: TestClient, other: TestClient) -> Result<()> {
    let template =
        json!({"index_patterns": ["*"], "template": {"mappings": {"dynamic": "strict"}}});
    put(&es, "/_index_template/all", template).await?;
    assert_eq!(
        put(&es, "/a/_doc/1", json!({"x": 1}))
            .await
            .unwrap_err()
            .kind(),
        ErrorKind::BadRequest
    );
    put(&other, "/a/_doc/1", json!({"x": 1})).await.map(drop)
}

#[esodm_testkit::test]
async fn a_data_stream_stays_in_its_namespace(es: TestClient, other: TestClient) -> Result<()> {
    for client in [&es, &other] {
        let template = json!({"index_patterns": ["events"], "data_stream": {}});
        put(client, "/_index_template/events", template).await?;
        client.request(Method::PUT, "/_data_stream/events").await?;
        post(
            client,
            "/events/_doc?refresh=true",
            json!({"@timestamp": 1}),
        )
        .await?;
    }
    let listed = get(&es, "/_data_stream").await?;
    let [stream] = &listed["data_streams"].as_array().unwrap()[..] else {
        panic!("{listed}");
    };
    assert_eq!(stream["name"], format!("{}events", es.prefix()));
    let backing = format!(
        "/{}/_count",
        stream["indices"][0]["index_name"].as_str().unwrap()
    );
    assert_eq!(get(&es, &backing).await?["count"], 1);
    assert_eq!(
        get(&other, &backing).await.unwrap_err().kind(),
        ErrorKind::IndexNotFound
    );

    es.request(Method::DELETE, "/_data_stream/*").await?;
    assert_eq!(get(&es, "/_count").await?["count"], 0);
    assert_eq!(get(&other, "/_count").await?["count"], 1);
    Ok(())
}

#[esodm_testkit::test]
async fn a_change_to_the_whole_cluster_is_refused(es: TestClient) {
    let refusal = put(&es, "/_cluster/settings", json!({"transient": {}}))
        .await
        .unwrap_err();
    assert_eq!(refusal.server_type(), Some("testkit_refusal"));
}

#[tokio::test]
async fn a_client_that_outlives_its_test_sends_nothing() -> Result<()> {
    let es = TestClient::start().await?;
    let outliving = es.clone();
    drop(es);
    let refusal = tokio::spawn(async move { put(&outliving, "/late", json!({})).await })
        .await
        .unwrap();
    assert!(refusal.unwrap_err().to_string().contains("has ended"));
    Ok(())
}

mod renamed {
    use esodm_testkit as kit;

    #[kit::test(crate = "kit")]
    async fn the_macro_takes_another_path(first: kit::TestClient, second: kit::TestClient) {
        assert_ne!(first.prefix(), second.prefix());
    }
}
