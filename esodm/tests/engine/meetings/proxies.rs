//! Something between the client and the engine refuses a request or spoils its reply.

use esodm::bytes::Bytes;
use esodm::prelude::*;
use esodm::{Error, Result};
use esodm_testkit::TestClient;
use futures_util::future::join_all;

use super::faults::{Request, cut_short, garble_reply, html_400, is_bulk};
use super::for_each_run;
use super::logs::{Log, Run, Table, log};

const GARBLES: [fn(Bytes) -> Bytes; 3] = [
    cut_short,
    |_| Bytes::new(),
    |_| Bytes::from("<html>Please sign in</html>"),
];

for_each_run!(
    a_refused_copy_blames_no_document,
    a_cut_reply_does_not_stop_the_copy,
);

#[track_caller]
fn assert_names_the_refusal(error: &Error) {
    assert!(format!("{error:#}").contains("400"), "{error:#}");
}

async fn a_refused_copy_blames_no_document(es: &Client, run: Run, table: Table) -> Result<()> {
    let error = run.start(&html_400(es, is_bulk)).await.unwrap_err();
    assert_eq!(error.rejections(), [], "{error}");
    assert_names_the_refusal(&error);
    table.assert_is_settled(es).await
}

async fn a_cut_reply_does_not_stop_the_copy(es: &Client, run: Run, table: Table) -> Result<()> {
    run.start(&garble_reply(es, is_bulk, cut_short)).await?;
    table.assert_is_settled(es).await
}

#[esodm_testkit::test]
async fn a_refused_sync_blames_no_row(es: TestClient) -> Result<()> {
    let table = Table::seed(&es).await?;
    let ids = (0..10).map(|id| table.set(log(id, "a", 1)).id);
    let proxied = html_400(&es, is_bulk);
    let error = table.indexer().sync(&proxied, ids).await.unwrap_err();
    let blamed = error.sync_report().map_or(0, |report| report.failed);
    assert_eq!(blamed, 0, "{error}");
    assert_names_the_refusal(&error);
    Ok(())
}

#[esodm_testkit::test]
async fn a_refused_bulk_call_is_not_searched_for_a_bad_document(es: TestClient) -> Result<()> {
    let table = Table::seed(&es).await?;
    let proxied = html_400(&es, is_bulk);
    let outcome = Log::save_all(&proxied, (0..10).map(|id| log(id, "a", 1))).await;
    assert_names_the_refusal(&outcome.unwrap_err());
    assert_eq!(proxied.chosen(), 1);
    table.assert_is_indexed(&es).await
}

/// Saves ten rows at once. All but the first few share a bulk request.
async fn coalesced_saves(es: &Client) -> Vec<(Log, Result<()>)> {
    let shared = es.with_coalescing();
    let save = async |id| {
        let mut log = log(id, "a", 1);
        let outcome = log.save(&shared).await.map(drop);
        (log, outcome)
    };
    join_all((0..10).map(save)).await
}

#[esodm_testkit::test]
async fn each_coalesced_call_hears_of_the_refusal(es: TestClient) -> Result<()> {
    let table = Table::seed(&es).await?;
    for (log, outcome) in coalesced_saves(&html_400(&es, is_bulk)).await {
        match outcome {
            Ok(()) => _ = table.set(log),
            Err(error) => assert_names_the_refusal(&error),
        }
    }
    table.assert_is_indexed(&es).await
}

#[esodm_testkit::test]
async fn coalesced_saves_are_sent_again_after_a_cut_reply(es: TestClient) -> Result<()> {
    let table = Table::seed(&es).await?;
    for (log, outcome) in coalesced_saves(&garble_reply(&es, is_bulk, cut_short)).await {
        outcome?;
        table.set(log);
    }
    table.assert_is_indexed(&es).await
}

#[esodm_testkit::test]
async fn a_sync_goes_on_after_a_cut_reply(es: TestClient) -> Result<()> {
    let table = Table::seed(&es).await?;
    let ids = [table.set(log(1, "a", 1)).id, table.remove(2)];
    let proxied = garble_reply(&es, is_bulk, cut_short);
    table.indexer().sync(&proxied, ids).await?;
    table.assert_is_indexed(&es).await
}

fn is_single_write(request: &Request) -> bool {
    let path = request.uri().path();
    !request.method().is_safe()
        && ["/_doc/", "/_create/", "/_update/"]
            .iter()
            .any(|part| path.contains(part))
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "counters")]
struct Counter {
    #[es(id)]
    id: i64,
    count: i64,
}

async fn count(es: &Client, id: i64) -> Result<Option<i64>> {
    Ok(Counter::get(es, id).await?.map(|counter| counter.count))
}

#[track_caller]
fn assert_is_unknown<T: std::fmt::Debug>(outcome: Result<T>) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::OutcomeUnknown, "{error}");
}

#[esodm_testkit::test]
async fn an_unreadable_reply_to_an_insert_or_modify_is_an_unknown_outcome(
    es: TestClient,
) -> Result<()> {
    for (id, garble) in (0..).zip(GARBLES) {
        let proxied = || garble_reply(&es, is_single_write, garble);
        assert_is_unknown(Counter { id, count: 0 }.insert(&proxied()).await);
        assert_is_unknown(Counter::modify(&proxied(), id, |counter| counter.count += 1).await);
        assert_eq!(count(&es, id).await?, Some(1));
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_save_is_sent_again_after_an_unreadable_reply(es: TestClient) -> Result<()> {
    for (id, garble) in (0..).zip(GARBLES) {
        let proxied = garble_reply(&es, is_single_write, garble);
        Counter { id, count: 7 }.save(&proxied).await?;
        assert_eq!(count(&es, id).await?, Some(7));
    }
    Ok(())
}

#[esodm_testkit::test]
async fn an_unreadable_reply_to_an_increment_is_an_unknown_outcome(es: TestClient) -> Result<()> {
    let increment = || [Counter::fields().count.increment(1)];
    for (id, garble) in (0..).zip(GARBLES) {
        Counter { id, count: 0 }.save(&es).await?;
        let proxied = garble_reply(&es, is_single_write, garble);
        assert_is_unknown(Counter::update(&proxied, id, increment()).await);
        assert_eq!(count(&es, id).await?, Some(1));

        let proxied = garble_reply(&es, is_bulk, garble);
        let outcome = Counter::update_all(&proxied, [(id, increment())]).await;
        let error = outcome.unwrap_err();
        let failure = error.bulk_report().unwrap().failures()[0].error();
        assert_eq!(failure.kind(), ErrorKind::OutcomeUnknown, "{failure}");
        assert_eq!(count(&es, id).await?, Some(2));
    }
    Ok(())
}
