//! What is sent again, and what never is.

use std::time::{Duration, Instant};

use esodm::bulk::Key;
use esodm::http::Response;
use esodm::prelude::*;

use super::models::{Counter, Memo, counter, counters, failed, kinds, memo};
use super::stub::{Call, Stub, spawn};

#[tokio::test]
async fn only_the_rejected_item_is_resent() {
    let (es, mut stub) = Stub::start();
    let write = spawn(Counter::save_all(&es, counters(1..3)));
    stub.expect(&["1", "2"]).await.answer(&[201, 429]);
    stub.expect(&["2"]).await.answer(&[200]);
    let report = write.await.unwrap().unwrap();
    assert_eq!((report.created(), report.updated()), (1, 1));
    assert_eq!((report.requests(), report.retries()), (2, 1));
}

#[tokio::test]
async fn an_item_that_stays_rejected_is_reported_and_can_be_resent() {
    let (es, mut stub) = Stub::start();
    let write = spawn(Counter::save_all(&es, counters(1..3)).max_retries(2));
    stub.next().await.answer(&[429, 201]);
    stub.expect(&["1"]).await.answer(&[429]);
    let last = stub.expect(&["1"]).await;
    let sent = last.operations[0].text.clone();
    last.answer(&[429]);
    let report = failed(write.await.unwrap());
    assert_eq!(kinds(&report), [(0, ErrorKind::Overloaded)]);

    let again = spawn(es.resend(report.failures()));
    let call = stub.next().await;
    assert_eq!(call.operations[0].text, sent);
    call.accept();
    assert_eq!(again.await.unwrap().unwrap().succeeded(), 1);
}

#[tokio::test]
async fn retry_after_is_honoured() {
    let (es, mut stub) = Stub::start();
    let write = spawn(Counter::save_all(&es, counters(1..2)));
    let busy = |seconds| {
        Response::builder()
            .status(429)
            .header("retry-after", seconds)
            .body("".into())
            .unwrap()
    };
    let call = stub.next().await;
    let refused = Instant::now();
    call.send(busy("1"));
    let call = stub.next().await;
    assert!(refused.elapsed() >= Duration::from_secs(1));
    call.send(busy("86400"));
    assert_eq!(
        kinds(&failed(write.await.unwrap())),
        [(0, ErrorKind::Overloaded)]
    );
}

#[tokio::test]
async fn a_generated_id_is_the_same_in_every_attempt() {
    let (es, mut stub) = Stub::start();
    let write = spawn(Memo::insert_all(&es, [memo("1")]));
    let first = stub.next().await;
    let id = first.ids()[0].to_owned();
    first.lose_reply();
    stub.expect(&[&id]).await.answer(&[409]);
    assert_eq!(write.await.unwrap().unwrap().created(), 1);
}

#[tokio::test]
async fn after_a_lost_reply_only_what_is_safe_is_repeated() {
    let losses: [fn(Call); 6] = [
        Call::lose_reply,
        |call| call.reply(502, "<html>Bad Gateway</html>"),
        |call| call.reply(200, r#"{"items":[{"update":{"status":200}}]}"#),
        |call| call.reply(200, r#"{"items":[{"update":{"sta"#),
        |call| call.reply(200, "{}"),
        |call| call.answer(&[503; 4]),
    ];
    let f = Counter::fields();
    for lose in losses {
        let (es, mut stub) = Stub::start();
        let version = Version::new(4, 1);
        let updates = [
            (Key::new("set"), [f.count.set(1)]),
            (Key::new("increment"), [f.count.increment(1)]),
            (
                Key::new("guarded").if_version(version),
                [f.count.increment(1)],
            ),
            (Key::new("overtaken").if_version(version), [f.count.set(1)]),
        ];
        let write = spawn(Counter::update_all(&es, updates).skip_conflicts());
        lose(stub.next().await);
        stub.expect(&["set", "guarded", "overtaken"])
            .await
            .answer(&[200, 200, 409]);
        let report = failed(write.await.unwrap());
        assert_eq!(
            kinds(&report),
            [
                (1, ErrorKind::OutcomeUnknown),
                (3, ErrorKind::OutcomeUnknown)
            ]
        );
        assert_eq!(report.succeeded(), 2);
    }
}

#[tokio::test]
async fn an_increment_that_was_surely_not_applied_is_sent_again() {
    let (es, mut stub) = Stub::start();
    let write = spawn(Counter::update_all(
        &es,
        [("1", [Counter::fields().count.increment(1)])],
    ));
    stub.next().await.refuse_connection();
    stub.next().await.reply(429, "");
    stub.next().await.answer(&[429]);
    stub.next().await.answer(&[403]);
    stub.next().await.answer(&[200]);
    assert_eq!(write.await.unwrap().unwrap().updated(), 1);
}

#[tokio::test]
async fn a_save_whose_replies_are_all_lost_is_not_called_unapplied() {
    let (es, stub) = Stub::start();
    stub.serve(Call::lose_reply);
    let report = failed(Counter::save_all(&es, [counter(1, 1), counter(1, 2)]).await);
    assert_eq!(
        kinds(&report),
        [(0, ErrorKind::OutcomeUnknown), (1, ErrorKind::Connection)]
    );
}

#[tokio::test]
async fn a_cluster_that_never_answered_is_given_up_sooner() {
    let (es, stub) = Stub::start();
    stub.serve(Call::refuse_connection);
    let report = failed(Counter::save_all(&es, counters(0..1)).await);
    assert_eq!(
        (kinds(&report), report.requests()),
        (vec![(0, ErrorKind::Connection)], 4)
    );
}

#[tokio::test]
async fn a_refusal_that_would_recur_is_not_retried() {
    let (es, stub) = Stub::start();
    stub.serve(|call| call.reply(401, "Unauthorized"));
    let report = failed(Counter::save_all(&es, counters(0..2)).await);
    assert_eq!(
        kinds(&report),
        [(0, ErrorKind::Unauthorized), (1, ErrorKind::Unauthorized)]
    );
    assert_eq!(report.requests(), 1);
}

#[tokio::test]
async fn an_oversized_batch_is_split_and_an_oversized_document_fails_alone() {
    let (es, stub) = Stub::start();
    stub.serve(|call| {
        if call.bytes > 1000 {
            call.reply(413, "")
        } else {
            call.accept()
        }
    });
    let mut documents: Vec<_> = counters(0..200).collect();
    documents[77].label = Some("x".repeat(2000));
    let report = failed(Counter::save_all(&es, documents).await);
    assert_eq!(kinds(&report), [(77, ErrorKind::LimitExceeded)]);
    assert_eq!(report.succeeded(), 199);
    assert!(report.requests() < 50, "{}", report.requests());
}

#[tokio::test]
async fn an_operation_that_spoils_its_request_fails_alone() {
    let (es, stub) = Stub::start();
    stub.serve(|call| match call.ids().contains(&"13") {
        true => call.reply(
            400,
            r#"{"error":{"type":"x_content_parse_exception","reason":"no"}}"#,
        ),
        false => call.accept(),
    });
    let report = failed(Counter::save_all(&es, counters(0..40)).await);
    assert_eq!(
        (kinds(&report), report.succeeded()),
        (vec![(13, ErrorKind::BadRequest)], 39)
    );
}

#[tokio::test]
async fn a_reply_that_comes_after_the_timeout_still_counts() {
    let (es, mut stub) = Stub::start();
    let timeout = Duration::from_millis(1);
    let write = Counter::save_all(&es, [counter(1, 1), counter(1, 2)]).timeout(timeout);
    let write = spawn(write.late_reply_wait(Duration::MAX));
    let late = stub.next().await;
    tokio::time::sleep(timeout * 20).await;
    stub.expect_none().await;
    late.accept();
    stub.next().await.accept();
    assert_eq!(write.await.unwrap().unwrap().requests(), 2);
}

#[tokio::test]
async fn no_write_follows_one_that_may_still_land() {
    let silences: [fn(Call) -> Option<Call>; 2] = [Some, |call| {
        call.reply(504, "");
        None
    }];
    for silence in silences {
        let (es, mut stub) = Stub::start();
        let write = Counter::save_all(&es, [counter(1, 1), counter(1, 2), counter(2, 1)]);
        let write = spawn(
            write
                .batch_size(1)
                .concurrency(1)
                .timeout(Duration::from_millis(100)),
        );
        let _unanswered = silence(stub.expect(&["1"]).await);
        stub.expect(&["1"]).await.accept();
        stub.expect(&["2"]).await.accept();
        assert_eq!(
            kinds(&failed(write.await.unwrap())),
            [(1, ErrorKind::Timeout)]
        );
    }
}

#[tokio::test]
async fn a_write_block_that_stays_is_reported_with_the_way_out() {
    let (es, stub) = Stub::start();
    stub.serve(|call| call.answer(&[403]));
    let es = es.with_write_block_wait(Duration::from_millis(30));
    let report = failed(Counter::save_all(&es, counters(0..1)).await);
    assert_eq!(kinds(&report), [(0, ErrorKind::Blocked)]);
    assert!(
        report.failures()[0]
            .to_string()
            .contains("with_write_block_wait")
    );
}

#[tokio::test]
async fn an_update_that_others_keep_overtaking_is_never_skipped() {
    let (es, mut stub) = Stub::start();
    let increment = || [Counter::fields().count.increment(1)];
    let updates = [
        (Key::new("overtaken"), increment()),
        (
            Key::new("stale").if_version(Version::new(4, 1)),
            increment(),
        ),
    ];
    let write = spawn(Counter::update_all(&es, updates).skip_conflicts());
    stub.next().await.answer(&[409, 409]);
    let report = failed(write.await.unwrap());
    assert_eq!(kinds(&report), [(0, ErrorKind::Conflict)]);
    assert_eq!(report.skipped(), 1);
}
