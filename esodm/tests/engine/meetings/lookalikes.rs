//! An index is not another's generation just because its name looks like one.

use esodm::Result;
use esodm::prelude::*;
use esodm_testkit::TestClient;

use super::logs::{Log, Table, log};

async fn seed(es: &Client, places: [&str; 2]) -> Result<Table> {
    let table = Table::default();
    Log::init(es).await?;
    let logs = (0..).zip(places).map(|(id, place)| log(id, place, 0));
    Log::save_all(es, logs.map(|log| table.set(log))).await?;
    Ok(table)
}

async fn moves(es: TestClient, by: impl AsyncFn(&Client, &Table) -> Result<()>) -> Result<()> {
    let es = es.without_auto_init();
    let pairs = [
        ["eu-202401", "eu"],
        ["eu", "eu-202401"],
        ["eu-000002", "eu"],
    ];
    for (case, [from, to]) in pairs.into_iter().enumerate() {
        let es = &es.with_prefix(format!("{case}-"));
        let table = seed(es, [from, to]).await?;
        let moved = table.set(log(0, to, 0));
        by(es, &table).await?;
        table.assert_is_indexed(es).await?;
        let home = es.with_index::<Log>(format!("logs-{to}"));
        assert_eq!(Log::get(&home, 0).await?, Some(moved), "{from} to {to}");
    }
    Ok(())
}

#[esodm_testkit::test]
async fn sync_moves_a_row_between_them(es: TestClient) -> Result<()> {
    moves(es, async |es, table| {
        table.indexer().sync(es, [0]).await.map(drop)
    })
    .await
}

#[esodm_testkit::test]
async fn repair_moves_a_row_between_them(es: TestClient) -> Result<()> {
    moves(es, async |es, table| {
        table.indexer().repair(es).await.map(drop)
    })
    .await
}

#[esodm_testkit::test]
async fn a_migration_leaves_the_lookalike_alone(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let table = seed(&es, ["eu", "eu-000001"]).await?;
    Log::migrate(&es.with_index::<Log>("logs-eu")).await?;
    assert_eq!(Log::prune(&es).await?.indexes.len(), 1);
    assert!(table.indexer().verify(&es).await?.is_clean());
    table.set(Log::modify(&es, 1, |log| log.count = 1).await?);
    table.assert_is_indexed(&es).await
}

#[esodm_testkit::test]
async fn modify_does_not_move_a_document_between_them(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let table = seed(&es, ["eu", "eu-202401"]).await?;
    let outcome = Log::modify(&es, 1, |log| log.place = "eu".into()).await;
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Validation);
    table.assert_is_indexed(&es).await
}
