//! Readers never see an index that is half built or retired.

use std::sync::Arc;

use esodm::Result;
use esodm::prelude::*;
use tokio::sync::Mutex;

use super::faults::{Moment, is_block, is_heartbeat, is_swap, kill, through};
use super::for_each_run;
use super::logs::{Log, Run, Table, foreign_count};

for_each_run!(
    counts_and_gets_are_right_after_each_request,
    another_client_counts_right_after_each_request,
    a_run_killed_before_its_block_shows_nothing_twice,
    a_run_killed_before_its_swap_shows_nothing_twice,
    a_run_killed_after_its_swap_shows_nothing_twice,
);

/// Runs `look` after each request of the run, and checks that it always gives `expected`.
async fn after_each_request<T, Look>(
    es: &Client,
    run: Run,
    look: fn(Client) -> Look,
    expected: T,
) -> Result<()>
where
    T: PartialEq + std::fmt::Debug + Send + 'static,
    Look: Future<Output = Result<T>> + Send + 'static,
{
    let seen = Arc::new(Mutex::new(Vec::new()));
    let (reader, notes) = (es.clone(), seen.clone());
    let watched = through(es, move |request, engine| {
        let (reader, notes) = (reader.clone(), notes.clone());
        async move {
            if is_heartbeat(&request) {
                return engine.send(request).await;
            }
            // One at a time, so that nothing changes under the reader.
            let mut notes = notes.lock().await;
            let step = format!("{} {}", request.method(), request.uri().path());
            let reply = engine.send(request).await;
            notes.push((step, look(reader).await));
            reply
        }
    });
    run.start(&watched).await?;
    let mut seen = seen.lock().await;
    assert!(seen.len() > 10, "{seen:#?}");
    seen.retain(|(_, found)| found.as_ref().ok() != Some(&expected));
    assert!(seen.is_empty(), "{:?}", &seen[..seen.len().min(3)]);
    Ok(())
}

async fn counts_and_gets_are_right_after_each_request(
    es: &Client,
    run: Run,
    table: Table,
) -> Result<()> {
    let look = |es: Client| async move {
        let streamed = Log::all().batch_size(6).fetch_all(&es).await?.len();
        let counted = Log::all().count(&es).await?;
        Ok((counted, streamed, Log::get(&es, 3).await?))
    };
    after_each_request(es, run, look, (10, 10, Some(table.rows().remove(3)))).await
}

async fn another_client_counts_right_after_each_request(
    es: &Client,
    run: Run,
    _: Table,
) -> Result<()> {
    after_each_request(es, run, |es| async move { foreign_count(&es).await }, 10).await
}

async fn killed(es: &Client, run: Run, table: Table, moment: Moment) -> Result<()> {
    kill(es, moment, async |es| run.start(es).await).await;
    table.assert_is_indexed(es).await
}

async fn a_run_killed_before_its_block_shows_nothing_twice(
    es: &Client,
    run: Run,
    table: Table,
) -> Result<()> {
    killed(es, run, table, Moment::Before(is_block)).await
}

async fn a_run_killed_before_its_swap_shows_nothing_twice(
    es: &Client,
    run: Run,
    table: Table,
) -> Result<()> {
    killed(es, run, table, Moment::Before(is_swap)).await
}

async fn a_run_killed_after_its_swap_shows_nothing_twice(
    es: &Client,
    run: Run,
    table: Table,
) -> Result<()> {
    killed(es, run, table, Moment::After(is_swap)).await
}
