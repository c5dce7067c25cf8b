//! A data stream's failure store. No local build has one, so the replies follow the engine's source.

use chrono::{DateTime, Utc};
use esodm::prelude::*;
use esodm::{Engine, Error};
use esodm_testkit::ScriptedClient;
use serde_json::{Value, json};

#[derive(Debug, Clone, Serialize, Deserialize, Document)]
#[es(index = "audit", data_stream)]
struct Entry {
    #[es(id)]
    id: u32,
    #[serde(rename = "@timestamp")]
    at: DateTime<Utc>,
}

fn entry(id: u32) -> Entry {
    let at = DateTime::UNIX_EPOCH;
    Entry { id, at }
}

fn client() -> ScriptedClient {
    ScriptedClient::for_engine(Engine::elasticsearch(9, 5))
}

fn unguarded(es: &Client) -> Client {
    es.with_write_guard(false)
}

#[track_caller]
fn assert_refused(error: &Error) {
    assert_eq!(error.kind(), ErrorKind::BadRequest, "{error}");
    assert!(
        error
            .to_string()
            .contains(r#"failure store, in ".fs-audit-000002""#),
        "{error}"
    );
}

#[tokio::test]
async fn a_document_in_the_failure_store_is_not_saved() {
    let es = client();
    let reply = json!({
        "_index": ".fs-audit-000002", "_id": "x", "_version": 1, "result": "created",
        "_seq_no": 0, "_primary_term": 1, "failure_store": "used",
    });
    es.reply(201, reply.to_string());
    assert_refused(&entry(1).insert(&unguarded(&es)).await.unwrap_err());
}

#[tokio::test]
async fn it_fails_alone_in_a_bulk_write() {
    let es = client();
    let item = |item: Value| json!({ "create": item });
    let refusal = json!({ "type": "document_parsing_exception", "reason": "no date" });
    let items = [
        json!({ "_index": ".ds-audit-000001", "status": 201 }),
        json!({ "_index": ".fs-audit-000002", "failure_store": "used", "status": 201 }),
        json!({ "_index": "audit", "failure_store": "failed", "status": 400, "error": refusal }),
    ];
    es.reply(200, json!({ "items": items.map(item) }).to_string());
    let error = Entry::save_all(&unguarded(&es), [1, 2, 3].map(entry))
        .await
        .unwrap_err();
    let report = error.bulk_report().unwrap();
    let [stored_apart, refused] = report.failures() else {
        panic!("{error}");
    };
    assert_eq!((report.succeeded(), stored_apart.id()), (1, Some("2")));
    assert_refused(stored_apart.error());
    assert_eq!(
        refused.error().server_type(),
        Some("document_parsing_exception")
    );
    let sent = es.requests().to_string();
    assert!(
        sent.contains(".failure_store"),
        "the reply must not filter it out: {sent}"
    );
}
