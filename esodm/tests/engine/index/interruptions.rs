use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use esodm::Result;
use esodm::index::{MigrationReport, Outcome};
use esodm::prelude::*;
use esodm_testkit::{Fault, TestClient};
use serde_json::json;
use tokio::sync::watch;
use tokio::task::JoinHandle;

use super::support::*;
use crate::intercept::intercept;

/// A run that stopped before one of its changes, and sends nothing more until it is resumed.
struct Stalled {
    task: JoinHandle<Result<MigrationReport>>,
    is_stalled: watch::Sender<bool>,
}

impl Stalled {
    /// `None` if the run ended before `is_due` chose one of its changes. Reads leave no trace, so
    /// stopping before each change covers every state.
    async fn start<Run>(
        es: &Client,
        is_due: impl Fn(usize, &str) -> bool + Send + Sync + 'static,
        run: impl FnOnce(&Client) -> Run,
    ) -> Result<Option<Self>>
    where
        Run: IntoFuture<Output = Result<MigrationReport>, IntoFuture: Send + 'static>,
    {
        let (is_stalled, mut watcher) = watch::channel(false);
        let (switch, changes) = (is_stalled.clone(), AtomicUsize::new(0));
        let es = intercept(es, move |request| {
            let (method, path) = (request.method().as_str(), request.uri().path());
            if is_change(method, path) && is_due(changes.fetch_add(1, Ordering::SeqCst), path) {
                switch.send_replace(true);
            }
            // Snapshots are released, to spare the node that other tests share.
            let is_exempt = method == "DELETE" && !is_change(method, path);
            let mut watcher = switch.subscribe();
            Box::pin(async move {
                _ = watcher
                    .wait_for(|is_stalled| is_exempt || !is_stalled)
                    .await
            })
        });
        let mut task = tokio::spawn(run(&es).into_future());
        tokio::select! {
            _ = watcher.wait_for(|is_stalled| *is_stalled) => {}
            outcome = &mut task => return outcome.unwrap().map(|_| None),
        }
        Ok(Some(Self { task, is_stalled }))
    }

    fn kill(self) {
        self.task.abort();
    }

    async fn resume(self) -> Result<MigrationReport> {
        self.is_stalled.send_replace(false);
        self.task.await.unwrap()
    }
}

/// Writes and deletes as a client that does not wait, and notes what was acknowledged.
async fn try_writes(es: &Client, expected: &mut Contents, count: i64) -> Result<bool> {
    let es = es.with_write_block_wait(Duration::ZERO);
    if let Err(error) = old(0, count).save(&es).await {
        assert_eq!(error.kind(), ErrorKind::Blocked, "{error}");
        assert!(
            error
                .to_string()
                .contains("run `migrate` again or `rollback`"),
            "{error}"
        );
        return Ok(false);
    }
    expected.insert("0".into(), count);
    let (id, _) = expected.pop_last().unwrap();
    Old::delete_by_id(&es, &id).await
}

async fn assert_settled(es: &Client, expected: &mut Contents, step: usize) -> Result<()> {
    assert!(
        try_writes(es, expected, 300).await?,
        "writes are blocked after step {step}"
    );
    assert_eq!(contents(es).await?, *expected, "after step {step}");
    assert_eq!(
        New::index_status(es).await?.migration,
        None,
        "after step {step}"
    );
    New::drop_index(es).await?;
    assert_eq!(indexes(es, "*").await?, [""; 0], "after step {step}");
    Ok(())
}

/// Calls `check` for a migration that is stalled at each step in turn.
async fn at_each_step(
    es: &Client,
    is_plain: bool,
    check: impl AsyncFn(&Client, Stalled, &mut Contents) -> Result<()>,
) -> Result<()> {
    for step in 0.. {
        let es = &es.with_prefix(format!("{step}-"));
        if is_plain {
            put(es, "items", old_index()).await?;
        }
        let mut expected = seed(es, 6).await?;
        let Some(run) = Stalled::start(es, move |change, _| change == step, New::migrate).await?
        else {
            assert!(step >= 10, "a migration has only {step} steps");
            break;
        };
        try_writes(es, &mut expected, 100).await?;
        assert_eq!(contents(es).await?, expected, "at step {step}");
        check(es, run, &mut expected).await?;
        assert!(New::plan(es).await?.is_empty(), "after step {step}");
        assert_settled(es, &mut expected, step).await?;
    }
    Ok(())
}

async fn kill_and_run_again(es: &Client, run: Stalled, _: &mut Contents) -> Result<()> {
    run.kill();
    New::migrate(es)
        .take_over_after(Duration::ZERO)
        .await
        .map(drop)
}

#[esodm_testkit::test]
async fn a_migrator_killed_at_any_step_is_succeeded(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    at_each_step(&es, false, kill_and_run_again).await
}

#[esodm_testkit::test]
async fn a_migrator_of_a_plain_index_killed_at_any_step_is_succeeded(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    at_each_step(&es, true, kill_and_run_again).await
}

#[esodm_testkit::test]
async fn a_migrator_paused_at_any_step_does_no_harm_when_it_wakes(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    at_each_step(&es, false, async |es, run, expected| {
        let successor = New::migrate(es).take_over_after(Duration::ZERO).await?;
        assert!(try_writes(es, expected, 200).await?);
        match run.resume().await {
            // It was paused before its lock, or after its swap.
            Ok(report) => assert_eq!(
                HashSet::from([report.outcome, successor.outcome]),
                HashSet::from([Outcome::Swapped, Outcome::Unchanged])
            ),
            Err(error) => assert!(
                error.to_string().contains("another one took over"),
                "{error:?}"
            ),
        }
        assert_eq!(contents(es).await?, *expected);
        Ok(())
    })
    .await
}

#[esodm_testkit::test]
async fn a_rollback_killed_at_any_step_is_taken_up_again(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    for step in 0.. {
        let es = &es.with_prefix(format!("{step}-"));
        let mut expected = seed(es, 6).await?;
        New::migrate(es).await?;
        try_writes(es, &mut expected, 100).await?;
        let Some(run) = Stalled::start(es, move |change, _| change == step, New::rollback).await?
        else {
            assert!(step >= 8, "a rollback has only {step} steps");
            break;
        };
        run.kill();
        try_writes(es, &mut expected, 200).await?;
        if Old::plan(es).await?.is_empty() {
            // It was killed after its swap.
            Old::init(es).await?;
        // A lock alone does not say what its run was for, so it is only removed.
        } else if New::rollback(es)
            .take_over_after(Duration::ZERO)
            .await?
            .outcome
            == Outcome::Undone
        {
            assert_eq!(step, 1);
            New::rollback(es).await?;
        }
        assert!(Old::plan(es).await?.is_empty(), "after step {step}");
        assert_settled(es, &mut expected, step).await?;
    }
    Ok(())
}

#[esodm_testkit::test]
async fn rollback_lifts_the_block_of_a_killed_migrator(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let mut expected = seed(&es, 6).await?;
    let run = Stalled::start(&es, |_, path| path.ends_with("_mapping"), New::migrate).await?;
    run.unwrap().kill();
    assert!(!try_writes(&es, &mut expected, 100).await?);
    assert!(New::index_status(&es).await?.migration.is_some());

    let report = New::rollback(&es)
        .take_over_after(Duration::from_millis(200))
        .await?;
    assert_eq!(report.outcome, Outcome::Undone);
    assert_eq!(indexes(&es, "*").await?, ["items-000001"]);
    assert_settled(&es, &mut expected, 0).await
}

#[esodm_testkit::test]
async fn a_cancelled_migration_lifts_its_own_block(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 2).await?;
    let run = Stalled::start(&es, |_, path| path.ends_with("_mapping"), New::migrate)
        .await?
        .unwrap();
    run.task.abort();
    assert!(run.task.await.unwrap_err().is_cancelled());
    run.is_stalled.send_replace(false);
    old(0, 100).save(&es).await?;
    assert!(Old::plan(&es).await?.is_empty());
    Ok(())
}

#[esodm_testkit::test]
async fn a_block_lifted_by_hand_stops_the_swap(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let mut expected = seed(&es, 6).await?;
    let late = before(&es, "_block", |es| async move {
        old(1, 1).save(&es).await.map(drop)
    });
    let is_blocked = std::sync::atomic::AtomicBool::new(false);
    let is_due = move |_, path: &str| is_blocked.swap(path.contains("_block"), Ordering::SeqCst);
    let run = Stalled::start(&late, is_due, New::migrate).await?.unwrap();
    put(
        &es,
        "items/_settings",
        json!({ "index.blocks.write": false }),
    )
    .await?;
    assert!(try_writes(&es, &mut expected, 100).await?);

    let error = run.resume().await.unwrap_err();
    assert!(
        error.to_string().contains("lifted the write block"),
        "{error}"
    );
    assert_settled(&es, &mut expected, 0).await
}

#[esodm_testkit::test]
async fn lost_replies_and_a_busy_engine_do_not_stop_it(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let mut expected = seed(&es, 6).await?;
    let swap = es.inject(
        Fault::drop_reply()
            .when(|request| request.body().contains("esodm-retired"))
            .times(1),
    );
    let creation = Fault::drop_reply()
        .when(|request| request.method() == "PUT" && request.path().ends_with("items-000002"));
    let lock = Fault::drop_reply()
        .when(|request| request.method() == "PUT" && request.path().contains("esodm-lock-"));
    let others = [
        creation,
        lock,
        Fault::status(413).on("_bulk"),
        Fault::status(429).on("_bulk"),
    ]
    .map(|fault| es.inject(fault.times(1)));

    assert_eq!(New::migrate(&es).await?.outcome, Outcome::Swapped);
    assert!(
        others
            .iter()
            .chain([&swap])
            .all(|fault| fault.strikes() == 1)
    );
    assert_settled(&es, &mut expected, 0).await
}
