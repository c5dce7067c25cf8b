//! Writes through the pattern while one of its indexes is being moved.

use esodm::Result;
use esodm::http::Method;
use esodm::prelude::*;
use esodm_testkit::TestClient;

use super::faults::{Choice, has, interleave, is_block, is_bulk};
use super::for_each_run;
use super::logs::{Log, Run, Table, log, set_block};

for_each_run!(
    repair_deletes_nothing,
    sync_deletes_nothing_else,
    calls_by_id_work_during_the_copy,
    calls_by_id_work_before_the_block,
    coalesced_calls_work,
    bulk_calls_work,
);

async fn during(
    es: &Client,
    (run, table): (Run, &Table),
    moment: Choice,
    writes: impl Future<Output = Result<()>>,
) -> Result<()> {
    let writes = async {
        writes.await?;
        table.assert_is_indexed(es).await
    };
    interleave(es, moment, async |es| run.start(es).await, writes).await?;
    table.assert_is_indexed(es).await?;
    table.assert_is_settled(es).await
}

async fn repair_deletes_nothing(es: &Client, run: Run, table: Table) -> Result<()> {
    let repair = async {
        let report = table.indexer().repair(es).await?;
        assert!(report.found.is_clean(), "{report}");
        Ok(())
    };
    during(es, (run, &table), is_block, repair).await
}

async fn sync_deletes_nothing_else(es: &Client, run: Run, table: Table) -> Result<()> {
    let sync = async {
        let ids = [3, table.set(log(4, "a", 40)).id, table.remove(5)];
        let report = table.indexer().sync(es, ids).await?;
        assert_eq!(report.deleted, 1, "{report}");
        Ok(())
    };
    during(es, (run, &table), is_block, sync).await
}

async fn calls_by_id(es: &Client, table: &Table) -> Result<()> {
    assert!(Log::delete_by_id(es, table.remove(1)).await?);
    assert_eq!(Log::get(es, 1).await?, None);
    table.set(Log::modify(es, 2, |log| log.count = 20).await?);
    Log::update(es, 3, [Log::fields().count.set(30)]).await?;
    table.set(log(3, "a", 30));
    table.set(log(10, "a", 100)).insert(es).await?;
    Ok(())
}

async fn calls_by_id_work_during_the_copy(es: &Client, run: Run, table: Table) -> Result<()> {
    during(es, (run, &table), is_bulk, calls_by_id(es, &table)).await
}

async fn calls_by_id_work_before_the_block(es: &Client, run: Run, table: Table) -> Result<()> {
    during(es, (run, &table), is_block, calls_by_id(es, &table)).await
}

async fn coalesced_calls_work(es: &Client, run: Run, table: Table) -> Result<()> {
    let shared = &es.with_coalescing();
    let call = async |id: i64| -> Result<()> {
        match id % 3 {
            0 => assert!(Log::delete_by_id(shared, table.remove(id)).await?),
            1 => _ = table.set(Log::modify(shared, id, |log| log.count = 7).await?),
            _ => _ = table.set(log(id, "a", 8)).save(shared).await?,
        }
        Ok(())
    };
    let calls = async {
        let calls = futures_util::future::try_join_all((0..9).map(call));
        calls.await.map(drop)
    };
    during(es, (run, &table), is_block, calls).await
}

async fn bulk_calls_work(es: &Client, run: Run, table: Table) -> Result<()> {
    let calls = async {
        Log::save_all(es, [1, 10].map(|id| table.set(log(id, "a", 7)))).await?;
        let patched = table.set(log(2, "a", 20));
        Log::update_all(es, [(&patched, [Log::fields().count.set(20)])]).await?;
        let report = Log::delete_all(es, [&log(table.remove(3), "a", 0)]).await?;
        assert_eq!(report.deleted(), 1);
        Ok(())
    };
    during(es, (run, &table), is_block, calls).await
}

#[esodm_testkit::test]
async fn a_delete_by_query_that_met_a_block_has_no_conflict_with_itself(
    es: TestClient,
) -> Result<()> {
    Log::init(&es).await?;
    Log::save_all(&es, [log(1, "a", 0), log(2, "b", 0)]).await?;
    es.request(Method::PUT, format!("/{}logs-*/_settings", es.prefix()))
        .body(r#"{"index.refresh_interval":-1}"#)
        .await?;
    set_block(&es, "logs-a", true).await?;

    let report = interleave(
        &es.with_refresh_policy(esodm::Refresh::No),
        |request| has(request, "/_refresh"),
        async |es| Log::all().delete(es).await,
        set_block(&es, "logs-a", false),
    )
    .await?;
    assert_eq!((report.deleted(), report.conflicts()), (2, 0));
    assert_eq!(Log::get_many(&es, [1, 2]).await?, [None, None]);
    Ok(())
}
