//! Replies that are too large, too deep or broken.

use esodm::{ErrorKind, Result};
use serde_json::Value;

use super::stubs::{Act, Script, Server, read};
use super::wire::gzipped;

fn nested(depth: usize) -> String {
    format!("{}{}", "[".repeat(depth), "]".repeat(depth))
}

#[tokio::test]
async fn an_html_502_keeps_its_status_and_a_bounded_excerpt() {
    let page = format!("<html>down</html>\n{}", "é".repeat(100_000));
    let server = Server::start(move |_, _| Act::reply(502, "", &page)).await;
    let error = read(&server.client()).await.unwrap_err();
    assert_eq!(
        (error.kind(), error.status()),
        (ErrorKind::Server, Some(502))
    );
    let message = error.to_string();
    assert!(
        message.starts_with("HTTP 502 Bad Gateway: <html>down</html> é") && message.len() < 400,
        "{message}"
    );
}

#[tokio::test]
async fn an_error_shows_its_root_cause() {
    let body = r#"{"error":{"root_cause":[{"type":"a","reason":"bad number"}],"type":"search_phase_execution_exception",
        "reason":"all shards failed","caused_by":{"type":"a","reason":"bad number","caused_by":{"type":"b","reason":null}}}}"#;
    let error = read(&Script::always(400, body).client()).await.unwrap_err();
    assert_eq!(
        error.to_string(),
        "all shards failed: bad number (search_phase_execution_exception, HTTP 400)"
    );
    assert_eq!(
        error.server_type(),
        Some("search_phase_execution_exception")
    );
}

#[tokio::test]
async fn an_oversized_reply_is_refused_before_it_ends() -> Result<()> {
    let server = Server::start(|number, _| match number {
        0 => Act::SendAndStall(b"HTTP/1.1 200 OK\r\ncontent-length: 999999999999\r\n\r\n".to_vec()),
        1 => Act::SendAndStall(format!("HTTP/1.1 200 OK\r\n\r\n{}", " ".repeat(10_001)).into()),
        2 => Act::reply(
            200,
            "content-encoding: gzip\r\n",
            gzipped(&vec![b' '; 100_000]),
        ),
        _ => Act::reply(200, "", " ".repeat(10_000)),
    })
    .await;
    let es = server.builder().max_reply_bytes(10_000).build()?;
    for _ in 0..3 {
        let error = read(&es).await.unwrap_err();
        assert!(
            error.kind() == ErrorKind::LimitExceeded
                && error.to_string().contains("max_reply_bytes"),
            "{error}"
        );
    }
    assert_eq!(read(&es).await?.bytes().len(), 10_000);
    Ok(())
}

#[tokio::test]
async fn the_depth_limit_is_exact_and_adjustable() -> Result<()> {
    for limit in [5, 127, 500] {
        for (depth, refused) in [(limit, false), (limit + 1, true), (100_000, true)] {
            let es = Script::always(200, nested(depth))
                .builder()
                .url("http://a.test")
                .max_json_depth(limit)
                .build()?;
            let kind = read(&es)
                .await?
                .json::<Value>()
                .err()
                .map(|error| error.kind());
            assert_eq!(
                kind,
                refused.then_some(ErrorKind::LimitExceeded),
                "{depth} under {limit}"
            );
        }
    }
    let es = Script::always(200, r#"["[[\"[[{{"]"#)
        .builder()
        .url("http://a.test")
        .max_json_depth(1)
        .build()?;
    assert_eq!(read(&es).await?.json::<[String; 1]>()?, [r#"[["[[{{"#]);
    Ok(())
}

#[tokio::test]
async fn a_reply_of_the_wrong_shape_names_the_place() -> Result<()> {
    let response = read(&Script::always(200, r#"{"counts":[1,"x"]}"#).client()).await?;
    let error = response
        .json::<std::collections::BTreeMap<String, Vec<u8>>>()
        .unwrap_err();
    assert!(
        error.kind() == ErrorKind::Decode && error.to_string().contains("counts[1]"),
        "{error}"
    );
    Ok(())
}

#[tokio::test]
async fn broken_http_is_a_connection_error() {
    let replies = [
        "nonsense\r\n\r\n",
        "HTTP/1.1 200 OK\r\ncontent-length: 10\r\n\r\n{}",
        "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\nzz\r\n",
        "HTTP/1.1 200 OK\r\ncontent-encoding: gzip\r\ncontent-length: 2\r\n\r\n{}",
    ];
    let es = Server::start(move |number, _| Act::Send(replies[number].into()))
        .await
        .client();
    for reply in replies {
        assert_eq!(
            read(&es).await.unwrap_err().kind(),
            ErrorKind::Connection,
            "{reply}"
        );
    }
}

#[tokio::test]
async fn no_garbled_body_causes_a_panic_or_a_long_message() -> Result<()> {
    let sound = r#"{"error":{"type":"é","reason":"é\n","root_cause":[{"type":"x"}],"caused_by":{}},"nodes":{"a":{}}}"#;
    let mut random = fastrand::Rng::with_seed(6);
    let deep = format!(
        r#"{{"error":{}1{}}}"#,
        r#"{"caused_by":"#.repeat(5000),
        "}".repeat(5000)
    );
    let garbled = std::iter::repeat_with(|| {
        let mut body = sound.as_bytes()[..random.usize(1..=sound.len())].to_vec();
        let position = random.usize(..body.len());
        body[position] = random.u8(..);
        body
    });
    for body in garbled.take(200).chain([deep.into_bytes(), Vec::new()]) {
        for status in [200, 404, 500] {
            let es = Script::always(status, body.clone()).client();
            for error in [
                es.engine().await.unwrap_err(),
                es.health().await.unwrap_err(),
                es.sniff().await.unwrap_err(),
            ] {
                assert!(error.to_string().len() < 1000, "{error}");
            }
        }
    }
    Ok(())
}
