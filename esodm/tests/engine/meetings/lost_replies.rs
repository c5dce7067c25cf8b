//! The engine carries out a step of a run, and the reply never comes.

use esodm::Result;
use esodm::index::Outcome;
use esodm::prelude::*;
use esodm_testkit::TestClient;

use super::faults::{is_block, is_swap, lose_reply};
use super::for_each_run;
use super::logs::{Log, Run, Table, indexes, member};

for_each_run!(
    repair_after_a_lost_swap_deletes_nothing,
    starting_up_after_a_lost_swap_doubles_nothing,
    a_delete_after_a_lost_swap_holds,
    a_lost_block_does_not_stop_the_run,
);

async fn lose_the_swap(es: &Client, run: Run) -> Result<()> {
    let report = run.start(&lose_reply(es, is_swap)).await?;
    assert_eq!(report.outcome, Outcome::Swapped);
    Ok(())
}

async fn repair_after_a_lost_swap_deletes_nothing(
    es: &Client,
    run: Run,
    table: Table,
) -> Result<()> {
    lose_the_swap(es, run).await?;
    let report = table.indexer().repair(es).await?;
    table.assert_is_indexed(es).await?;
    assert!(report.found.is_clean(), "{report}");
    Ok(())
}

async fn starting_up_after_a_lost_swap_doubles_nothing(
    es: &Client,
    run: Run,
    table: Table,
) -> Result<()> {
    lose_the_swap(es, run).await?;
    Log::migrate(&member(es)).await?;
    Log::init(es).await?;
    assert_eq!(Log::all().count(es).await?, 10);
    table.assert_is_indexed(es).await?;
    table.assert_is_settled(es).await
}

async fn a_delete_after_a_lost_swap_holds(es: &Client, run: Run, table: Table) -> Result<()> {
    lose_the_swap(es, run).await?;
    table.rows()[3].delete(es).await?;
    assert_eq!(Log::get(es, table.remove(3)).await?, None);
    assert!(Log::delete_by_id(es, table.remove(4)).await?);
    table.assert_is_indexed(es).await
}

async fn a_lost_block_does_not_stop_the_run(es: &Client, run: Run, table: Table) -> Result<()> {
    run.start(&lose_reply(es, is_block)).await?;
    table.assert_is_settled(es).await
}

#[esodm_testkit::test]
async fn a_lost_clone_does_not_stop_the_migration(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let table = Table::seed(&es).await?;
    let lossy = lose_reply(&es, |request| request.uri().path().contains("/_clone/"));
    Run::FirstMigration.start(&lossy).await?;
    table.assert_is_indexed(&es).await?;
    // The clone is whole.
    Run::Rollback.start(&es).await?;
    table.assert_is_settled(&es).await
}

#[esodm_testkit::test]
async fn a_lost_prune_reports_what_it_deleted(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let table = Run::SecondMigration.prepare(&es).await?;
    let retired = Log::prune(&es).dry_run().await?;
    assert_eq!(retired.indexes.len(), 1);
    assert_eq!(Log::prune(&lose_reply(&es, is_swap)).await?, retired);
    assert_eq!(indexes(&es).await?.len(), 1);
    table.assert_is_indexed(&es).await
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "events", data_stream)]
struct Event {
    #[serde(rename = "@timestamp")]
    at: chrono::DateTime<chrono::Utc>,
}

#[esodm_testkit::test]
async fn a_data_stream_rolls_over_once(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Event::init(&es).await?;
    // Once with an empty write index, which no condition on its documents tells from the next.
    for backing_indexes in [2, 3] {
        let lossy = lose_reply(&es, |request| request.uri().path().contains("/_rollover"));
        let report = Event::migrate(&lossy).force().await?;
        assert_eq!(report.outcome, Outcome::RolledOver);
        let status = Event::index_status(&es).await?;
        assert_eq!(status.indexes.len(), backing_indexes);
        let at = chrono::DateTime::UNIX_EPOCH;
        Event { at }.save(&es).await?;
    }
    Ok(())
}
