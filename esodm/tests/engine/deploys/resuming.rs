//! A migration that stops goes on from its checkpoint.

use esodm::Result;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use esodm::http::{Method, Response};
use esodm::index::{IndexState, Migrate, Outcome};
use serde_json::{Value, json};

use super::transforms::without_odd_prices;
use super::{V1, V2, prices, seed, times, to_v2};
use crate::index::support::{indexes, put};
use crate::meetings::faults::{Moment, Request, has, is_block, kill, through};

fn is_checkpoint(request: &Request) -> bool {
    has(request, "/_mapping") && request.body().windows(10).any(|word| word == b"checkpoint")
}

fn impatient(es: &Client) -> Client {
    es.with_take_over_after(Duration::from_secs(2))
}

fn in_small_steps(es: &Client) -> Migrate<V2> {
    V2::migrate(es).batch_size(20).slices(1)
}

async fn killed(es: &Client, moment: Moment) -> Result<()> {
    seed(es, 100).await?;
    kill(es, moment, async |es| {
        in_small_steps(es).transform_batch(without_odd_prices).await
    })
    .await;
    Ok(())
}

#[esodm_testkit::test]
async fn the_next_run_copies_only_the_rest_and_what_changed(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    killed(&es, Moment::After(is_checkpoint)).await?;
    assert_eq!(
        V1::migrate(&impatient(&es)).await?.outcome,
        Outcome::Unchanged
    );
    let status = V1::index_status(&es).await?;
    assert!(
        status.migration.is_some()
            && status
                .indexes
                .iter()
                .any(|index| index.state == IndexState::Filling)
    );
    // Among the first documents, some change, some go, and some change their lot.
    V1::delete_all(&es, [0, 1, 98]).await?;
    V1::save_all(
        &es,
        [(2, 3), (3, 4), (4, 40), (100, 100)].map(|(id, price)| V1 { id, price }),
    )
    .await?;

    let report = in_small_steps(&es)
        .transform_batch(without_odd_prices)
        .await?;
    assert!(report.resumed && report.copied < 48, "{report:?}");
    let mut expected = times(100, (6..=100).step_by(2).filter(|&id| id != 98));
    expected.extend([(3, 400), (4, 4000)]);
    assert_eq!((prices(&es).await?, report.dropped), (expected, 49));
    assert_eq!(indexes(&es, "books").await?, ["books-000002"]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_run_that_was_killed_while_holding_writes_is_resumed_too(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    killed(&es, Moment::After(is_block)).await?;
    V1 { id: 0, price: 2 }.save(&impatient(&es)).await?;
    assert!(
        in_small_steps(&es)
            .transform_batch(without_odd_prices)
            .await?
            .resumed
    );
    let mut expected = times(100, (0..100).step_by(2));
    expected.insert(0, 200);
    assert_eq!(prices(&es).await?, expected);
    Ok(())
}

#[esodm_testkit::test]
async fn other_work_a_rollback_and_a_prune_discard_the_checkpoint(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let tenants = ["a-", "b-", "c-"].map(|prefix| impatient(&es.with_prefix(prefix)));
    let discard = async |at: usize| {
        let es = &tenants[at];
        killed(es, Moment::After(is_checkpoint)).await?;
        match at {
            0 => assert!(!V1::migrate(es).force().await?.resumed),
            1 => assert_eq!(V1::rollback(es).await?.outcome, Outcome::Undone),
            _ => V1::init(es).await.and(V1::prune(es).await).map(drop)?,
        }
        assert_eq!(prices(es).await?, times(1, 0..100));
        indexes(es, "books*").await.map(|all| all.len())
    };
    assert_eq!(
        tokio::try_join!(discard(0), discard(1), discard(2))?,
        (2, 1, 1)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_lost_point_in_time_costs_only_the_pages_since_the_checkpoint(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 100).await?;
    let reads = Arc::new(AtomicUsize::new(0));
    let failing = through(&es, move |request, engine| {
        let is_page = has(&request, "/_search")
            && request
                .body()
                .windows(19)
                .any(|word| word == b"seq_no_primary_term");
        let is_lost = is_page && reads.fetch_add(1, SeqCst) == 3;
        async move {
            let lost = json!({ "error": { "type": "search_context_missing_exception", "reason": "gone" }, "status": 404 });
            match is_lost {
                true => Ok(Response::builder()
                    .status(404)
                    .body(lost.to_string().into())
                    .unwrap()),
                false => engine.send(request).await,
            }
        }
    });
    let report = in_small_steps(&failing).transform(to_v2).await?;
    assert!(report.resumed && report.copied < 100, "{report:?}");
    assert_eq!(prices(&es).await?, times(100, 0..100));
    Ok(())
}

#[esodm_testkit::test]
async fn the_rate_limit_bounds_each_batch_and_wrong_speeds_are_refused(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 30).await?;
    let largest = Arc::new(AtomicUsize::new(0));
    let seen = largest.clone();
    let counting = move |old: Vec<V1>| {
        seen.fetch_max(old.len(), SeqCst);
        without_odd_prices(old)
    };
    for wrong in [
        V2::migrate(&es).slices(0),
        V2::migrate(&es).rate_limit(0),
        V2::migrate(&es).batch_size(0),
    ] {
        assert_eq!(wrong.await.unwrap_err().kind(), ErrorKind::Config);
    }
    V2::migrate(&es)
        .transform_batch(counting)
        .rate_limit(20)
        .slices(8)
        .await?;
    assert!((1..=20).contains(&largest.load(SeqCst)));
    assert_eq!(prices(&es).await?, times(100, (0..30).step_by(2)));
    Ok(())
}

#[esodm_testkit::test]
async fn credentials_that_see_only_some_documents_are_refused(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 10).await?;
    // As document-level security does, it adds a filter to every search.
    let restricted = through(&es, |mut request, engine| {
        if request.method() == Method::POST && request.uri().path().ends_with("/_search") {
            let mut body: Value = serde_json::from_slice(request.body()).unwrap();
            let own = Vec::from_iter(body.get("query").cloned());
            body["query"] = json!({ "bool": { "must": own, "must_not": { "term": { "id": 3 } } } });
            *request.body_mut() = body.to_string().into();
        }
        async move { engine.send(request).await }
    });
    let error = V1::migrate(&restricted).force().await.unwrap_err();
    assert!(error.to_string().contains("see 9"), "{error}");
    assert_eq!(indexes(&es, "books*").await?, ["books-000001"]);
    Ok(())
}

#[esodm_testkit::test]
async fn slices_of_many_pages_copy_each_document_of_each_shard(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 1000).await?;
    V1::delete_all(&es, (0..1000).step_by(7)).await?;
    put(&es, "books/_settings", json!({ "max_result_window": 25 })).await?;
    assert_eq!(V1::migrate(&es).force().slices(2).await?.copied, 857);
    put(&es, "books/_settings", json!({ "max_result_window": null })).await?;
    assert_eq!(
        prices(&es).await?,
        times(1, (0..1000).filter(|id| id % 7 != 0))
    );
    Ok(())
}
