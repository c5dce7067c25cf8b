use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use esodm::http::Method;
use esodm::index::Outcome;
use esodm::prelude::*;
use esodm::{Refresh, Result};
use esodm_testkit::TestClient;
use serde_json::json;

use super::support::*;

const WRITERS: i64 = 3;

/// Enough sequence numbers that a search for changes takes more than one look.
const DOCUMENTS: i64 = 9000;

/// Saves and deletes the ids that are its own, and returns what each must end as.
async fn write(
    es: Client,
    writer: i64,
    stop: Arc<AtomicBool>,
) -> Result<Vec<(String, Option<i64>)>> {
    let mut random = fastrand::Rng::with_seed(writer.unsigned_abs());
    let mut log = Vec::new();
    while !stop.load(Ordering::SeqCst) {
        // Half of the writes go to a few ids, which are deleted and made again many times.
        let among = if random.bool() { 10 } else { DOCUMENTS / 2 };
        let id = (random.i64(0..among) * WRITERS + writer).to_string();
        let count = (random.u8(..3) > 0).then(|| random.i64(0..1_000_000));
        match count {
            Some(count) => _ = old(&id, count).save(&es).await?,
            None => _ = Old::delete_by_id(&es, &id).await?,
        }
        log.push((id, count));
    }
    Ok(log)
}

/// Runs `work` under writers, deleters and a reader, and checks the end against their logs.
async fn under_load<T>(
    es: &Client,
    expected: &mut Contents,
    work: impl IntoFuture<Output = Result<T>>,
) -> Result<T> {
    let (es, stop) = (
        es.with_refresh_policy(Refresh::No),
        Arc::new(AtomicBool::new(false)),
    );
    let writers: Vec<_> = (0..WRITERS)
        .map(|writer| tokio::spawn(write(es.clone(), writer, stop.clone())))
        .collect();
    let work = async {
        let outcome = work.await;
        stop.store(true, Ordering::SeqCst);
        outcome
    };
    let reader = async {
        while !stop.load(Ordering::SeqCst) {
            let untouched = json!({ "prefix": { "id": "fixed" } });
            assert_eq!(New::filter(Query::raw(untouched)).count(&es).await?, 2);
        }
        Ok(())
    };
    let (value, ()) = tokio::try_join!(work, reader)?;
    for writer in writers {
        for (id, count) in writer.await.unwrap()? {
            match count {
                Some(count) => expected.insert(id, count),
                None => expected.remove(&id),
            };
        }
    }
    assert!(
        contents(&es).await? == *expected,
        "the index differs from the acknowledged writes"
    );
    Ok(value)
}

#[esodm_testkit::test]
async fn a_migration_and_a_rollback_end_equal_to_a_sequential_model(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Old::init(&es).await?;
    old("fixed-first", 0).save(&es).await?;
    let mut expected = seed(&es, DOCUMENTS).await?;
    old("fixed-last", 0).save(&es).await?;
    expected.extend(["fixed-first", "fixed-last"].map(|id| (id.to_owned(), 0)));

    assert!(
        under_load(&es, &mut expected, New::migrate(&es))
            .await?
            .caught_up
            > 0
    );
    assert!(New::plan(&es).await?.is_empty());
    assert!(
        under_load(&es, &mut expected, New::rollback(&es))
            .await?
            .caught_up
            > 0
    );
    assert!(Old::plan(&es).await?.is_empty());
    Ok(())
}

#[esodm_testkit::test]
async fn a_document_made_again_at_a_lower_version_is_not_lost(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 0).await?;
    put(
        &es,
        "items/_doc/1?version=50&version_type=external",
        json!({ "count": "1" }),
    )
    .await?;
    let late = before(&es, "_block", |es| async move {
        put(&es, "items/_settings", json!({ "gc_deletes": "-1" })).await?;
        call(&es, Method::DELETE, "items/_doc/1", json!(null)).await?;
        assert_eq!(
            put(&es, "items/_doc/1", json!({ "count": "2" })).await?["_version"],
            1
        );
        Ok(())
    });
    New::migrate(&late).await?;
    let copy = get(&es, "items/_doc/1").await?;
    assert_eq!(
        (&copy["_source"]["count"], &copy["_version"]),
        (&json!("2"), &json!(1))
    );
    assert_eq!(
        definition(&es, "items").await?["settings"].get("index.gc_deletes"),
        None
    );
    Ok(())
}

#[esodm_testkit::test]
async fn of_two_migrators_one_works_and_the_other_waits(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 10).await?;
    let double = || {
        New::migrate(&es)
            .transform(|old: New| New {
                count: old.count * 2,
                ..old
            })
            .into_future()
    };
    let (one, other) = tokio::try_join!(double(), double())?;
    let outcomes = [one.outcome, other.outcome];
    assert!(
        outcomes.contains(&Outcome::Swapped) && outcomes.contains(&Outcome::Unchanged),
        "{outcomes:?}"
    );
    assert_eq!(contents(&es).await?["4"], 8);
    assert_eq!(indexes(&es, "*").await?, ["items-000001", "items-000002"]);
    Ok(())
}
