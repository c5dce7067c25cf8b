//! `save_all` and its kin on a real engine.

use esodm::http::Method;
use esodm::prelude::*;
use esodm::{Refresh, Result};
use esodm_testkit::{Fault, TestClient};
use serde_json::json;

use super::models::{Counter, Memo, counter, counters, failed, kinds, memo};
use crate::deadline::eventually;

#[esodm_testkit::test]
async fn saves_updates_and_deletes_in_batches(es: TestClient) -> Result<()> {
    let saved = Counter::save_all(&es, counters(0..250))
        .batch_size(100)
        .await?;
    assert_eq!((saved.created(), saved.requests()), (250, 3));

    let f = Counter::fields();
    let updates = (0..10).map(|id| (id.to_string(), [f.label.set("low")]));
    assert_eq!(Counter::update_all(&es, updates).await?.updated(), 10);
    let low = Counter::filter(f.label.eq("low")).stream(&es);
    assert_eq!(Counter::delete_all(&es, low).await?.deleted(), 10);

    let deleted = Counter::delete_all(&es, ["9", "10"]).await?;
    assert_eq!((deleted.not_found(), deleted.deleted()), (1, 1));
    assert_eq!(Counter::all().count(&es).await?, 239);

    let copy = es.with_index::<Counter>("copy");
    assert_eq!(
        Counter::save_all(&copy, Counter::all().stream(&es))
            .await?
            .created(),
        239
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_document_that_the_engine_refuses_fails_alone(es: TestClient) -> Result<()> {
    let index = json!({"mappings": {"properties": {"count": {"type": "integer"}}}});
    es.request(Method::PUT, "/")
        .index("memos")
        .json(&index)
        .await?;
    let error = Memo::save_all(&es, [memo("1"), memo("x")])
        .await
        .unwrap_err();
    assert!(
        error
            .to_string()
            .starts_with("1 of 2 bulk operations failed"),
        "{error}"
    );

    let report = failed(Err(error));
    let [failure] = report.failures() else {
        panic!("{report:?}")
    };
    assert_eq!(
        (failure.position(), failure.error().status()),
        (1, Some(400))
    );
    assert!(failure.id().is_some() && failure.index().unwrap().ends_with("memos"));
    assert!(failure.error().reason().unwrap().contains("count"));
    assert_eq!(failure.body(), Some(r#"{"count":"x"}"#));
    assert_eq!(
        (failure.document(), failure.document::<Counter>()),
        (Some(memo("x")), None)
    );
    assert_eq!(Memo::all().fetch_all(&es).await?, [memo("1")]);
    Ok(())
}

#[esodm_testkit::test]
async fn invalid_operations_fail_alone_and_can_be_mended(es: TestClient) -> Result<()> {
    let documents = [
        counter(1, -1),
        counter(2, 2),
        counter("", 3),
        counter("x".repeat(513), 4),
    ];
    let report = failed(Counter::save_all(&es, documents).await);
    assert_eq!(
        kinds(&report),
        [0, 2, 3].map(|at| (at, ErrorKind::Validation))
    );
    assert!(report.failures()[0].error().violations().is_some());
    assert_eq!(report.failures()[0].document(), Some(counter(1, -1)));
    assert_eq!(failed(es.resend(report.failures()).await).failed(), 3);

    let f = Counter::fields();
    let updates = [
        ("2", [f.count.set(-1)]),
        ("absent", [f.count.set(1)]),
        ("2", [f.count.set(5)]),
    ];
    let report = failed(Counter::update_all(&es, updates).await);
    assert_eq!(
        kinds(&report),
        [(0, ErrorKind::Validation), (1, ErrorKind::NotFound)]
    );
    assert_eq!(
        kinds(&failed(Counter::delete_all(&es, [""]).await)),
        [(0, ErrorKind::Validation)]
    );
    assert_eq!(Counter::all().fetch_all(&es).await?, [counter(2, 5)]);
    Ok(())
}

#[esodm_testkit::test]
async fn an_update_clears_one_field_and_leaves_the_rest(es: TestClient) -> Result<()> {
    let labelled = Counter {
        label: Some("a".into()),
        ..counter(1, 1)
    };
    Counter::save_all(&es, [labelled]).await?;
    Counter::update_all(&es, [("1", [Counter::fields().label.clear()])]).await?;
    assert_eq!(Counter::get(&es, "1").await?, Some(counter(1, 1)));
    Ok(())
}

#[esodm_testkit::test]
async fn inserts_and_upserts_respect_what_exists(es: TestClient) -> Result<()> {
    Counter::save_all(&es, [counter(1, 1)]).await?;
    let report = failed(Counter::insert_all(&es, [counter(1, 7), counter(2, 2)]).await);
    assert_eq!(kinds(&report), [(0, ErrorKind::Conflict)]);
    assert_eq!(
        es.resend(report.failures())
            .skip_conflicts()
            .await?
            .skipped(),
        1
    );

    let upserts =
        [counter(2, 0), counter(3, 3)].map(|one| (one, [Counter::fields().count.set(20)]));
    let report = Counter::upsert_all(&es, upserts).await?;
    assert_eq!((report.updated(), report.created()), (1, 1));
    let stored = Counter::get_many(&es, ["1", "2", "3"]).await?;
    assert_eq!(
        stored,
        [counter(1, 1), counter(2, 20), counter(3, 3)].map(Some)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn any_text_is_an_id_or_a_value(es: TestClient) -> Result<()> {
    let ids = [
        "..",
        "*",
        "a,b/c",
        "line\nbreak",
        "é\u{2028}\\",
        "\"}}\n{\"delete\":{\"_id\":\"*",
    ];
    let documents = ids.map(|id| Counter {
        label: Some(id.into()),
        ..counter(id, 1)
    });
    Counter::save_all(&es, &documents).await?;
    assert_eq!(
        Counter::get_many(&es, ids).await?,
        documents.clone().map(Some)
    );

    let conflicts = failed(Counter::insert_all(&es, &documents).await);
    assert_eq!(
        Vec::from_iter(conflicts.failures().iter().flat_map(|failure| failure.id())),
        ids
    );
    assert_eq!(Counter::delete_all(&es, ids).await?.deleted(), 6);
    Ok(())
}

#[esodm_testkit::test]
async fn a_lost_reply_leaves_one_copy(es: TestClient) -> Result<()> {
    for write in [
        Memo::save_all(&es, [memo("saved")]),
        Memo::insert_all(&es, [memo("inserted")]),
    ] {
        let fault = es.inject(Fault::drop_reply().on("_bulk").times(1));
        assert_eq!((write.await?.succeeded(), fault.strikes()), (1, 1));
    }
    assert_eq!(Memo::all().count(&es).await?, 2);
    Ok(())
}

#[esodm_testkit::test]
async fn a_delayed_write_is_not_overtaken(es: TestClient) -> Result<()> {
    es.inject(
        Fault::delay(std::time::Duration::from_millis(200))
            .on("_bulk")
            .times(1),
    );
    Counter::save_all(&es, [counter(1, 1), counter(1, 2)])
        .batch_size(1)
        .concurrency(2)
        .await?;
    assert_eq!(Counter::get(&es, "1").await?, Some(counter(1, 2)));
    Ok(())
}

#[esodm_testkit::test]
async fn a_missing_index_is_not_created(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let external = esodm::bulk::Key::new("1").external_version(5);
    for write in [
        Counter::save_all(&es, counters(0..1)),
        Counter::upsert_all(&es, [(counter(1, 1), [Counter::fields().count.set(1)])]),
        Counter::delete_all(&es, ["1"]),
        Counter::delete_all(&es, [external]),
    ] {
        let report = failed(write.await);
        assert_eq!(kinds(&report), [(0, ErrorKind::IndexNotFound)]);
        assert!(report.failures()[0].to_string().contains("Counter::init"));
    }
    assert!(!es.index_of::<Counter>().exists().await?);
    Ok(())
}

#[esodm_testkit::test]
async fn a_write_block_is_waited_out(es: TestClient) -> Result<()> {
    Counter::init(&es).await?;
    let block = |on| {
        es.request(Method::PUT, "/")
            .index("counters")
            .path("_settings")
            .json(&json!({"index.blocks.write": on}))
    };
    block(true).await?;
    let (sent, mut attempts) = tokio::sync::mpsc::unbounded_channel();
    let observed = es.with_observer(move |event| {
        if event.operation() == "bulk" {
            _ = sent.send(());
        }
    });
    let write = Counter::save_all(&observed, counters(0..3))
        .max_retries(0)
        .refresh_policy(Refresh::No);
    let lift = async {
        eventually("the first attempt", attempts.recv()).await;
        block(false).await
    };
    let (report, _) = tokio::try_join!(write.into_future(), lift)?;
    assert!(report.created() == 3 && report.retries() > 0, "{report:?}");
    Ok(())
}

#[esodm_testkit::test]
async fn the_engine_looks_up_the_pipeline(es: TestClient) -> Result<()> {
    let write = Counter::save_all(&es, counters(0..1)).pipeline("no such pipeline");
    let report = failed(write.await);
    let reason = report.failures()[0].error().reason().unwrap();
    assert!(reason.contains("[no such pipeline]"), "{reason}");
    Ok(())
}

mod with_modules {
    use esodm::Script;

    use super::*;

    #[esodm_testkit::test]
    async fn scripts_and_increments_apply_once_each(es: TestClient) -> Result<()> {
        let f = Counter::fields();
        Counter::upsert_all(&es, (0..4).map(|_| (counter(1, 1), [f.count.increment(1)]))).await?;
        let double = Script::new("ctx._source.count *= params.by").param("by", 2);
        let report =
            failed(Counter::update_all(&es, [("1", Script::new("}")), ("1", double)]).await);
        assert_eq!(kinds(&report), [(0, ErrorKind::BadRequest)]);

        let report = failed(Counter::update_all(&es, [("1", [f.count.decrement(100)])]).await);
        assert_eq!(kinds(&report), [(0, ErrorKind::Validation)]);

        es.inject(Fault::drop_reply().on("_bulk").times(1));
        let report = failed(Counter::update_all(&es, [("1", [f.count.increment(1)])]).await);
        assert_eq!(kinds(&report), [(0, ErrorKind::OutcomeUnknown)]);
        assert_eq!(Counter::get(&es, "1").await?, Some(counter(1, 9)));
        Ok(())
    }
}
