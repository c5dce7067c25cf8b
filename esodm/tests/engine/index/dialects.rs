//! Versions that no local node stands for are checked by what is sent to them.

use esodm::prelude::*;
use esodm::{Engine, Result};
use esodm_testkit::ScriptedClient;
use serde_json::{Value, json};

#[derive(Serialize, Deserialize, Document)]
#[es(index = "points")]
struct Point {
    #[es(dense_vector, dims = 2)]
    vector: Vec<f32>,
    #[es(schemaless)]
    labels: std::collections::BTreeMap<String, String>,
}

async fn created_on(engine: Engine) -> Result<Value> {
    let es = ScriptedClient::for_engine(engine);
    es.reply(
        404,
        r#"{"error":{"type":"index_not_found_exception","reason":"none"},"status":404}"#,
    );
    es.reply(200, r#"{"acknowledged":true}"#);
    Point::init(&es).await?;
    es.requests()[1].json()
}

#[tokio::test]
async fn each_engine_gets_its_own_spelling() -> Result<()> {
    let plain = json!({ "type": "dense_vector", "dims": 2 });
    let indexed =
        json!({ "type": "dense_vector", "dims": 2, "index": true, "similarity": "cosine" });
    let method = json!({ "name": "hnsw", "engine": "lucene", "space_type": "cosinesimil", "parameters": {} });
    let knn = json!({ "type": "knn_vector", "dimension": 2, "method": method });
    let cases = [
        (Engine::elasticsearch(7, 17), &plain, "flattened", json!({})),
        (
            Engine::elasticsearch(8, 4),
            &indexed,
            "flattened",
            json!({}),
        ),
        (Engine::elasticsearch(9, 1), &plain, "flattened", json!({})),
        (
            Engine::elasticsearch(9, 2),
            &plain,
            "flattened",
            json!({ "index.mapping.exclude_source_vectors": "false" }),
        ),
        (
            Engine::opensearch(3, 0),
            &knn,
            "flat_object",
            json!({ "index.knn": "true" }),
        ),
    ];
    for (engine, vector, labels, settings) in cases {
        let body = created_on(engine).await?;
        let fields = json!({ "vector": vector, "labels": { "type": labels } });
        assert_eq!(
            (&body["mappings"]["properties"], &body["settings"]),
            (&fields, &settings),
            "{engine}"
        );
    }
    Ok(())
}

#[tokio::test]
async fn a_type_that_the_version_lacks_is_refused_by_field() {
    let error = created_on(Engine::opensearch(2, 6)).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
    assert!(
        error
            .to_string()
            .contains("field `labels`: OpenSearch 2.6 lacks the type `flattened`"),
        "{error}"
    );
}
