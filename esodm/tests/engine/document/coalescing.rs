//! One task polls all the calls, so two go out alone and the rest queue before any is answered.

use std::time::Duration;

use esodm::prelude::*;
use esodm_testkit::{Fault, Requests, TestClient};
use futures_util::future::{join, join_all};

use super::models::*;
use crate::intercept::intercept;

fn count(requests: &Requests, endpoint: &str) -> usize {
    requests
        .iter()
        .filter(|request| request.path().contains(endpoint))
        .count()
}

fn ids(count: usize) -> Vec<String> {
    (0..count).map(|id| id.to_string()).collect()
}

/// A client with empty queues. Its requests yield first, or a quick engine could answer one call
/// before the next is polled.
async fn coalescing(es: &TestClient) -> esodm::Result<Client> {
    Book::exists(es, "0").await?;
    Ok(intercept(es, |_| Box::pin(tokio::task::yield_now())).with_coalescing())
}

#[esodm_testkit::test]
async fn concurrent_calls_share_a_request_and_keep_their_own_results(
    test: TestClient,
) -> esodm::Result<()> {
    let (es, ids) = (coalescing(&test).await?, ids(16));
    let (books, requests) = test
        .capture(join_all(ids.iter().map(|id| saved(&es, id))))
        .await;
    let books = books.into_iter().collect::<esodm::Result<Vec<_>>>()?;
    assert_eq!(
        (count(&requests, "_doc"), count(&requests, "_bulk")),
        (2, 1)
    );
    assert_eq!(Book::all().count(&es).await?, 16);

    let wanted = || ids.iter().map(String::as_str).chain(["none"]);
    let (found, requests) = test
        .capture(join_all(
            wanted().map(|id| Book::get(&es, id).into_future()),
        ))
        .await;
    let expected: Vec<_> = books.into_iter().map(Some).chain([None]).collect();
    assert_eq!(
        found.into_iter().collect::<esodm::Result<Vec<_>>>()?,
        expected
    );
    assert_eq!(
        (count(&requests, "_doc"), count(&requests, "_mget")),
        (2, 1)
    );

    let es = coalescing(&test).await?;
    let deletes = join_all(wanted().map(|id| Book::delete_by_id(&es, id).into_future()));
    let (existed, requests) = test.capture(deletes).await;
    let expected: Vec<bool> = expected.iter().map(Option::is_some).collect();
    assert_eq!(
        existed.into_iter().collect::<esodm::Result<Vec<_>>>()?,
        expected
    );
    requests.assert_count(3);
    Ok(())
}

#[esodm_testkit::test]
async fn a_queue_that_is_split_over_requests_loses_no_call(test: TestClient) -> esodm::Result<()> {
    let (es, ids) = (coalescing(&test).await?, ids(66));
    let saves = join_all(ids.iter().map(|id| saved(&es, id)));
    let (outcomes, requests) = test.capture(saves).await;
    assert!(outcomes.iter().all(Result::is_ok), "{outcomes:?}");
    assert!((1..=3).contains(&count(&requests, "_bulk")), "{requests:?}");
    assert_eq!(Book::all().count(&es).await?, 66);
    Ok(())
}

#[esodm_testkit::test]
async fn a_lone_call_is_an_ordinary_request(test: TestClient) -> esodm::Result<()> {
    let es = coalescing(&test).await?;
    for id in ids(3) {
        let (outcome, requests) = test
            .capture(async { stored(&es, &saved(&es, &id).await?.isbn).await })
            .await;
        assert_eq!(
            (outcome?.isbn, requests.len(), count(&requests, "_doc")),
            (id, 2, 2)
        );
    }
    Ok(())
}

#[esodm_testkit::test]
async fn one_failure_spoils_no_other_call(test: TestClient) -> esodm::Result<()> {
    let es = coalescing(&test).await?;
    let stale = saved(&es, "stale").await?;
    saved(&es, "stale").await?;
    let invalid = Book {
        year: 0,
        ..book("invalid")
    };
    let mut books = [book("1"), book("2"), stale, invalid, book("3")];
    let outcomes = join_all(books.iter_mut().map(|book| book.save(&es).into_future())).await;
    let kinds: Vec<_> = outcomes
        .iter()
        .map(|outcome| outcome.as_ref().err().map(esodm::Error::kind))
        .collect();
    assert_eq!(
        kinds,
        [
            None,
            None,
            Some(ErrorKind::Conflict),
            Some(ErrorKind::Validation),
            None
        ]
    );
    assert!(
        outcomes[4]
            .as_ref()
            .is_ok_and(|written| written.is_created() && written.index().ends_with("-000001"))
    );

    // Calls that were refused together are sent one by one.
    let es = coalescing(&test).await?;
    let too_large = test.inject(Fault::status(413).on("_bulk"));
    assert!(
        join_all(ids(5).iter().map(|id| saved(&es, id)))
            .await
            .iter()
            .all(Result::is_ok)
    );
    assert_eq!(too_large.strikes(), 1);
    Ok(())
}

#[esodm_testkit::test]
async fn a_lost_reply_repeats_only_what_is_safe(test: TestClient) -> esodm::Result<()> {
    let es = coalescing(&test).await?;
    let mut books = [
        book("1"),
        book("2"),
        book("3"),
        saved(&es, "guarded").await?,
    ];
    test.inject(Fault::drop_reply().on("_bulk"));
    let mut outcomes = join_all(books.iter_mut().map(|book| book.save(&es).into_future())).await;
    fails(
        outcomes.remove(3),
        ErrorKind::OutcomeUnknown,
        "read it back",
    );
    assert!(outcomes.iter().all(Result::is_ok), "{outcomes:?}");
    assert_eq!(stored(&es, "3").await?, books[2]);
    Ok(())
}

#[esodm_testkit::test]
async fn stalled_or_cancelled_calls_hold_up_no_others(test: TestClient) -> esodm::Result<()> {
    let es = coalescing(&test).await?;
    test.inject(Fault::delay(Duration::from_secs(3600)).on("/stalled"));
    tokio::select! {
        biased;
        _ = join(saved(&es, "stalled-1"), saved(&es, "stalled-2")) => panic!("the stalled saves ended"),
        behind = saved(&es, "behind") => drop(behind?),
    }
    let (outcome, requests) = test.capture(saved(&es, "after")).await;
    outcome?;
    assert_eq!(count(&requests, "_doc"), 1);
    Ok(())
}

#[esodm_testkit::test]
async fn no_index_is_guessed_and_no_tenant_is_mixed(test: TestClient) -> esodm::Result<()> {
    let test = test.without_auto_init();
    let (es, ids) = (test.with_coalescing(), ids(5));
    for outcome in join_all(ids.iter().map(|id| saved(&es, id))).await {
        fails(outcome, ErrorKind::IndexNotFound, "Book::init");
    }
    for outcome in join_all(ids.iter().map(|id| stored(&es, id))).await {
        fails(outcome, ErrorKind::IndexNotFound, "Book::init");
    }

    let tenants = [es.with_prefix("a-"), es.with_prefix("b-")];
    for tenant in &tenants {
        Book::init(tenant).await?;
    }
    let saves = ids
        .iter()
        .map(|id| saved(&tenants[0], id))
        .chain(ids[..4].iter().map(|id| saved(&tenants[1], id)));
    assert!(join_all(saves).await.iter().all(Result::is_ok));
    assert_eq!(
        (
            Book::all().count(&tenants[0]).await?,
            Book::all().count(&tenants[1]).await?
        ),
        (5, 4)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn tasks_read_their_own_writes_and_lose_no_edit(test: TestClient) -> esodm::Result<()> {
    let es = coalescing(&test)
        .await?
        .with_refresh_policy(esodm::Refresh::No);
    saved(&es, "shared").await?;
    let mut tasks = tokio::task::JoinSet::new();
    for id in ids(16) {
        let es = es.clone();
        tasks.spawn(async move {
            let mut own = book(&id);
            for stock in 0..10 {
                own.stock = stock;
                own.save(&es).await?;
                assert_eq!(stored(&es, &id).await?, own);
            }
            Book::modify(&es, "shared", |book| book.stock += 1).await
        });
    }
    for outcome in tasks.join_all().await {
        outcome?;
    }
    assert_eq!(stored(&es, "shared").await?.stock, 17);
    Ok(())
}
