//! The long-lived writer.

use std::fmt::{Debug, Write};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use esodm::Result;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use futures_util::FutureExt;

use super::models::{Counter, Memo, counter, failed, kinds, memo};
use super::stub::{Call, Stub, spawn};

#[esodm_testkit::test]
async fn mixes_operations_and_types_in_order(es: TestClient) -> Result<()> {
    let writer = es.bulk_writer().flush_interval(Duration::MAX).build()?;
    writer.save(counter(1, 1)).await?;
    writer.insert(memo("a")).await?;
    writer.save(counter(2, -1)).await?;
    writer.update("1", [Counter::fields().count.set(2)]).await?;
    writer
        .upsert(counter(3, 3), [Counter::fields().count.set(0)])
        .await?;
    assert_eq!(
        kinds(&failed(writer.flush().await)),
        [(2, ErrorKind::Validation)]
    );
    assert_eq!(Counter::get(&es, "1").await?, Some(counter(1, 2)));

    writer.delete(counter(1, 2)).await?;
    writer.save(counter(1, 3)).await?;
    writer.delete_by_id::<Counter>("3").await?;
    let report = writer.close().await?;
    assert_eq!(
        (report.succeeded(), report.failed(), report.requests()),
        (7, 1, 4)
    );
    assert_eq!(Counter::all().fetch_all(&es).await?, [counter(1, 3)]);
    assert_eq!(Memo::all().fetch_all(&es).await?, [memo("a")]);
    Ok(())
}

#[esodm_testkit::test]
async fn sends_each_type_to_its_cluster(home: TestClient, away: TestClient) -> Result<()> {
    let writer = home.with_cluster::<Memo>(&away).bulk_writer().build()?;
    writer.save(counter(1, 1)).await?;
    writer.save(memo("a")).await?;
    writer.close().await?;
    assert_eq!(
        (
            Memo::all().count(&home).await?,
            Memo::all().count(&away).await?
        ),
        (0, 1)
    );
    assert_eq!(Counter::all().count(&home).await?, 1);
    Ok(())
}

#[tokio::test]
async fn close_waits_for_a_rejected_item() -> Result<()> {
    for (last, failures) in [(201, 0), (429, 1)] {
        let (es, mut stub) = Stub::start();
        let writer = es.bulk_writer().max_retries(1).build()?;
        writer.save(counter(1, 1)).await?;
        let closing = spawn(writer.close());
        stub.next().await.answer(&[429]);
        let retry = stub.next().await;
        stub.expect_none().await;
        assert!(!closing.is_finished());
        retry.answer(&[last]);
        let report = closing
            .await
            .unwrap()
            .unwrap_or_else(|error| failed(Err(error)));
        assert_eq!((report.total(), report.failures().len()), (1, failures));
    }
    Ok(())
}

#[tokio::test]
async fn flushes_by_time_with_no_further_call() -> Result<()> {
    let (es, mut stub) = Stub::start();
    let writer = es
        .bulk_writer()
        .flush_interval(Duration::from_millis(5))
        .build()?;
    for id in ["1", "2"] {
        writer.save(counter(id, 1)).await?;
        stub.expect(&[id]).await.accept();
    }
    assert_eq!(writer.close().await?.succeeded(), 2);
    Ok(())
}

#[tokio::test]
async fn pushes_back_on_its_producer() -> Result<()> {
    let (es, mut stub) = Stub::start();
    let writer = Arc::new(es.bulk_writer().batch_size(5).concurrency(1).build()?);
    let shared = writer.clone();
    let producer = tokio::spawn(async move {
        for id in 0.. {
            shared.save(counter(id, 1)).await.unwrap();
        }
    });
    let _stalled = stub.next().await;
    stub.expect_none().await;
    assert_eq!(
        writer.pending(),
        15,
        "one batch in flight, one waiting, one queue"
    );
    producer.abort();
    Ok(())
}

#[tokio::test]
async fn failures_outlive_a_cancelled_flush_and_bound_the_input() -> Result<()> {
    let (es, mut stub) = Stub::start();
    let writer = es.bulk_writer().max_failures(1).build()?;
    writer.insert(counter(1, 1)).await?;
    assert!(writer.flush().now_or_never().is_none());
    stub.next().await.answer(&[409]);
    stub.expect_none().await;
    assert_eq!(
        writer.save(counter(2, 1)).await.unwrap_err().kind(),
        ErrorKind::Bulk
    );

    let report = failed(writer.flush().await);
    writer.resend(&report.failures()[0]).await?;
    stub.serve(Call::accept);
    assert_eq!(writer.close().await?.succeeded(), 1);
    Ok(())
}

#[tokio::test]
async fn a_panic_in_a_callback_is_reported() -> Result<()> {
    let (es, stub) = Stub::start();
    stub.serve(Call::accept);
    let writer = es
        .bulk_writer()
        .on_progress(|_| panic!("a faulty callback"))
        .build()?;
    writer.save(counter(1, 1)).await?;
    assert!(
        writer
            .flush()
            .await
            .unwrap_err()
            .to_string()
            .contains("panicked")
    );
    assert_eq!(
        writer.save(counter(2, 1)).await.unwrap_err().kind(),
        ErrorKind::External
    );
    Ok(())
}

#[test]
fn needs_a_runtime() {
    let (es, _) = Stub::start();
    assert_eq!(
        es.bulk_writer().build().unwrap_err().kind(),
        ErrorKind::Config
    );
}

/// The fields of each warning and error.
#[derive(Clone, Default)]
struct Warnings(Arc<Mutex<String>>);

impl tracing::Subscriber for Warnings {
    fn enabled(&self, metadata: &tracing::Metadata<'_>) -> bool {
        metadata.is_event() && *metadata.level() <= tracing::Level::WARN
    }
    fn event(&self, event: &tracing::Event<'_>) {
        let mut text = self.0.lock().unwrap();
        event.record(&mut |field: &tracing::field::Field, value: &dyn Debug| {
            write!(text, "{field}={value:?} ").unwrap()
        });
    }
    fn new_span(&self, _: &tracing::span::Attributes<'_>) -> tracing::Id {
        tracing::Id::from_u64(1)
    }
    fn record(&self, _: &tracing::Id, _: &tracing::span::Record<'_>) {}
    fn record_follows_from(&self, _: &tracing::Id, _: &tracing::Id) {}
    fn enter(&self, _: &tracing::Id) {}
    fn exit(&self, _: &tracing::Id) {}
}

#[tokio::test]
async fn a_dropped_writer_logs_what_was_pending_and_what_then_failed() -> Result<()> {
    let warnings = Warnings::default();
    // A lone subscriber would let another thread switch the call sites off.
    let _other = tracing::Dispatch::new(Warnings::default());
    let _active = tracing::subscriber::set_default(warnings.clone());
    let (es, mut stub) = Stub::start();
    let writer = es.bulk_writer().build()?;
    writer.save(counter(1, 1)).await?;
    writer.insert(counter(2, 1)).await?;
    drop(writer);
    stub.expect(&["1", "2"]).await.answer(&[201, 409]);
    stub.expect_none().await;
    let log = warnings.0.lock().unwrap();
    for part in [
        "dropped without `close`",
        "pending=2",
        "failed=1",
        r#"on id \"2\""#,
    ] {
        assert!(log.contains(part), "{log}");
    }
    Ok(())
}
