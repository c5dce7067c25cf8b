//! What is sent again, and what is reported in place of a guess.

use std::time::{Duration, Instant};

use esodm::{ErrorKind, Result, TransportError};

use super::stubs::{Act, Reply, Script, Server, engine_error, increment, read, reply};
use crate::deadline::eventually;

fn once(fault: fn() -> Reply) -> Script {
    Script::new(move |number, _| {
        if number == 0 {
            fault()
        } else {
            reply(200, "{}")
        }
    })
}

const MAYBE_APPLIED: [fn() -> Reply; 7] = [
    || Err(TransportError::reply_lost("reset")),
    || reply(502, "<html>down</html>"),
    || reply(503, ""),
    || reply(504, ""),
    || engine_error(500, "node_closed_exception", "node closed"),
    || engine_error(429, "timeout_exception", "timed out after [30s]"),
    || {
        engine_error(
            429,
            "receive_timeout_transport_exception",
            "request_id [7] timed out",
        )
    },
];

#[tokio::test]
async fn a_lost_read_is_sent_again() -> Result<()> {
    for fault in MAYBE_APPLIED {
        let script = once(fault);
        read(&script.client()).await?;
        assert_eq!(script.requests().len(), 2);
    }
    Ok(())
}

#[tokio::test]
async fn a_lost_increment_is_an_unknown_outcome() {
    for fault in MAYBE_APPLIED {
        let script = once(fault);
        let error = increment(&script.client()).await.unwrap_err();
        assert_eq!(
            (error.kind(), script.requests().len()),
            (ErrorKind::OutcomeUnknown, 1),
            "{error}"
        );
    }
}

#[tokio::test]
async fn an_increment_that_was_surely_not_applied_is_sent_again() -> Result<()> {
    let faults: [fn() -> Reply; 3] = [
        || Err(TransportError::not_sent("refused")),
        || engine_error(429, "es_rejected_execution_exception", "queue full"),
        || {
            engine_error(
                503,
                "cluster_block_exception",
                "blocked by: [SERVICE_UNAVAILABLE/2/no master]",
            )
        },
    ];
    for fault in faults {
        let script = once(fault);
        increment(&script.client()).await?;
        assert_eq!(script.requests().len(), 2);
    }
    Ok(())
}

#[tokio::test]
async fn a_failure_that_would_recur_is_not_retried() {
    let faults: [(fn() -> Reply, _); 7] = [
        (
            || engine_error(400, "parsing_exception", "no"),
            ErrorKind::BadRequest,
        ),
        (|| reply(401, "Unauthorized"), ErrorKind::Unauthorized),
        (
            || reply(405, r#"{"error":"Incorrect HTTP method"}"#),
            ErrorKind::BadRequest,
        ),
        (
            || engine_error(409, "version_conflict_engine_exception", "no"),
            ErrorKind::Conflict,
        ),
        (|| reply(413, ""), ErrorKind::LimitExceeded),
        (
            || {
                engine_error(
                    429,
                    "cluster_block_exception",
                    "[TOO_MANY_REQUESTS/12/disk]",
                )
            },
            ErrorKind::Blocked,
        ),
        (
            || reply(429, r#"{"updated":1000,"failures":[{"status":429}]}"#),
            ErrorKind::Overloaded,
        ),
    ];
    for (fault, kind) in faults {
        let script = once(fault);
        let error = increment(&script.client()).await.unwrap_err();
        assert_eq!(
            (error.kind(), script.requests().len()),
            (kind, 1),
            "{error}"
        );
    }
}

#[tokio::test]
async fn retries_end_at_the_limit() -> Result<()> {
    let script = Script::always(429, "");
    let es = script
        .builder()
        .url("http://a.test")
        .max_retries(5)
        .build()?;
    assert_eq!(read(&es).await.unwrap_err().kind(), ErrorKind::Overloaded);
    assert_eq!(script.requests().len(), 6);
    Ok(())
}

#[tokio::test]
async fn retry_after_is_honoured() -> Result<()> {
    let server = Server::start(|number, _| match number {
        0 => Act::reply(429, "retry-after: 1\r\n", ""),
        _ => Act::reply(200, "", "{}"),
    })
    .await;
    let started = Instant::now();
    read(&server.builder().max_retries(1).build()?).await?;
    assert!(started.elapsed() >= Duration::from_secs(1));
    Ok(())
}

#[tokio::test]
async fn a_wait_longer_than_the_timeout_is_left_to_the_caller() -> Result<()> {
    for wait in [
        "3600",
        "18446744073709551615",
        "Fri, 01 Jan 2100 00:00:00 GMT",
    ] {
        let server =
            Server::start(move |_, _| Act::reply(429, &format!("retry-after: {wait}\r\n"), ""))
                .await;
        let error = read(&server.builder().max_retries(3).build()?)
            .await
            .unwrap_err();
        assert_eq!(
            (error.kind(), server.heads().len()),
            (ErrorKind::Overloaded, 1)
        );
        assert!(error.retry_after() >= Some(Duration::from_secs(3600)));
    }
    Ok(())
}

#[tokio::test]
async fn a_timeout_says_whether_a_write_may_have_happened() {
    let es = Server::start(|_, _| Act::SendAndStall(Vec::new()))
        .await
        .client();
    let short = Duration::from_millis(30);
    assert_eq!(
        read(&es).timeout(short).await.unwrap_err().kind(),
        ErrorKind::Timeout
    );
    assert_eq!(
        increment(&es.with_timeout(short)).await.unwrap_err().kind(),
        ErrorKind::OutcomeUnknown
    );
}

#[tokio::test]
async fn a_cancelled_call_leaves_the_client_usable() -> Result<()> {
    let (arrived, mut arrivals) = tokio::sync::mpsc::unbounded_channel();
    let server = Server::start(move |number, _| {
        _ = arrived.send(());
        match number {
            0 => Act::SendAndStall(b"HTTP/1.1 200 OK\r\ncontent-length: 99\r\n\r\n{".to_vec()),
            _ => Act::reply(200, "", r#"{"version":{"number":"8.19.1"}}"#),
        }
    })
    .await;
    let es = server.client().with_timeout(Duration::MAX);
    let detecting = tokio::spawn({
        let es = es.clone();
        async move { es.engine().await }
    });
    eventually("the first request", arrivals.recv()).await;
    detecting.abort();
    assert_eq!(es.engine().await?.version(), (8, 19));
    Ok(())
}
