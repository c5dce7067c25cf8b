//! What attributes do together, in the mapping and on an engine.

use std::marker::PhantomData;

use esodm::Completion;
use esodm::analysis::{Analysis, Analyzer, CharFilter, Normalizer, TokenFilter, Tokenizer};
use esodm::prelude::*;
use esodm_testkit::TestClient;
use serde_json::{Value, json};

#[derive(Serialize, Deserialize, Object)]
#[es(dynamic = false)]
struct Loose {
    known: bool,
}

#[derive(Serialize, Deserialize, FieldType)]
#[es(text, analyzer = "english")]
struct Prose(String);

#[derive(Serialize, Deserialize, Document)]
#[es(
    index = "grammar",
    dynamic = true,
    dynamic_templates = r#"[{"strings": {"match_mapping_type": "string", "mapping": {"type": "keyword"}}}]"#,
    settings(number_of_shards = 2, "mapping.total_fields.limit" = 50),
    raw = r#"{"_meta": {"owner": "search"}}"#
)]
struct Grammar {
    #[es(routing)]
    tenant: String,
    #[es(
        text,
        keyword(ignore_above = 256),
        fields(stems(text, analyzer = "english", rename = "en-stems"))
    )]
    title: String,
    #[es(scaled_float, scaling_factor = 100, null_value = -1.5, index = false)]
    price: Option<f64>,
    #[es(type = "version", meta(unit = "semver"))]
    release: String,
    #[es(dense_vector, similarity = "cosine")]
    embedding: [f32; 3],
    #[es(join, relations(question = ["answer", "comment"]))]
    relation: esodm::Join,
    #[es(completion, contexts = r#"[{"name": "genre", "type": "category"}]"#)]
    suggest: Completion,
    #[es(raw = r#"{"type": "histogram"}"#)]
    spread: (Vec<f64>, Vec<u32>),
    #[es(enabled = false)]
    anything: Value,
    #[es(schemaless)]
    children: Vec<Grammar>,
    #[es(nested, include_in_root)]
    loose: Vec<Loose>,
    #[es(norms = false)]
    prose: Prose,
}

#[test]
fn attributes_give_the_engines_own_words() {
    let properties = json!({
        "tenant": { "type": "keyword" },
        "title": { "type": "text", "fields": {
            "keyword": { "type": "keyword", "ignore_above": 256 },
            "en-stems": { "type": "text", "analyzer": "english" },
        } },
        "price": { "type": "scaled_float", "scaling_factor": 100, "null_value": -1.5, "index": false },
        "release": { "type": "version", "meta": { "unit": "semver" } },
        "embedding": { "type": "dense_vector", "dims": 3, "similarity": "cosine" },
        "relation": { "type": "join", "relations": { "question": ["answer", "comment"] } },
        "suggest": { "type": "completion", "contexts": [{ "name": "genre", "type": "category" }] },
        "spread": { "type": "histogram" },
        "anything": { "type": "object", "enabled": false },
        "children": { "type": "flattened" },
        "loose": {
            "type": "nested", "dynamic": false, "include_in_root": true,
            "properties": { "known": { "type": "boolean" } },
        },
        "prose": { "type": "text", "analyzer": "english", "norms": false },
    });
    let templates = json!([{ "strings": { "match_mapping_type": "string", "mapping": { "type": "keyword" } } }]);
    let expected = json!({
        "dynamic": true,
        "dynamic_templates": templates,
        "_routing": { "required": true },
        "_meta": { "owner": "search" },
        "properties": properties,
    });
    assert_eq!(Grammar::mapping(), expected);
    assert_eq!(
        Grammar::settings(),
        json!({ "number_of_shards": 2, "mapping.total_fields.limit": 50 })
    );
    assert_eq!(Grammar::fields().title.stems.path(), "title.en-stems");
    assert_eq!(Grammar::fields().loose.known.path(), "loose.known");
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "notes", analysis = analysis)]
struct Note {
    #[es(
        text,
        analyzer = "plain",
        copy_to = "everything",
        fields(start(text, analyzer = "starts", search_analyzer = "plain"))
    )]
    body: String,
    #[es(normalizer = "folded", copy_to = "everything")]
    label: String,
    #[es(text)]
    #[serde(skip)]
    everything: PhantomData<String>,
    #[es(alias = "label")]
    #[serde(skip)]
    tag: PhantomData<String>,
}

fn analysis() -> Analysis {
    Analysis::new()
        .char_filter("markup", CharFilter::html_strip())
        .token_filter(
            "noise",
            TokenFilter::stop(["the"]).option("ignore_case", true),
        )
        .tokenizer(
            "starts",
            Tokenizer::edge_ngram(2, 3).option("token_chars", ["letter"]),
        )
        .analyzer(
            "plain",
            Analyzer::custom("standard")
                .char_filters(["markup"])
                .token_filters(["lowercase", "noise"]),
        )
        .analyzer(
            "starts",
            Analyzer::custom("starts").token_filters(["lowercase"]),
        )
        .normalizer(
            "folded",
            Normalizer::custom().token_filters(["lowercase", "asciifolding"]),
        )
}

#[esodm_testkit::test]
async fn analysis_copies_and_aliases_take_effect(es: TestClient) -> esodm::Result<()> {
    let mut note = Note {
        body: "<b>The</b> Harbour".into(),
        label: "Café".into(),
        everything: PhantomData,
        tag: PhantomData,
    };
    note.save(&es).await?;
    let f = Note::fields();
    for (query, expected) in [
        (f.body.matches("harbour"), 1),
        (f.body.matches("the b"), 0),
        (f.body.matches("har"), 0),
        (f.body.start.matches("har"), 1),
        (f.label.eq("CAFE"), 1),
        (f.tag.eq("cafe"), 1),
        (
            f.everything.matches("café") & f.everything.matches("harbour"),
            1,
        ),
    ] {
        assert_eq!(
            Note::filter(&query).count(&es).await?,
            expected,
            "{query:?}"
        );
    }
    Ok(())
}
