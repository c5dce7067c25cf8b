//! The cluster cannot be reached for a while, and the process lives on.

use std::time::Duration;

use esodm::Result;
use esodm::index::Outcome;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use tokio::sync::watch;

use super::faults::{is_block, is_bulk, is_heartbeat, is_swap, outage, through};
use super::for_each_run;
use super::logs::{Run, Table, log};
use crate::deadline::eventually;

for_each_run!(
    a_run_rides_out_an_outage_during_the_copy,
    a_run_rides_out_an_outage_at_the_swap,
    writes_work_after_a_run_gave_up_at_the_swap,
);

async fn a_run_rides_out_an_outage_during_the_copy(
    es: &Client,
    run: Run,
    table: Table,
) -> Result<()> {
    let down = outage(es, is_bulk, Duration::from_millis(1500));
    assert_eq!(run.start(&down).await?.outcome, Outcome::Swapped);
    table.assert_is_settled(es).await
}

async fn a_run_rides_out_an_outage_at_the_swap(es: &Client, run: Run, table: Table) -> Result<()> {
    let outcome = run
        .start(&outage(es, is_swap, Duration::from_secs(3)))
        .await;
    table.assert_is_settled(es).await?;
    assert_eq!(outcome?.outcome, Outcome::Swapped);
    Ok(())
}

async fn writes_work_after_a_run_gave_up_at_the_swap(
    es: &Client,
    run: Run,
    table: Table,
) -> Result<()> {
    let down = outage(es, is_swap, Duration::MAX);
    let impatient = down.with_outage_wait(Duration::from_millis(200));
    let error = eventually("giving up", run.start(&impatient)).await;
    assert_eq!(error.unwrap_err().rejections(), []);

    let writer = es.with_take_over_after(Duration::from_millis(200));
    let mut written = table.set(log(1, "a", 10));
    eventually("the write", written.save(&writer).into_future()).await?;
    table.assert_is_settled(es).await
}

#[esodm_testkit::test]
async fn the_heartbeat_does_not_wait_for_a_connection(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let table = Table::seed(&es).await?;
    let narrow = Client::builder().url(es.url()).prefix(es.prefix());
    let beats = watch::Sender::new(());
    // The request for the block keeps the only connection until the next heartbeat.
    let slow = through(
        &narrow.max_connections(1).build()?,
        move |request, engine| {
            if is_heartbeat(&request) {
                beats.send_replace(());
            }
            let mut beats = beats.subscribe();
            async move {
                if is_block(&request) {
                    _ = beats.changed().await;
                }
                engine.send(request).await
            }
        },
    );
    let slow = slow.with_timeout(Duration::MAX);
    eventually("the migration's end", Run::FirstMigration.start(&slow)).await?;
    table.assert_is_settled(&es).await
}
