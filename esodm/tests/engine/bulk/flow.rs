//! Order, batching, back-pressure and bounds.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use esodm::prelude::*;
use futures_util::{StreamExt, stream};

use super::models::{Counter, counter, counters, failed};
use super::stub::{Call, Stub, spawn};

#[tokio::test]
async fn a_later_write_to_an_id_waits_for_the_earlier_one_and_its_retries() {
    let (es, mut stub) = Stub::start();
    let write = spawn(
        Counter::save_all(&es, [counter(1, 1), counter(1, 2)])
            .batch_size(1)
            .concurrency(2),
    );
    for (count, status) in [(1, 429), (1, 201), (2, 200)] {
        let call = stub.next().await;
        stub.expect_none().await;
        assert!(
            call.operations[0]
                .text
                .contains(&format!(r#""count":{count}"#))
        );
        call.answer(&[status]);
    }
    assert_eq!(write.await.unwrap().unwrap().succeeded(), 2);
}

#[tokio::test]
async fn a_rejected_write_is_not_overtaken_within_its_batch() {
    let (es, mut stub) = Stub::start();
    let write = spawn(Counter::save_all(
        &es,
        [counter(1, 1), counter(1, 2), counter(2, 1), counter(2, 2)],
    ));
    stub.expect(&["1", "2"]).await.answer(&[429, 201]);
    let call = stub.expect(&["1", "2"]).await;
    assert!(call.operations[0].text.contains(r#""count":1"#));
    assert!(call.operations[1].text.contains(r#""count":2"#));
    call.accept();
    stub.expect(&["1"]).await.accept();
    assert_eq!(write.await.unwrap().unwrap().succeeded(), 4);
}

#[tokio::test]
async fn an_endless_stream_is_not_pulled_while_the_server_stalls() {
    let (es, mut stub) = Stub::start();
    let pulled = Arc::new(AtomicUsize::new(0));
    let count = pulled.clone();
    let endless =
        stream::iter(counters(0..)).inspect(move |_| _ = count.fetch_add(1, Ordering::Relaxed));
    let write = spawn(
        Counter::save_all(&es, endless)
            .batch_size(10)
            .concurrency(2),
    );
    let (first, _second) = (stub.next().await, stub.next().await);
    stub.expect_none().await;
    assert_eq!(pulled.load(Ordering::Relaxed), 30);

    first.accept();
    let _third = stub.next().await;
    stub.expect_none().await;
    assert_eq!(pulled.load(Ordering::Relaxed), 40);
    write.abort();
}

#[tokio::test]
async fn fewer_requests_fly_after_a_rejection_and_more_again_later() {
    let (es, mut stub) = Stub::start();
    let write = spawn(
        Counter::save_all(&es, counters(0..))
            .batch_size(1)
            .concurrency(2),
    );
    let (first, second) = (stub.next().await, stub.next().await);
    first.answer(&[429]);
    let retry = stub.expect(&["0"]).await;
    second.accept();
    stub.expect_none().await;
    retry.accept();
    for _ in 0..8 {
        stub.next().await.accept();
    }
    let _both = (stub.next().await, stub.next().await);
    write.abort();
}

#[tokio::test]
async fn no_request_is_larger_than_allowed_unless_one_document_is() {
    let (es, stub) = Stub::start();
    stub.serve(|call| {
        assert!(call.bytes <= 500 || call.ids() == ["50"], "{}", call.bytes);
        call.accept();
    });
    let mut documents: Vec<_> = counters(0..100).collect();
    documents[50].label = Some("x".repeat(600));
    let report = Counter::save_all(&es, &documents)
        .batch_bytes(500)
        .await
        .unwrap();
    assert_eq!(report.succeeded(), 100);
    assert!(report.requests() <= 16, "{}", report.requests());
}

#[tokio::test]
async fn a_stream_that_pauses_is_flushed_by_time() {
    let (es, mut stub) = Stub::start();
    let paused = stream::iter(counters(1..3)).chain(stream::pending());
    let write = spawn(Counter::save_all(&es, paused).flush_interval(Duration::from_millis(200)));
    stub.expect(&["1", "2"]).await.accept();
    write.abort();
}

#[tokio::test]
async fn endless_failures_stop_the_input() {
    let (es, stub) = Stub::start();
    stub.serve(|call| call.reply(401, ""));
    let invalid = Counter::save_all(&es, (0..).map(|id| counter(id, -1))).await;
    assert!(
        invalid
            .as_ref()
            .unwrap_err()
            .to_string()
            .contains("max_failures")
    );
    assert_eq!(failed(invalid).failures().len(), 10_000);

    let refused = failed(
        Counter::save_all(&es, counters(0..))
            .batch_size(10)
            .max_failures(50)
            .await,
    );
    assert!((50..=80).contains(&refused.failures().len()));
    assert_eq!(refused.total(), refused.failures().len() as u64);
}

#[tokio::test]
async fn callbacks_see_every_failure_and_the_progress() {
    let (es, stub) = Stub::start();
    stub.serve(Call::accept);
    let (mut positions, mut totals) = (Vec::new(), Vec::new());
    let write = Counter::save_all(&es, (0..30).map(|id| counter(id, id % 3 - 1)))
        .batch_size(5)
        .max_failures(1)
        .on_failure(|failure| positions.push(failure.position()))
        .on_progress(|report| totals.push(report.total()));
    let report = failed(write.await);
    assert_eq!(
        (report.succeeded(), report.failed(), report.failures().len()),
        (20, 10, 0)
    );
    assert_eq!(positions, Vec::from_iter((0..30).step_by(3)));
    assert_eq!((totals.len(), totals.last()), (4, Some(&30)));
    assert!(totals.is_sorted());
}

#[tokio::test]
async fn an_error_in_the_input_ends_it_after_what_came_before() {
    let (es, stub) = Stub::start();
    stub.serve(Call::accept);
    let rows = [
        Ok(counter(1, 1)),
        Err(std::io::Error::other("the disk failed")),
        Ok(counter(2, 2)),
    ];
    let error = Counter::save_all(&es, rows).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::External);
    assert_eq!(
        error.to_string(),
        "the input failed at position 1: the disk failed"
    );
    assert_eq!(error.bulk_report().unwrap().total(), 1);
}

#[tokio::test]
async fn an_empty_input_or_a_zero_setting_sends_nothing() {
    let (es, mut stub) = Stub::start();
    assert_eq!(
        Counter::save_all(&es, counters(0..0))
            .await
            .unwrap()
            .total(),
        0
    );
    let error = Counter::save_all(&es, counters(0..5))
        .concurrency(0)
        .await
        .unwrap_err();
    assert_eq!(error.kind(), esodm::ErrorKind::Config);
    assert_eq!(
        error.to_string(),
        "`concurrency` is 0; it must be at least 1"
    );
    stub.expect_none().await;
}

#[tokio::test]
async fn closures_that_borrow_work_in_a_spawned_task() {
    let (es, stub) = Stub::start();
    stub.serve(Call::accept);
    let task = tokio::spawn(async move {
        let all: Vec<_> = counters(0..6).collect();
        let f = Counter::fields();
        let saved = Counter::save_all(&es, all.iter().filter(|one| one.count > 0)).await?;
        let updated =
            Counter::update_all(&es, all.iter().map(|one| (&one.id, [f.label.clear()]))).await?;
        let deleted = Counter::delete_all(&es, all.iter().map(|one| one.id.as_str())).await?;
        esodm::Result::<_>::Ok([saved.total(), updated.total(), deleted.total()])
    });
    assert_eq!(task.await.unwrap().unwrap(), [5, 6, 6]);
}
