//! Transforms that await, drop, block and chain.

use esodm::Result;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use std::convert::Infallible;
use std::sync::mpsc;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use esodm::http::Method;
use esodm::index::Outcome;
use serde_json::json;

use super::{V1, V2, V3, prices, seed, times, to_v2, to_v3};
use crate::deadline::eventually;
use crate::index::support::{call, get, indexes};
use crate::meetings::faults::{has, interleave, is_block, through};

pub async fn without_odd_prices(old: Vec<V1>) -> Result<Vec<V2>, Infallible> {
    tokio::task::yield_now().await;
    Ok(old
        .into_iter()
        .rev()
        .filter(|book| book.price % 2 == 0)
        .map(to_v2)
        .collect())
}

#[esodm_testkit::test]
async fn a_batch_drops_documents_and_a_rollback_brings_them_back(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 10).await?;
    let meanwhile = async {
        for (id, price) in [(0, 1), (1, 2), (10, 11), (12, 12)] {
            V1 { id, price }.save(&es).await?;
        }
        V1::delete_all(&es, [2, 3]).await.map(drop)
    };
    let migrate = async |es: &Client| {
        V2::migrate(es)
            .transform_batch(without_odd_prices)
            .batch_size(4)
            .await
    };
    let report = interleave(&es, is_block, migrate, meanwhile).await?;
    assert_eq!(report.dropped, 5);
    assert_eq!(
        prices(&es).await?,
        [(1, 200), (4, 400), (6, 600), (8, 800), (12, 1200)].into()
    );

    V2::delete_by_id(&es, 4).await?;
    to_v2(V1 { id: 5, price: 50 }).save(&es).await?;
    V2::prune(&es).keep(1).await?;
    V2::rollback(&es)
        .transform(|new: V2| V1 {
            id: new.id,
            price: new.price / 100,
        })
        .await?;
    let back = [
        (0, 1),
        (1, 2),
        (5, 50),
        (6, 6),
        (7, 7),
        (8, 8),
        (9, 9),
        (10, 11),
        (12, 12),
    ];
    assert_eq!(prices(&es).await?, back.into());

    V2::migrate(&es).transform_batch(without_odd_prices).await?;
    V2::prune(&es).await?;
    assert_eq!(indexes(&es, "books*").await?.len(), 1);
    Ok(())
}

#[esodm_testkit::test]
async fn a_batch_that_fails_or_invents_an_id_stops_the_run(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 4).await?;
    let fails = |_: Vec<V1>| async { Err(std::io::Error::other("the database is down")) };
    let error = V2::migrate(&es).transform_batch(fails).await.unwrap_err();
    assert!(error.downcast_ref::<std::io::Error>().is_some(), "{error}");
    let invents =
        |_: Vec<V1>| async { Ok::<_, esodm::Error>(vec![to_v2(V1 { id: 99, price: 0 })]) };
    let error = V2::migrate(&es).transform_batch(invents).await.unwrap_err();
    assert!(error.to_string().contains("\"99\""), "{error}");
    assert_eq!(indexes(&es, "books*").await?, ["books-000001"]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_blocking_transform_is_not_taken_for_dead(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 1).await?;
    // The transform blocks until the second copy has seen it outlast its patience.
    let (look, looked) = mpsc::channel();
    let (looked, (entered, mut has_entered)) =
        (Mutex::new(looked), tokio::sync::watch::channel(false));
    let first = V2::migrate(&es).transform(move |old| {
        entered.send_replace(true);
        let beats = looked.lock().unwrap();
        while beats.recv_timeout(Duration::from_secs(60)).unwrap() < 6 {}
        to_v2(old)
    });
    let look = Arc::new(look);
    let watching = through(
        &es.with_take_over_after(Duration::from_secs(4)),
        move |request, engine| {
            let (is_look, look) = (
                has(&request, "/_doc/heartbeat") && request.method() == Method::GET,
                look.clone(),
            );
            async move {
                let reply = engine.send(request).await?;
                let body: serde_json::Value =
                    serde_json::from_slice(reply.body()).unwrap_or_default();
                _ = body["_version"]
                    .as_u64()
                    .filter(|_| is_look)
                    .map(|beats| look.send(beats));
                Ok(reply)
            }
        },
    );
    let second = async {
        _ = eventually("the transform", has_entered.wait_for(|has| *has)).await;
        V2::migrate(&watching).transform(to_v2).await
    };
    let (first, second) = tokio::try_join!(first.into_future(), second)?;
    assert_eq!(
        (first.outcome, second.outcome),
        (Outcome::Swapped, Outcome::Unchanged)
    );
    Ok(())
}

async fn labels(es: &Client) -> Result<Vec<String>> {
    let all = V3::all().sort(V3::fields().id.asc()).fetch_all(es).await?;
    Ok(all.into_iter().map(|book| book.label).collect())
}

#[esodm_testkit::test]
async fn steps_start_at_the_documents_revision_and_run_once(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let migrate = |es: &Client| V3::migrate(es).transform(to_v3).step(to_v2);
    let (two_behind, one_behind) = (es.with_prefix("a-"), es.with_prefix("b-"));
    seed(&two_behind, 2).await?;
    seed(&one_behind, 2).await?;
    V2::migrate(&one_behind).transform(to_v2).await?;
    for (es, live) in [(&two_behind, "000002"), (&one_behind, "000003")] {
        assert!(migrate(es).await?.live.unwrap().ends_with(live));
        assert_eq!(migrate(es).await?.outcome, Outcome::Unchanged);
        assert_eq!(labels(es).await?, ["0 EUR", "100 EUR"]);
    }
    assert_eq!(migrate(&es).await?.outcome, Outcome::Created);
    assert_eq!(migrate(&es).await?.outcome, Outcome::Unchanged);
    let backwards = V2::migrate(&es)
        .step(to_v3)
        .transform(to_v2)
        .await
        .unwrap_err();
    assert_eq!(backwards.kind(), ErrorKind::Config);
    Ok(())
}

#[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "books", revision = 2, settings(number_of_shards = 2))]
struct InCents {
    #[es(id)]
    id: i64,
    price: i64,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books", revision = 3, settings(number_of_shards = 2))]
struct InCentsLater {
    #[es(id)]
    id: i64,
    price: i64,
}

#[esodm_testkit::test]
async fn a_revision_alone_asks_for_the_transform_even_after_init(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 3).await?;
    InCents::init(&es).await?;
    let migrate = || {
        InCents::migrate(&es).transform(|old: V1| InCents {
            id: old.id,
            price: old.price * 100,
        })
    };
    assert_eq!(
        [migrate().await?.outcome, migrate().await?.outcome],
        [Outcome::Swapped, Outcome::Unchanged]
    );

    let left_over = InCentsLater::migrate(&es).transform(|old: V1| InCentsLater {
        id: old.id,
        price: old.price * 100,
    });
    assert!(
        left_over
            .await
            .unwrap_err()
            .to_string()
            .contains("remove it")
    );
    assert_eq!(prices(&es).await?, times(100, 0..3));
    Ok(())
}

#[esodm_testkit::test]
async fn what_the_new_type_wrote_after_init_is_not_transformed_again(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 2).await?;
    V2::init(&es).await?;
    to_v2(V1 { id: 2, price: 2 }).save(&es).await?;
    V2::migrate(&es).transform(to_v2).await?;
    assert_eq!(prices(&es).await?, times(100, 0..3));
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books", revision = 2, settings(number_of_shards = 2))]
struct Small {
    #[es(id)]
    id: i64,
    #[es(raw = r#"{"type": "byte"}"#)]
    price: i64,
}

#[esodm_testkit::test]
async fn a_dry_run_tries_the_transform_and_the_mapping_and_changes_nothing(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 10).await?;
    call(
        &es,
        Method::PUT,
        "books/_doc/10?refresh=true",
        json!({ "id": 10, "price": 300 }),
    )
    .await?;
    let before = get(&es, "books*?expand_wildcards=all").await?;

    let report = V2::migrate(&es)
        .transform_batch(without_odd_prices)
        .dry_run()
        .await?;
    assert_eq!(
        (report.outcome, report.transforms),
        (Outcome::Swapped, true)
    );
    assert_eq!(
        (report.sampled, report.dropped, report.rejections.len()),
        (11, 5, 0)
    );
    assert_eq!(
        V2::migrate(&es)
            .transform(to_v2)
            .dry_run()
            .sample(3)
            .await?
            .sampled,
        3
    );
    let report = Small::migrate(&es).dry_run().await?;
    assert_eq!(
        Vec::from_iter(report.rejections.iter().map(|found| &found.id)),
        ["10"]
    );
    assert_eq!(
        V1::migrate(&es).dry_run().await?.outcome,
        Outcome::Unchanged
    );
    assert_eq!(get(&es, "books*?expand_wildcards=all").await?, before);
    Ok(())
}
