//! Every word of `#[es(…)]`, with what it gives. Programs outlive releases, so none may change.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::net::IpAddr;

use chrono::{DateTime, Utc};
use esodm::analysis::Analysis;
use esodm::prelude::*;
use esodm::query::StoredQuery;
use esodm::{Bounds, Completion, GeoShape, Hooks, Join};
use esodm_testkit::TestClient;
use serde_json::{Value, json};

use super::{stored, violations};

macro_rules! mappings {
    ($($field:ident: $rust:ty, ($($words:tt)*) => $mapping:tt;)*) => {
        #[derive(Serialize, Deserialize, Document)]
        #[es(index = "words")]
        struct Words {
            $(#[es($($words)*)] $field: $rust,)*
        }

        #[test]
        fn every_type_and_parameter_has_its_mapping() {
            let mapping = Words::mapping();
            $(assert_eq!(mapping["properties"][stringify!($field)], json!($mapping));)*
        }
    };
}

#[derive(Serialize, Deserialize, Object)]
struct Inner {
    x: bool,
}

mappings! {
    a: String, (keyword, normalizer = "lowercase", ignore_above = 9, split_queries_on_whitespace)
        => {"type": "keyword", "normalizer": "lowercase", "ignore_above": 9, "split_queries_on_whitespace": true};
    b: String, (constant_keyword, value = "v") => {"type": "constant_keyword", "value": "v"};
    c: String, (wildcard) => {"type": "wildcard"};
    d: String, (type = "version") => {"type": "version"};
    e: String, (text, analyzer = "a", search_analyzer = "b", search_quote_analyzer = "c")
        => {"type": "text", "analyzer": "a", "search_analyzer": "b", "search_quote_analyzer": "c"};
    f: String, (text, fielddata, fielddata_frequency_filter(min = 0.5), eager_global_ordinals)
        => {"type": "text", "fielddata": true, "fielddata_frequency_filter": {"min": 0.5}, "eager_global_ordinals": true};
    g: String, (text, index_phrases, index_prefixes(min_chars = 1), index_options = "offsets", norms = false)
        => {"type": "text", "index_phrases": true, "index_prefixes": {"min_chars": 1}, "index_options": "offsets", "norms": false};
    h: String, (text, position_increment_gap = 5, term_vector = "yes", similarity = "boolean", store)
        => {"type": "text", "position_increment_gap": 5, "term_vector": "yes", "similarity": "boolean", "store": true};
    i: String, (match_only_text) => {"type": "match_only_text"};
    j: String, (search_as_you_type, max_shingle_size = 4) => {"type": "search_as_you_type", "max_shingle_size": 4};
    k: Completion, (completion, max_input_length = 9, preserve_separators = false, preserve_position_increments = false)
        => {"type": "completion", "max_input_length": 9, "preserve_separators": false, "preserve_position_increments": false};
    l: Completion, (contexts = r#"[{"name": "n", "type": "category"}]"#)
        => {"type": "completion", "contexts": [{"name": "n", "type": "category"}]};
    m: String, (fields(words(token_count, analyzer = "standard")), copy_to = ["e", "f"])
        => {"type": "keyword", "fields": {"words": {"type": "token_count", "analyzer": "standard"}}, "copy_to": ["e", "f"]};
    n: i64, (byte, coerce = false, ignore_malformed) => {"type": "byte", "coerce": false, "ignore_malformed": true};
    o: i64, (short, index = false, doc_values = false) => {"type": "short", "index": false, "doc_values": false};
    p: Option<i64>, (integer, null_value = -1, meta(unit = "s")) => {"type": "integer", "null_value": -1, "meta": {"unit": "s"}};
    q: u64, (long) => {"type": "long"};
    r: u8, (unsigned_long) => {"type": "unsigned_long"};
    s: f64, (half_float) => {"type": "half_float"};
    t: f64, (float) => {"type": "float"};
    u: f32, (double) => {"type": "double"};
    v: f64, (scaled_float, scaling_factor = 10) => {"type": "scaled_float", "scaling_factor": 10};
    w: bool, (boolean) => {"type": "boolean"};
    x: Vec<u8>, (binary) => {"type": "binary"};
    y: String, (ip) => {"type": "ip"};
    z: DateTime<Utc>, (date, format = "dd MMMM yyyy", locale = "en") => {"type": "date", "format": "dd MMMM yyyy", "locale": "en"};
    aa: DateTime<Utc>, (date_nanos) => {"type": "date_nanos"};
    ab: Bounds<i64>, (integer_range) => {"type": "integer_range"};
    ac: Bounds<i32>, (long_range) => {"type": "long_range"};
    ad: Bounds<f64>, (float_range) => {"type": "float_range"};
    ae: Bounds<f32>, (double_range) => {"type": "double_range"};
    af: Bounds<DateTime<Utc>>, (date_range) => {"type": "date_range"};
    ag: Bounds<IpAddr>, (ip_range) => {"type": "ip_range"};
    ah: GeoPoint, (geo_point, ignore_z_value = false, write_as = "array") => {"type": "geo_point", "ignore_z_value": false};
    ai: GeoShape, (geo_shape, orientation = "left") => {"type": "geo_shape", "orientation": "left"};
    aj: Inner, (object, dynamic = "runtime", subobjects = false)
        => {"type": "object", "dynamic": "runtime", "subobjects": false, "properties": {"x": {"type": "boolean"}}};
    ak: Vec<Inner>, (nested, dynamic = "strict", include_in_parent, include_in_root)
        => {"type": "nested", "dynamic": "strict", "include_in_parent": true, "include_in_root": true, "properties": {"x": {"type": "boolean"}}};
    al: Value, (schemaless, depth_limit = 3) => {"type": "flattened", "depth_limit": 3};
    am: Value, (enabled = false) => {"type": "object", "enabled": false};
    an: Join, (join, relations(parent = "child")) => {"type": "join", "relations": {"parent": "child"}};
    ao: StoredQuery<Words>, (percolator) => {"type": "percolator"};
    ap: f32, (rank_feature, positive_score_impact = false) => {"type": "rank_feature", "positive_score_impact": false};
    aq: BTreeMap<String, f32>, (rank_features) => {"type": "rank_features"};
    aq2: BTreeMap<String, f32>, (sparse_vector) => {"type": "sparse_vector"};
    aq3: Inner, (passthrough(priority = 2)) => {"type": "passthrough", "priority": 2, "properties": {"x": {"type": "boolean"}}};
    ar: Vec<i8>, (dense_vector, dims = 2, element_type = "byte") => {"type": "dense_vector", "dims": 2, "element_type": "byte"};
    at: Value, (raw = r#"{"type": "histogram"}"#) => {"type": "histogram"};
}

#[derive(Default, Serialize, Deserialize, Document)]
#[es(runtime_index, write_nulls, hooks, crate = "esodm")]
struct Roles {
    #[es(id)]
    id: String,
    #[es(routing)]
    tenant: Option<String>,
    #[es(created_at)]
    created: DateTime<Utc>,
    #[es(updated_at)]
    updated: DateTime<Utc>,
    #[es(version)]
    #[serde(skip)]
    version: Option<Version>,
    #[es(alias = "id")]
    #[serde(skip)]
    key: PhantomData<String>,
    level: Level,
}

impl Hooks for Roles {
    fn before_save(&mut self) -> esodm::Result<()> {
        self.id.push_str("hooked");
        Ok(())
    }
}

#[derive(Clone, Default, Serialize, Deserialize, FieldType)]
#[serde(into = "i32", from = "i32")]
struct Level {
    number: i32,
}

impl From<Level> for i32 {
    fn from(level: Level) -> Self {
        level.number
    }
}

impl From<i32> for Level {
    fn from(number: i32) -> Self {
        Self { number }
    }
}

#[esodm_testkit::test]
async fn roles_and_nulls_take_effect(es: TestClient) -> esodm::Result<()> {
    let mut roles = Roles::default();
    assert_eq!(
        Roles::exists(&es, "1").await.unwrap_err().kind(),
        ErrorKind::Config
    );
    let es = es.with_index::<Roles>("roles");
    roles.save(&es).await?;
    assert!(roles.version.is_some() && roles.created > DateTime::UNIX_EPOCH);
    let source = es.request(esodm::http::Method::GET, "/roles/_source/hooked");
    let (created, updated) = (roles.created, roles.updated);
    assert_eq!(
        source.await?.json::<Value>()?,
        json!({"id": "hooked", "tenant": null, "created": created, "updated": updated, "level": 0})
    );
    let properties = &Roles::mapping()["properties"];
    assert_eq!(properties["key"], json!({"type": "alias", "path": "id"}));
    assert_eq!(properties["level"], json!({"type": "integer"}));
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "rows", settings(number_of_shards = 1), analysis = Analysis::new)]
struct Row {
    #[es(external_version)]
    revision: u32,
    #[es(write_null)]
    written: Option<bool>,
    left_out: Option<bool>,
}

#[esodm_testkit::test]
async fn only_the_field_that_asks_is_written_as_null(es: TestClient) -> esodm::Result<()> {
    let mut row = Row {
        revision: 3,
        written: None,
        left_out: None,
    };
    let id = row.save(&es).await?.id().to_owned();
    let source = stored::<Row>(&es, &id).await?;
    assert_eq!(source, json!({"revision": 3, "written": null}));
    Ok(())
}

#[test]
fn names_may_be_computed_streamed_or_foreign() {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "days-*", index_with = day, dynamic = true, dynamic_templates = "[]")]
    struct Computed {}

    fn day(_: &Computed) -> String {
        "days-1".into()
    }

    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "events", data_stream, managed = false)]
    struct Streamed {
        #[serde(rename = "@timestamp")]
        at: DateTime<Utc>,
    }

    assert_eq!(Computed::mapping()["dynamic_templates"], json!([]));
    let properties = &Streamed::mapping()["properties"];
    assert_eq!(*properties, json!({"@timestamp": {"type": "date"}}));
}

#[test]
fn every_rule_has_its_code() {
    #[derive(Default, Serialize, Deserialize, Document)]
    #[es(index = "rules")]
    struct Rules {
        #[es(validate(length(min = 1, max = 2), email, url, one_of("a"), custom = refuse))]
        text: String,
        #[es(validate(required))]
        absent: Option<bool>,
        #[es(validate(each(range(exclusive_min = 0, exclusive_max = 2))))]
        open: Vec<i32>,
        #[es(validate(each(range(min = 0, max = 2))))]
        closed: Vec<i32>,
    }

    fn refuse(_: &str) -> Result<(), &'static str> {
        Err("is refused")
    }

    let rules = Rules {
        open: vec![0, 1, 2],
        closed: vec![0, 2, 3],
        ..Rules::default()
    };
    let expected = [
        "text: length",
        "text: email",
        "text: url",
        "text: one_of",
        "text: custom",
        "absent: required",
        "open[0]: range",
        "open[2]: range",
        "closed[2]: range",
    ];
    assert_eq!(violations(&rules), expected);
}

#[test]
fn a_revision_and_limits_stay_out_of_the_declared_mapping() {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "readings", revision = 2)]
    #[es(
        rollover(max_age = "1d", max_size = "50gb", max_docs = 1_000),
        retain = "30d"
    )]
    struct Reading {}

    assert_eq!(
        Reading::mapping(),
        json!({ "dynamic": "strict", "properties": {} })
    );
}

#[test]
fn a_searched_field_is_text_with_multi_fields() {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "films", language = "english")]
    struct Film {
        #[es(search(title, weight = 3), keyword)]
        title: String,
        #[es(search(language = "none"))]
        text: String,
    }

    let added = |field: &str| {
        let mapping = Film::mapping()["properties"][field].take();
        assert_eq!(mapping["type"], "text");
        Vec::from_iter(mapping["fields"].as_object().unwrap().keys().cloned()).join(" ")
    };
    assert_eq!(
        added("title"),
        "esodm1_pairs esodm1_stems esodm1_whole esodm1_words keyword"
    );
    assert_eq!(added("text"), "esodm1_words");
}

#[test]
fn a_tenant_is_recorded_in_the_mapping_unless_ids_are_kept() {
    macro_rules! mapping {
        ($($tenant:tt)*) => {{
            #[derive(Serialize, Deserialize, Document)]
            #[es(index = "notes")]
            struct Note {
                #[es($($tenant)*)]
                team: u32,
            }
            let mapping = Note::mapping();
            json!([mapping["_meta"]["esodm_tenancy"], mapping["_routing"]["required"]])
        }};
    }
    let by = |routing| json!([format!("format=1 routing={routing} field=team"), true]);
    assert_eq!(mapping!(tenant), by("tenant"));
    assert_eq!(mapping!(tenant(routed = false)), by("document"));
    assert_eq!(mapping!(tenant(keep_ids)), json!([null, null]));
}

#[test]
fn an_embedding_passes_its_index_options_on() {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "words")]
    struct Embedded {
        title: String,
        #[es(embed(from(title), dims = 2, index_options(type = "hnsw", m = 8)))]
        #[serde(default)]
        meaning: esodm::embed::Embedding,
    }
    let passage = &Embedded::mapping()["properties"]["meaning"]["properties"]["passages"];
    let expected =
        json!({"type": "dense_vector", "dims": 2, "index_options": {"type": "hnsw", "m": 8}});
    assert_eq!(passage["properties"]["vector"], expected);
}
