//! Replies that say, with status 200, that they are incomplete.

use esodm::serde_json::json;
use esodm::{Engine, search::Hybrid};
use esodm_testkit::{Fault, ScriptedClient, TestClient};

use super::*;

fn reply_with(key: &str, value: Value) -> Value {
    let hit =
        json!({ "_index": "events", "_id": "1", "_score": "NaN", "_source": { "number": 1 } });
    json!({ key: value, "hits": { "total": { "value": 1, "relation": "eq" }, "hits": [hit] } })
}

#[tokio::test]
async fn an_incomplete_answer_is_an_error_unless_allowed() -> Result<()> {
    let failure = json!({ "shard": 0, "reason": { "type": "illegal_state_exception", "reason": "disk on fire" } });
    for (reply, words) in [
        (reply_with("timed_out", json!(true)), "ran out of time"),
        (
            reply_with(
                "_shards",
                json!({ "total": 3, "successful": 2, "failed": 1, "failures": [failure] }),
            ),
            "disk on fire",
        ),
        (
            reply_with(
                "_shards",
                json!({ "total": 3, "successful": 2, "failed": 0 }),
            ),
            "1 of 3 shards",
        ),
        (
            reply_with(
                "_clusters",
                json!({ "total": 2, "successful": 1, "skipped": 1 }),
            ),
            "remote clusters",
        ),
    ] {
        let (es, search) = (ScriptedClient::new(), Event::all());
        for _ in 0..7 {
            es.reply(200, reply.to_string());
        }
        es.reply(200, json!({ "responses": [reply] }).to_string());
        let partial = |outcome: Result<()>| refused(outcome, ErrorKind::PartialResults, words);
        partial(search.fetch(&es).await.map(drop));
        partial(search.first(&es).await.map(drop));
        partial(search.count(&es).await.map(drop));
        partial(search.fetch_all(&es).await.map(drop));
        partial(search.paginate(&es, 1, 5).await.map(drop));
        partial(search.paginate_after(&es, None, 5).await.map(drop));
        let hits = search.clone().allow_partial_results().fetch(&es).await?;
        assert_eq!(
            (hits.is_partial(), hits.len(), hits[0].score()),
            (true, 1, None)
        );
        partial(Hybrid::new(search).fetch(&es).await.map(drop));
    }
    Ok(())
}

#[tokio::test]
async fn a_snapshot_of_only_some_shards_is_refused_and_released() {
    let es = ScriptedClient::for_engine(Engine::opensearch(2, 19));
    es.reply(
        200,
        r#"{"pit_id":"p","_shards":{"total":3,"successful":2,"failed":1}}"#,
    )
    .reply(200, "{}");
    refused(
        Event::all().stream(&es).try_next().await,
        ErrorKind::PartialResults,
        "1 of 3",
    );
    assert_eq!(
        (
            es.requests()[1].method().as_str(),
            &*es.requests()[1].body()
        ),
        ("DELETE", r#"{"pit_id":["p"]}"#)
    );
}

#[tokio::test]
async fn a_stream_uses_the_latest_id_of_its_snapshot() -> Result<()> {
    let es = ScriptedClient::for_engine(Engine::elasticsearch(9, 0));
    let hit = json!({ "_index": "events", "_id": "1", "_source": { "number": 1 }, "sort": [4] });
    es.reply(200, r#"{"id":"one"}"#)
        .reply(
            200,
            json!({ "pit_id": "two", "hits": { "hits": [hit] } }).to_string(),
        )
        .reply(200, r#"{"pit_id":"three","hits":{"hits":[]}}"#)
        .reply(200, "{}");
    let mut stream = Event::all().batch_size(1).stream(&es);
    while stream.try_next().await?.is_some() {}
    let requests = es.requests();
    assert_eq!(
        requests[2].json::<Value>()?["pit"],
        json!({ "id": "two", "keep_alive": "300000ms" })
    );
    assert_eq!(requests[3].body(), r#"{"id":"three"}"#);
    Ok(())
}

#[tokio::test]
async fn a_reply_that_is_no_search_result_is_never_taken_for_no_hits() {
    for body in [
        "{}",
        r#"{"hits":{}}"#,
        "<html>",
        r#"{"hits":{"hits":[{"_id":"1""#,
    ] {
        let es = ScriptedClient::new();
        es.reply(200, body);
        refused(
            Event::all().fetch(&es).await,
            ErrorKind::Decode,
            "cannot read",
        );
    }
}

#[esodm_testkit::test]
async fn a_shard_that_fails_on_a_real_node_is_reported(es: TestClient) -> Result<()> {
    record(&es, 0..3).await?;
    shelve(&es).await?;
    let es = es.with_read_indexes::<Event>(["events", "books"]);
    let search = Event::all().sort(Event::fields().number.asc());
    refused(
        search.fetch(&es).await,
        ErrorKind::PartialResults,
        "No mapping found",
    );
    let hits = search.allow_partial_results().fetch(&es).await?;
    assert_eq!(
        (hits.len(), hits.shard_failures().len(), hits.timed_out()),
        (3, 1, false)
    );
    Ok(())
}

/// A cancel that lands during one of the task's searches leaves an error in place of a response.
#[tokio::test]
async fn a_task_cancelled_in_mid_search_is_reported_as_cancelled() -> Result<()> {
    let ended = json!({
        "completed": true,
        "task": {
            "node": "_n", "id": 7, "action": "indices:data/write/delete/byquery",
            "running_time_in_nanos": 1, "cancellable": true,
            "status": { "total": 4, "deleted": 1, "canceled": "by user request" },
        },
        "error": { "type": "search_phase_execution_exception", "reason": "all shards failed" },
    });
    let es = ScriptedClient::new();
    es.reply(200, r#"{"task":"_n:7"}"#);
    es.reply(200, ended.to_string());
    es.reply(200, ended.to_string());
    let words = "it was cancelled by user request";
    let error = refused(Event::all().delete(&es).await, ErrorKind::Bulk, words);
    assert_eq!(error.by_query_report().unwrap().deleted(), 1);
    refused(es.task("_n:7").wait().await, ErrorKind::Bulk, words);
    Ok(())
}

#[esodm_testkit::test]
async fn a_task_whose_index_was_replaced_runs_again_unless_it_has_updated(
    es: TestClient,
) -> Result<()> {
    shelve(&es).await?;
    let fail_after = |reason: &str, updated: u32, times: usize| {
        let task = json!({ "node": "n", "id": 1, "action": "a", "running_time_in_nanos": 1, "cancellable": true, "status": { "updated": updated } });
        let error = json!({ "type": "search_phase_execution_exception", "reason": reason });
        let ended = json!({ "completed": true, "task": task, "error": error });
        let started = Fault::reply(200, r#"{"task":"n:1"}"#).on("_update_by_query");
        let ended = Fault::reply(200, ended.to_string()).on("_tasks");
        _ = es.inject(ended.times(times));
        es.inject(started.times(times))
    };
    let update = || Book::all().update(&es, [Book::fields().year.increment(1)]);
    for reason in [
        "Partial shards failure (1 shards unavailable)",
        "No search context found for id [7]",
    ] {
        let attempts = es.capture(update());
        let started = fail_after(reason, 0, 4);
        let (outcome, requests) = attempts.await;
        refused(outcome, ErrorKind::Server, reason);
        assert_eq!((started.strikes(), requests.len()), (4, 8));

        fail_after(reason, 1, 1);
        refused(
            update().await,
            ErrorKind::Server,
            "1 documents were written",
        );
    }
    Ok(())
}
