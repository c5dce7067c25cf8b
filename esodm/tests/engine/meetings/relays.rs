//! A relay meets a write block, a proxy and a run.

use std::ops::Range;
use std::time::Duration;

use esodm::Result;
use esodm::prelude::*;
use esodm::sync::{Outbox, Relay};
use esodm_testkit::TestClient;
use sqlx::SqlitePool;
use sqlx::sqlite::{SqliteConnectOptions, SqliteSynchronous};

use super::faults::{html_400, interleave, is_block, is_bulk};
use super::for_each_run;
use super::logs::{Log, Run, Table, log, set_block};
use crate::deadline::eventually;

struct Changes {
    table: Table,
    pool: SqlitePool,
    outbox: Outbox,
    _folder: tempfile::TempDir,
}

impl Changes {
    async fn to(table: Table) -> Result<Self> {
        let folder = tempfile::tempdir().unwrap();
        let options = SqliteConnectOptions::new()
            .filename(folder.path().join("outbox.db"))
            .create_if_missing(true)
            .synchronous(SqliteSynchronous::Off);
        let pool = SqlitePool::connect_with(options).await.unwrap();
        Ok(Self {
            table,
            outbox: Outbox::init(&pool).await?,
            pool,
            _folder: folder,
        })
    }

    async fn record(&self, ids: Range<i64>, place: &str) -> Result<()> {
        let ids = ids.map(|id| self.table.set(log(id, place, 7)).id);
        let mut transaction = self.pool.begin().await.unwrap();
        self.outbox.record_all::<Log>(&mut transaction, ids).await?;
        transaction.commit().await.unwrap();
        Ok(())
    }

    /// One failure that is held against a row sets it aside.
    fn relay(&self, es: &Client) -> Relay {
        let relay = self.outbox.relay(es).follow(&self.table.indexer());
        let short = Duration::from_millis(20);
        relay
            .max_attempts(1)
            .retry_delay(short)
            .poll_interval(short)
    }
}

async fn until_changed(es: &Client, documents: u64) {
    // The relay makes an index meanwhile, whose shard does not answer at first.
    let changed = Log::filter(Log::fields().count.eq(7)).allow_partial_results();
    let mut ticks = tokio::time::interval(Duration::from_millis(50));
    while changed.count(es).await.unwrap() < documents {
        ticks.tick().await;
        _ = Log::refresh(es).await;
    }
}

async fn passes_a_blocked_index(es: &Client) -> Result<()> {
    let changes = Changes::to(Table::seed(es).await?).await?;
    set_block(es, "logs-a", true).await?;
    changes.record(0..1, "a").await?;
    changes.record(100..700, "b").await?;
    let all_are_indexed = async {
        eventually("indexing the 600", until_changed(es, 600)).await;
        set_block(es, "logs-a", false).await.unwrap();
        eventually("indexing the blocked row", until_changed(es, 601)).await;
    };
    changes.relay(es).run_until(all_are_indexed).await?;
    changes.table.assert_is_indexed(es).await
}

#[esodm_testkit::test]
async fn a_blocked_index_does_not_stall_the_others(es: TestClient) -> Result<()> {
    passes_a_blocked_index(&es).await
}

#[esodm_testkit::test]
async fn a_block_that_outlasts_the_wait_does_not_stall_the_others(es: TestClient) -> Result<()> {
    passes_a_blocked_index(&es.with_write_block_wait(Duration::from_millis(100))).await
}

#[esodm_testkit::test]
async fn a_refused_request_sets_no_row_aside(es: TestClient) -> Result<()> {
    let changes = Changes::to(Table::seed(&es).await?).await?;
    changes.record(0..10, "a").await?;
    let outcome = changes.relay(&html_400(&es, is_bulk)).drain().await;
    assert_eq!(changes.outbox.status().await?.set_aside, 0);
    assert_eq!(outcome.unwrap_err().status(), Some(400));
    let all_are_indexed = eventually("indexing the rows", until_changed(&es, 10));
    changes.relay(&es).run_until(all_are_indexed).await?;
    changes.table.assert_is_indexed(&es).await
}

for_each_run!(a_relay_during_a_run_deletes_nothing);

async fn a_relay_during_a_run_deletes_nothing(es: &Client, run: Run, table: Table) -> Result<()> {
    let changes = Changes::to(table).await?;
    changes.record(5..15, "a").await?;
    let drain = async {
        let report = changes.relay(es).drain().await?;
        assert_eq!((report.written, report.deleted), (10, 0));
        Ok(())
    };
    interleave(es, is_block, async |es| run.start(es).await, drain).await?;
    changes.table.assert_is_settled(es).await
}
