//! Embeddings, searches by meaning, and the servers of models.

mod http;
mod knn;

use esodm::embed::Embedding;
use esodm::prelude::*;
use esodm::{Error, Result};
use serde_json::json;

use crate::search::refused;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "papers", settings(number_of_shards = 2))]
struct Paper {
    #[es(id)]
    id: String,
    #[es(text)]
    title: String,
    #[es(text)]
    #[serde(rename = "body")]
    text: Option<String>,
    tags: Vec<String>,
    journal: String,
    year: i32,
    #[es(nested)]
    authors: Vec<Author>,
    #[es(embed(from(title, text, tags), dims = 256))]
    #[serde(default)]
    meaning: Embedding,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Object)]
struct Author {
    name: String,
}

#[test]
fn the_mapping_is_format_1() {
    let passage = json!({ "text": { "type": "text", "index": false }, "vector": { "type": "dense_vector", "dims": 256 } });
    let expected = json!({ "type": "object", "properties": {
        "esodm1_model": { "type": "object", "dynamic": true },
        "digest": { "type": "keyword", "index": false, "doc_values": false },
        "passages": { "type": "nested", "properties": passage },
    } });
    assert_eq!(Paper::mapping()["properties"]["meaning"], expected);
}

#[test]
fn a_search_by_meaning_is_never_sent_as_its_words_alone() {
    refused(
        Paper::hybrid("wings").to_json(),
        ErrorKind::Validation,
        "several requests",
    );
    refused(
        Paper::all().rerank(5).to_json(),
        ErrorKind::Validation,
        "`rerank` is for",
    );
    let blank = Paper::semantic(" ").rerank(5).to_json();
    assert_eq!(blank.unwrap()["query"], json!({ "match_all": {} }));
}

#[esodm_testkit::test]
async fn a_flattened_field_cannot_bring_a_second_embedding(es: esodm_testkit::TestClient) {
    #[derive(Debug, Default, Serialize, Deserialize, Document)]
    #[es(index = "reviews")]
    struct Review {
        verdict: String,
        #[es(embed(from(verdict), dims = 256))]
        #[serde(default)]
        gist: Embedding,
        #[serde(flatten)]
        paper: Paper,
    }
    refused(
        Review::init(&es).await,
        ErrorKind::Config,
        "one field that is marked `embed`",
    );
}
