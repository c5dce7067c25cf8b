use esodm::Result;
use esodm::index::Remedy::{self, Backfill, Create, InPlace, Reindex, Tolerated};
use esodm::prelude::*;
use esodm_testkit::TestClient;
use serde_json::{Value, json};

use super::support::*;

/// Stated defaults and other spellings that the engine does not echo.
#[derive(Serialize, Deserialize, Document)]
#[es(
    index = "spelt",
    settings = r#"{"index":{"number_of_shards":1,"codec":"default"},"mapping.total_fields.limit":200}"#
)]
#[es(
    raw = r#"{"date_detection":false,"_source":{"enabled":true},"_routing":{"required":false},"_meta":{"v":1},
  "dynamic_templates":[{"words":{"match_mapping_type":"string","mapping":{"type":"keyword"}}}],
  "properties":{
    "a":{"type":"keyword","index":true,"doc_values":true,"store":false,"norms":false,"index_options":"docs",
         "eager_global_ordinals":false,"ignore_above":"20","copy_to":"b","null_value":"none","meta":{}},
    "b":{"type":"text","analyzer":"standard","search_analyzer":"standard","norms":true,"term_vector":"no",
         "index_options":"positions","fielddata":false,"position_increment_gap":100,"index_prefixes":{}},
    "c":{"type":"text","analyzer":"simple","search_analyzer":"whitespace","similarity":"BM25"},
    "d":{"type":"date","format":"strict_date_optional_time||epoch_millis","ignore_malformed":false},
    "e":{"type":"date_nanos"},
    "f":{"type":"double","coerce":true,"null_value":1},
    "g":{"type":"float","null_value":1.1},
    "h.i.j":{"type":"long"},
    "k":{"type":"object","enabled":true,"dynamic":true},
    "l":{"type":"nested","include_in_parent":false,"dynamic":"strict","properties":{"m":{"type":"boolean","null_value":false}}},
    "n":{"type":"object","enabled":false},
    "o":{"type":"completion","contexts":[{"name":"kind","type":"category"},{"name":"near","type":"geo","precision":"5km"}]},
    "p":{"type":"binary","doc_values":false},
    "q":{"type":"alias","path":"a"},
    "r":{"type":"geo_point","ignore_z_value":true},
    "s":{"type":"flattened"},
    "t":{"type":"integer_range","coerce":true},
    "u":{"type":"ip","null_value":"10.0.0.1"}}}"#
)]
struct Spelt {
    name: String,
}

#[derive(Serialize, Deserialize, Document)]
#[es(
    index = "subject",
    settings(number_of_shards = 1, refresh_interval = "5s")
)]
#[es(raw = r#"{"properties":{
    "title":{"type":"text","norms":false,"fields":{"raw":{"type":"keyword","ignore_above":50}}},
    "parts":{"type":"nested","properties":{"code":{"type":"keyword"},"n":{"type":"integer"}}}}}"#)]
struct Subject {
    name: String,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "shapes")]
struct Embedded {
    #[es(dense_vector, dims = 3, similarity = "l2_norm")]
    vector: Vec<f32>,
}

#[esodm_testkit::test]
async fn is_empty_however_the_engine_respells_the_mapping(es: TestClient) -> Result<()> {
    let plan = Spelt::plan(&es).await?;
    assert_eq!(plan.differences[0].remedy, Create);
    Spelt::init(&es).await?;
    let plan = Spelt::plan(&es).await?;
    assert!(plan.differences.is_empty(), "{plan}");
    Ok(())
}

#[esodm_testkit::test]
async fn vectors_are_translated_and_plan_as_unchanged(es: TestClient) -> Result<()> {
    Embedded::init(&es).await?;
    let plan = Embedded::plan(&es).await?;
    assert!(plan.differences.is_empty(), "{plan}");
    Embedded {
        vector: vec![1.0, 2.0, 3.5],
    }
    .save(&es)
    .await?;
    Embedded::migrate(&es).force().await?;
    assert_eq!(
        Embedded::all().fetch_all(&es).await?[0].vector,
        [1.0, 2.0, 3.5]
    );
    Ok(())
}

/// Sets the value at a path of names, or removes it for null.
fn edit(json: &mut Value, path: &str, value: Value) {
    let (parents, last) = path.rsplit_once('/').unwrap();
    let parent = parents.split('/').fold(json, |json, name| &mut json[name]);
    match value {
        Value::Null => _ = parent.as_object_mut().unwrap().remove(last),
        value => parent[last] = value,
    }
}

/// The engine is the judge: what the plan calls in place must then be gone.
#[esodm_testkit::test]
async fn says_what_each_difference_takes(es: TestClient) -> Result<()> {
    let field = |path: &str| format!("mappings/properties/{path}");
    let cases: [(String, Value, &str, Remedy); 16] = [
        (field("name"), json!(null), "name ", InPlace),
        (
            field("parts/properties/n"),
            json!(null),
            "parts.n ",
            InPlace,
        ),
        (
            field("parts/dynamic"),
            json!(true),
            "parts dynamic",
            InPlace,
        ),
        (field("title/norms"), json!(true), "title norms", InPlace),
        (
            field("name/eager_global_ordinals"),
            json!(true),
            "name eager_global_ordinals",
            InPlace,
        ),
        ("mappings/dynamic".into(), json!(null), " dynamic", InPlace),
        (
            "settings/refresh_interval".into(),
            json!("1s"),
            " index.refresh_interval",
            InPlace,
        ),
        (field("title/fields"), json!(null), "title.raw ", Backfill),
        (
            field("title/fields/raw/ignore_above"),
            json!(5),
            "title.raw ignore_above",
            Backfill,
        ),
        (
            field("legacy"),
            json!({ "type": "long" }),
            "legacy ",
            Tolerated,
        ),
        (field("parts/type"), json!("object"), "parts type", Reindex),
        (
            field("parts/properties/n/type"),
            json!("long"),
            "parts.n type",
            Reindex,
        ),
        (
            field("title/analyzer"),
            json!("simple"),
            "title analyzer",
            Reindex,
        ),
        (field("name/index"), json!(false), "name index", Reindex),
        (
            field("name/null_value"),
            json!("none"),
            "name null_value",
            Reindex,
        ),
        (
            "settings/number_of_shards".into(),
            json!(2),
            " index.number_of_shards",
            Reindex,
        ),
    ];
    for (number, (path, value, subject, remedy)) in cases.into_iter().enumerate() {
        let es = es.with_prefix(format!("{number}-"));
        let mut live = json!({ "mappings": Subject::mapping(), "settings": Subject::settings() });
        edit(&mut live, &path, value);
        put(&es, "subject", live).await?;

        let plan = Subject::plan(&es).await?;
        let found = plan
            .differences
            .iter()
            .map(|found| (format!("{} {}", found.field, found.parameter), found.remedy));
        assert_eq!(
            found.collect::<Vec<_>>(),
            [(subject.to_owned(), remedy)],
            "{plan}"
        );
        assert_eq!(plan.is_empty(), remedy == Tolerated);
        match Subject::init(&es).await {
            Ok(()) => assert!(
                remedy != Reindex && Subject::plan(&es).await?.is_empty(),
                "{path}"
            ),
            Err(error) => assert!(
                remedy == Reindex && error.kind() == ErrorKind::MappingMismatch,
                "{path}: {error}"
            ),
        }
    }
    Ok(())
}

#[esodm_testkit::test]
async fn init_refuses_with_the_whole_plan(es: TestClient) -> Result<()> {
    let live = json!({ "mappings": { "properties": { "name": { "type": "long" } } } });
    put(&es, "subject", live).await?;
    let error = Subject::init(&es).await.unwrap_err();
    assert_eq!(error.plan(), Some(&Subject::plan(&es).await?));
    assert_eq!(error.plan().unwrap().differences.len(), 5, "{error}");
    Ok(())
}
