//! A process ends while its run holds writes. The next call that meets the block lifts it.

use std::time::Duration;

use esodm::prelude::*;
use esodm::{Refresh, Result};
use esodm_testkit::TestClient;

use super::faults::{Moment, has, is_block, is_bulk, is_swap, kill, refuse};
use super::for_each_run;
use super::logs::{Log, Run, Table, log, member, set_block};

const SILENCE: Duration = Duration::from_millis(200);

for_each_run!(a_save_lifts_the_block, init_lifts_the_block);

/// Kills the run before its swap, and gives a client that soon takes it for dead.
async fn after_a_kill(es: &Client, run: Run) -> Client {
    kill(es, Moment::Before(is_swap), async |es| run.start(es).await).await;
    es.with_take_over_after(SILENCE)
        .with_write_block_wait(Duration::from_secs(20))
}

async fn a_save_lifts_the_block(es: &Client, run: Run, table: Table) -> Result<()> {
    let es = &after_a_kill(es, run).await;
    table.set(log(1, "a", 10)).save(es).await?;
    table.assert_is_indexed(es).await?;
    table.assert_is_settled(es).await
}

async fn init_lifts_the_block(es: &Client, run: Run, table: Table) -> Result<()> {
    let es = &after_a_kill(es, run).await;
    Log::init(es).await?;
    table.assert_is_settled(es).await
}

/// Checks that `call` lifts the block that a first migration left.
async fn lifts(
    es: TestClient,
    call: impl AsyncFnOnce(&Client, &Table) -> Result<()>,
) -> Result<()> {
    let es = es.without_auto_init();
    let table = Table::seed(&es).await?;
    call(&after_a_kill(&es, Run::FirstMigration).await, &table).await?;
    table.assert_is_indexed(&es).await?;
    table.assert_is_settled(&es).await
}

#[esodm_testkit::test]
async fn a_bulk_write_lifts_the_block(es: TestClient) -> Result<()> {
    lifts(es, async |es, table| {
        let logs = (5..15).map(|id| table.set(log(id, "a", 7)));
        Log::save_all(es, logs).await.map(drop)
    })
    .await
}

#[esodm_testkit::test]
async fn coalesced_writes_lift_the_block(es: TestClient) -> Result<()> {
    lifts(es, async |es, table| {
        let shared = es.with_coalescing();
        let save = async |id| table.set(log(id, "a", 7)).save(&shared).await;
        let saves = futures_util::future::try_join_all((5..15).map(save));
        saves.await.map(drop)
    })
    .await
}

#[esodm_testkit::test]
async fn writes_by_id_that_race_lift_the_block(es: TestClient) -> Result<()> {
    lifts(es, async |es, table| {
        let (_, modified, was_there) = tokio::try_join!(
            Log::update(es, 1, [Log::fields().count.set(10)]).into_future(),
            Log::modify(es, 2, |log| log.count += 20).into_future(),
            Log::delete_by_id(es, table.remove(3)).into_future(),
        )?;
        assert!(was_there);
        assert_eq!(modified, table.set(log(2, "a", 20)));
        table.set(log(1, "a", 10));
        Ok(())
    })
    .await
}

#[esodm_testkit::test]
async fn a_sync_lifts_the_block(es: TestClient) -> Result<()> {
    lifts(es, async |es, table| {
        let ids = [table.set(log(1, "a", 10)).id, table.remove(2)];
        table.indexer().sync(es, ids).await.map(drop)
    })
    .await
}

#[esodm_testkit::test]
async fn migrating_the_index_lifts_the_block(es: TestClient) -> Result<()> {
    lifts(es, async |es, _| Log::migrate(&member(es)).await.map(drop)).await
}

#[esodm_testkit::test]
async fn migrating_the_pattern_lifts_the_block(es: TestClient) -> Result<()> {
    lifts(es, async |es, _| Log::migrate(es).await.map(drop)).await
}

#[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "notes")]
struct Note {
    #[es(id)]
    id: i64,
}

#[esodm_testkit::test]
async fn a_program_that_restarts_with_default_settings_can_save(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Note::init(&es).await?;
    Note { id: 1 }.save(&es).await?;
    let migrate = async |es: &Client| Note::migrate(es).force().await;
    kill(&es, Moment::Before(is_swap), migrate).await;

    let restarted = Client::builder().url(es.url()).prefix(es.prefix());
    let restarted = restarted.build()?.with_refresh_policy(Refresh::Immediate);
    Note::init(&restarted).await?;
    Note { id: 2 }.save(&restarted).await?;
    assert_eq!(Note::all().count(&restarted).await?, 2);
    assert_eq!(Note::index_status(&restarted).await?.migration, None);
    Ok(())
}

#[esodm_testkit::test]
async fn an_operators_block_is_never_lifted(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let table = Table::seed(&es).await?;
    set_block(&es, "logs-a", true).await?;
    let writer = es
        .with_take_over_after(Duration::ZERO)
        .with_write_block_wait(Duration::from_secs(1));
    for has_dead_run in [false, true] {
        if has_dead_run {
            let migrate = async |es: &Client| Run::FirstMigration.start(es).await;
            kill(&es, Moment::After(is_block), migrate).await;
        }
        Log::init(&writer).await?;
        let error = log(1, "a", 10).save(&writer).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Blocked, "{error}");
    }
    table.assert_is_indexed(&es).await
}

#[esodm_testkit::test]
async fn a_block_set_after_a_run_died_is_never_lifted(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let table = Table::seed(&es).await?;
    let migrate = async |es: &Client| Run::FirstMigration.start(es).await;
    kill(&es, Moment::Before(is_bulk), migrate).await;
    set_block(&es, "logs-a", true).await?;
    let writer = es
        .with_take_over_after(SILENCE)
        .with_write_block_wait(Duration::ZERO);
    Log::init(&writer).await?;
    assert_eq!(Log::index_status(&member(&es)).await?.migration, None);
    let error = log(1, "a", 10).save(&writer).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Blocked, "{error}");
    table.assert_is_indexed(&es).await
}

/// Checks that a write through `writer` leaves a silent run its block.
async fn assert_is_left_alone(es: &Client, writer: &Client) -> Result<()> {
    let writer = writer
        .with_take_over_after(SILENCE)
        .with_write_block_wait(Duration::from_secs(3));
    let error = log(1, "a", 10).save(&writer).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Blocked, "{error}");
    assert!(Log::index_status(&member(es)).await?.migration.is_some());
    Ok(())
}

#[esodm_testkit::test]
async fn a_run_is_allowed_the_silence_that_it_asked_for(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let table = Table::seed(&es).await?;
    let slow = async |es: &Client| {
        Log::migrate(&member(es))
            .take_over_after(Duration::MAX)
            .await
    };
    kill(&es, Moment::Before(is_swap), slow).await;
    Log::init(&es.with_take_over_after(SILENCE)).await?;
    assert_is_left_alone(&es, &es).await?;
    Log::migrate(&member(&es)).take_over_after(SILENCE).await?;
    table.assert_is_settled(&es).await
}

#[esodm_testkit::test]
async fn a_heartbeat_that_cannot_be_read_is_no_silence(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Table::seed(&es).await?;
    after_a_kill(&es, Run::FirstMigration).await;
    let busy = refuse(
        &es,
        |request| has(request, "/heartbeat"),
        429,
        "rejected_execution_exception",
    );
    assert_is_left_alone(&es, &busy).await
}
