//! Older code never takes an index back.

use esodm::Result;
use esodm::http::Method;
use esodm::index::Outcome;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use serde_json::json;

use super::{V1, V2, V3, prices, seed, times, to_v2, to_v3};
use crate::index::support::{self, New, Old, call, definition, get, indexes, put};
use crate::meetings::faults::{has, interleave};

#[esodm_testkit::test]
async fn a_lower_revision_changes_nothing_and_says_so(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 5).await?;
    V3::migrate(&es).step(to_v2).transform(to_v3).await?;
    let before = get(&es, "books").await?;

    V1::init(&es).await?;
    let strip = |book: V1| book;
    for report in [
        V1::migrate(&es).await?,
        V1::migrate(&es).force().transform(strip).await?,
        V2::migrate(&es).transform(to_v2).await?,
    ] {
        assert_eq!(report.outcome, Outcome::Superseded);
        assert!(report.to_string().contains("`rollback`"), "{report}");
    }
    let plan = V1::plan(&es).await?;
    assert_eq!((plan.superseded_by, plan.is_empty()), (Some(3), true));
    assert_eq!(get(&es, "books").await?, before);
    let error = V1::copy_index(&es, &es.with_index::<V1>("copy"))
        .await
        .unwrap_err();
    assert!(error.to_string().contains("newer code"), "{error}");

    assert_eq!(V1::rollback(&es).await?.outcome, Outcome::Swapped);
    assert_eq!(V1::migrate(&es).await?.outcome, Outcome::Unchanged);
    assert_eq!(prices(&es).await?, times(1, 0..5));
    Ok(())
}

#[esodm_testkit::test]
async fn a_revision_that_was_raised_in_place_is_rolled_back_in_place(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 2).await?;
    V1::migrate(&es).force().await?;
    V2::init(&es).await?;
    assert_eq!(V1::migrate(&es).await?.outcome, Outcome::Superseded);
    assert_eq!(V1::rollback(&es).await?.outcome, Outcome::UpdatedInPlace);
    assert_eq!(V1::migrate(&es).await?.outcome, Outcome::Unchanged);
    assert_eq!(indexes(&es, "books").await?, ["books-000002"]);
    Ok(())
}

#[esodm_testkit::test]
async fn two_revisions_that_start_together_leave_the_higher(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    put(&es, "books-000001", json!({ "mappings": V1::mapping(), "settings": V1::settings(), "aliases": { "books": {} } })).await?;
    let is_lock = |request: &_| has(request, "esodm-lock-");
    interleave(&es, is_lock, async |es| V1::init(es).await, V2::init(&es)).await?;
    assert_eq!(V1::plan(&es).await?.superseded_by, Some(2));
    Ok(())
}

#[esodm_testkit::test]
async fn without_revisions_the_history_tells_older_code(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    support::seed(&es, 3).await?;
    New::migrate(&es).await?;
    New::prune(&es).await?;
    Old::init(&es).await?;
    assert_eq!(Old::migrate(&es).await?.outcome, Outcome::Superseded);
    assert_eq!(New::migrate(&es).await?.outcome, Outcome::Unchanged);
    assert_eq!(indexes(&es, "items*").await?, ["items-000002"]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_retired_index_stands_in_for_a_history(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    support::seed(&es, 3).await?;
    New::migrate(&es).await?;
    let own = definition(&es, "items").await?["mappings"]["_meta"]["esodm"].take();
    call(
        &es,
        Method::PUT,
        "items/_mapping",
        json!({ "_meta": { "esodm": own } }),
    )
    .await?;
    assert_eq!(Old::migrate(&es).await?.outcome, Outcome::Superseded);
    assert!(New::plan(&es).await?.differences.is_empty());
    Ok(())
}

macro_rules! notes {
    ($($name:ident($($setting:tt)*) { $($field:ident),* })*) => {$(
        #[derive(Default, Serialize, Deserialize, Document)]
        #[es(index = "notes", settings($($setting)*))]
        struct $name {
            #[es(id)]
            id: i64,
            $($field: Option<String>,)*
        }
    )*};
}

notes! {
    Bare(refresh_interval = "1s") {}
    WithA(refresh_interval = "1s") { a }
    WithAB(refresh_interval = "1s") { a, b }
    WithB(refresh_interval = "1s") { b }
    Slower(refresh_interval = "9s") { b }
}

#[esodm_testkit::test]
async fn older_code_neither_strips_a_new_field_nor_undoes_a_change_in_place(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    Bare::init(&es).await?;
    WithA::init(&es).await?;
    WithAB::init(&es).await?;
    WithAB {
        id: 1,
        a: Some("a".into()),
        b: Some("b".into()),
    }
    .save(&es)
    .await?;
    let older = [
        Bare::migrate(&es).transform(|note: Bare| note).await?,
        WithA::migrate(&es).transform(|note: WithA| note).await?,
    ];
    assert_eq!(older.map(|report| report.outcome), [Outcome::Superseded; 2]);

    // The index has never had this mapping, so it is a step forward.
    let without_a = || {
        WithB::migrate(&es).transform(|old: WithAB| WithB {
            id: old.id,
            b: old.b,
        })
    };
    assert_eq!(without_a().await?.outcome, Outcome::Swapped);
    assert_eq!(without_a().await?.outcome, Outcome::Unchanged);
    Slower::init(&es).await?;
    let before = get(&es, "notes").await?;
    WithAB::init(&es).await?;
    WithB::init(&es).await?;
    assert_eq!(get(&es, "notes").await?, before);
    Ok(())
}

#[esodm_testkit::test]
async fn the_stored_revision_is_pinned(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 1).await?;
    V2::init(&es).await?;
    let steps =
        r#"[{"fields":{"currency":null},"in_place":true,"revision":1,"root":{},"settings":{}}]"#;
    let stored =
        json!({ "esodm_model": { "format": 1, "revision": 2, "documents": 1, "steps": steps } });
    assert_eq!(definition(&es, "books").await?["mappings"]["_meta"], stored);
    Ok(())
}
