use esodm::Result;
use esodm::analysis::{Analysis, Analyzer, TokenFilter};
use esodm::http::Method;
use esodm::index::Remedy;
use esodm::prelude::*;
use esodm_testkit::{Fault, TestClient};
use futures_util::future::try_join_all;
use serde_json::json;

use super::support::*;

fn analysis() -> Analysis {
    let stop = TokenFilter::of_type("stop")
        .option("ignore_case", true)
        .option("stopwords", ["the"]);
    Analysis::new().token_filter("no_articles", stop).analyzer(
        "titles",
        Analyzer::custom("standard").token_filters(["no_articles"]),
    )
}

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "notes", analysis = analysis, settings(refresh_interval = "2s"))]
struct Note {
    #[es(text, analyzer = "titles")]
    title: String,
}

/// [`Old`] with a new field and a new sub-field.
#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "items", settings(max_result_window = 500))]
pub struct Wider {
    #[es(id)]
    id: String,
    #[es(keyword, fields(words(text)))]
    count: String,
    label: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "items", managed = false)]
struct Foreign {
    label: String,
}

async fn finds_by_sub_field(es: &Client) -> Result<u64> {
    Wider::filter(Query::raw(json!({ "exists": { "field": "count.words" } })))
        .count(es)
        .await
}

#[esodm_testkit::test]
async fn racing_calls_make_one_numbered_index_behind_the_alias(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let start = |_| async {
        Old::init(&es).await?;
        Old::all().count(&es).await
    };
    assert_eq!(try_join_all((0..6).map(start)).await?, [0; 6]);
    assert_eq!(indexes(&es, "*").await?, ["items-000001"]);
    assert_eq!(indexes(&es, "items").await?, ["items-000001"]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_second_call_changes_nothing_though_settings_come_back_as_text(
    es: TestClient,
) -> Result<()> {
    Note::init(&es).await?;
    let (outcome, requests) = es.capture(Note::init(&es)).await;
    outcome?;
    assert!(requests.iter().all(|request| request.method() == "GET"));
    assert_eq!(Note::plan(&es).await?.differences, []);
    Ok(())
}

#[esodm_testkit::test]
async fn adopts_an_alias_and_updates_the_index_behind_it(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let mut body = old_index();
    body["aliases"] = json!({ "items": {} });
    body["mappings"]["_meta"] = json!({ "owner": "shop" });
    put(&es, "items_v1", body).await?;
    Wider::init(&es).await?;

    assert_eq!(indexes(&es, "*").await?, ["items_v1"]);
    let live = definition(&es, "items_v1").await?;
    assert_eq!(live["mappings"]["properties"]["label"]["type"], "keyword");
    assert_eq!(live["mappings"]["_meta"]["owner"], "shop");
    assert_eq!(live["settings"]["index.max_result_window"], "500");
    Ok(())
}

#[esodm_testkit::test]
async fn backfills_a_new_sub_field_and_keeps_writes_made_meanwhile(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let mut expected = seed(&es, 1200).await?;
    let racing = before(&es, "_bulk", |es| async move {
        old(1, 100).save(&es).await?;
        Old::delete_by_id(&es, "2").await.map(drop)
    });
    Wider::init(&racing).await?;
    expected.insert("1".into(), 100);
    expected.remove("2");

    assert_eq!(finds_by_sub_field(&es).await?, 1199);
    put(&es, "items/_settings", json!({ "max_result_window": null })).await?;
    assert_eq!(contents(&es).await?, expected);
    Ok(())
}

#[esodm_testkit::test]
async fn an_interrupted_backfill_is_planned_and_finished_later(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 3).await?;
    es.inject(Fault::status(401).on("_bulk"));
    Wider::init(&es).await.unwrap_err();
    es.clear_faults();

    let stored = &definition(&es, "items").await?["mappings"]["_meta"];
    assert_eq!(
        stored["esodm"],
        json!({ "format": 1, "backfill": ["count.words"] })
    );
    assert_eq!(
        Wider::plan(&es).await?.differences[0].remedy,
        Remedy::Backfill
    );
    Wider::init(&es).await?;
    assert_eq!(finds_by_sub_field(&es).await?, 3);
    assert!(Wider::plan(&es).await?.is_empty());
    Ok(())
}

#[esodm_testkit::test]
async fn refuses_a_changed_type_with_the_diff(es: TestClient) -> Result<()> {
    Old::init(&es).await?;
    let error = New::init(&es).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::MappingMismatch);
    assert!(error.plan().is_some_and(|plan| plan.needs_reindex()));
    assert_eq!(
        error.to_string().replace(&es.prefix(), ""),
        "cannot init New in \"items\": some changes cannot be made in place; run `New::migrate`\n\
         New in \"items\" needs a migration\n  items-000001\n    \
         ~ count type: \"keyword\" -> \"long\" (reindex: a field's type is fixed)"
    );
    Ok(())
}

#[esodm_testkit::test]
async fn never_makes_or_changes_an_unmanaged_index(es: TestClient) -> Result<()> {
    assert_eq!(
        Foreign::init(&es).await.unwrap_err().kind(),
        ErrorKind::IndexNotFound
    );
    Old::init(&es).await?;
    let calls = async {
        Foreign::init(&es).await?;
        assert!(!Foreign::plan(&es).await?.is_empty());
        assert_eq!(
            Foreign::migrate(&es).await.unwrap_err().kind(),
            ErrorKind::Validation
        );
        assert_eq!(
            Foreign::drop_index(&es).await.unwrap_err().kind(),
            ErrorKind::Validation
        );
        Result::<()>::Ok(())
    };
    let (outcome, requests) = es.capture(calls).await;
    assert!(requests.iter().all(|request| request.method() == "GET"));
    outcome
}

#[esodm_testkit::test]
async fn does_not_take_over_an_index_that_only_has_the_first_name(es: TestClient) -> Result<()> {
    put(&es, "items-000001", json!({})).await?;
    let error = Old::init(&es).await.unwrap_err();
    assert!(error.to_string().contains("give it the alias"), "{error}");
    call(&es, Method::DELETE, "items-000001", json!(null)).await?;
    Old::init(&es).await
}

#[esodm_testkit::test]
async fn refuses_what_a_newer_version_stored(es: TestClient) -> Result<()> {
    Old::init(&es).await?;
    put(
        &es,
        "items/_mapping",
        json!({ "_meta": { "esodm": { "format": 2 } } }),
    )
    .await?;
    assert_eq!(
        Old::init(&es).await.unwrap_err().kind(),
        ErrorKind::Unsupported
    );
    Ok(())
}

#[esodm_testkit::test]
async fn looks_again_if_a_swap_deletes_the_plain_index_under_its_update(
    es: TestClient,
) -> Result<()> {
    put(&es, "items", old_index()).await?;
    let gone =
        json!({ "error": { "type": "index_not_found_exception", "reason": "no such index" } });
    let fault = es.inject(Fault::reply(404, gone.to_string()).on("_mapping").times(1));
    Wider::init(&es).await?;
    assert!(fault.strikes() == 1 && Wider::plan(&es).await?.is_empty());
    Ok(())
}
