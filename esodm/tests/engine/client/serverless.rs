//! The serverless offerings, which cannot be run here. The replies follow their manuals.

use esodm::prelude::*;
use esodm::{Error, Result};
use serde_json::{Value, json};

use super::stubs::{Reply, Script, engine_error, reply};

#[derive(Debug, Clone, Serialize, Deserialize, Document)]
#[es(index = "points")]
struct Point {
    #[es(id)]
    id: u32,
    #[es(dense_vector, dims = 2)]
    vector: Vec<f32>,
}

#[track_caller]
fn assert_unsupported(error: &Error, words: &str) {
    assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

fn missing() -> Reply {
    engine_error(404, "index_not_found_exception", "no such index")
}

fn body_of_first_put(script: &Script) -> Value {
    let requests = script.requests();
    let put = requests.iter().find(|request| request.method() == "PUT");
    serde_json::from_slice(put.unwrap().body()).unwrap()
}

/// Elasticsearch Serverless with an index in which `id` is text. It refuses to make any other.
fn elastic() -> Script {
    Script::new(
        |_, request| match (request.method().as_str(), request.uri().path()) {
            ("GET", "/") => reply(
                200,
                r#"{"version":{"number":"8.11.0","build_flavor":"serverless"}}"#,
            ),
            ("GET", "/points") => {
                let mappings = json!({ "properties": { "id": { "type": "text" } } });
                let index =
                    json!({ "aliases": { "points": {} }, "mappings": mappings, "settings": {} });
                reply(200, json!({ "points-000001": index }).to_string())
            }
            ("PUT", _) => engine_error(
                400,
                "illegal_argument_exception",
                "Settings [index.number_of_shards] are not available when running in serverless mode",
            ),
            (_, path) if path.starts_with("/_cluster") => engine_error(
                410,
                "api_not_available_exception",
                "it exists but is not available when running in serverless mode",
            ),
            _ => missing(),
        },
    )
}

#[tokio::test]
async fn elastic_names_what_it_lacks() -> Result<()> {
    let script = elastic();
    let es = script.client();
    assert_unsupported(&Point::migrate(&es).await.unwrap_err(), "new index name");
    assert!(
        script
            .requests()
            .iter()
            .all(|request| request.method() == "GET")
    );
    assert_unsupported(&es.health().await.unwrap_err(), "serverless");
    let created = es.index("other").create(&json!({})).await;
    assert_unsupported(&created.unwrap_err(), "leave them out");
    Ok(())
}

#[tokio::test]
async fn elastic_is_not_told_the_shards_of_a_lock() -> Result<()> {
    /// Raising a revision takes the lock.
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "points", revision = 2)]
    struct Revised {
        #[es(text)]
        id: String,
    }

    let script = elastic();
    Revised::init(&script.client()).await.unwrap_err();
    assert_eq!(
        body_of_first_put(&script)["settings"],
        json!({ "index.hidden": "true" })
    );
    Ok(())
}

#[cfg(feature = "aws")]
mod amazon {
    use super::*;

    fn collection(script: &Script) -> Result<Client> {
        let signer = esodm::AwsSigV4::with_keys("eu-west-1", "MADEUPID", "made-up", None);
        let builder = script.builder().url("https://a.test");
        builder.aws_sigv4(signer.serverless()).build()
    }

    #[tokio::test]
    async fn a_collection_chooses_its_vector_engine_and_is_not_refreshed() -> Result<()> {
        let script = Script::new(|_, request| match request.method().as_str() {
            "PUT" => reply(200, r#"{"acknowledged":true}"#),
            _ => missing(),
        });
        let es = collection(&script)?;
        Point::init(&es).await?;
        assert_eq!(
            body_of_first_put(&script)["mappings"]["properties"]["vector"]["method"],
            json!({ "name": "hnsw", "space_type": "cosinesimil", "parameters": {} })
        );
        assert_unsupported(
            &es.index("points").refresh().await.unwrap_err(),
            "by itself",
        );
        Ok(())
    }

    #[tokio::test]
    async fn a_write_that_a_collection_cannot_take_has_its_way_out() -> Result<()> {
        let no_ids = "Document ID is not supported in create/index operation request";
        for (server_type, reason, way_out) in [
            ("illegal_argument_exception", no_ids, "search collection"),
            (
                "status_exception",
                "true refresh policy is not supported.",
                "Refresh::No",
            ),
        ] {
            let es = collection(&Script::new(move |_, _| {
                engine_error(400, server_type, reason)
            }))?;
            let mut point = Point {
                id: 1,
                vector: vec![1.0, 0.0],
            };
            assert_unsupported(&point.save(&es).await.unwrap_err(), way_out);
        }
        Ok(())
    }
}
