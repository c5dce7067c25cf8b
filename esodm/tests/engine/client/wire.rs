//! What reaches a server: paths, credentials, headers and compression.

use std::io::{Read, Write};

use esodm::http::Method;
use esodm::{Client, ClientBuilder, ErrorKind, Result};

use super::stubs::{Act, Script, Server, increment, read};

async fn accepting() -> Server {
    Server::start(|_, _| Act::reply(200, "", "{}")).await
}

pub fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[tokio::test]
async fn a_value_stays_one_segment_or_parameter() -> Result<()> {
    let server = accepting().await;
    let es = Client::new(format!("http://{}/search/", server.address))?.with_prefix("t-");
    let values = [
        ("a/b", "a%2Fb"),
        ("../_all", "..%2F_all"),
        ("%2e%2e", "%252e%252e"),
        ("a\\b", "a%5Cb"),
        ("a+b c?d#e&f=*,", "a%2Bb%20c%3Fd%23e%26f%3D%2A%2C"),
        ("a\r\nb", "a%0D%0Ab"),
        ("é", "%C3%A9"),
    ];
    for (value, encoded) in values {
        es.request(Method::GET, "/")
            .index("books")
            .path("_doc")
            .segment(value)
            .param("routing", value)
            .await?;
        let expected = format!("GET /search/t-books/_doc/{encoded}?routing={encoded} HTTP/1.1\r\n");
        assert!(
            server.heads().pop().unwrap().starts_with(&expected),
            "{value}"
        );
    }
    Ok(())
}

#[tokio::test]
async fn a_value_that_could_reach_another_endpoint_is_never_sent() {
    let script = Script::always(200, "{}");
    let es = script.client();
    let long = "a".repeat(256);
    let names = [
        "", ".", "..", "*", "a*", "_all", "-a", "a,b", "a/b", "a\nb", "a b", "<a>", "remote:a",
        "Books", &long,
    ];
    for name in names {
        assert_eq!(
            es.index(name).delete().await.unwrap_err().kind(),
            ErrorKind::Validation,
            "{name:?}"
        );
    }
    for prefix in ["*", "a,", "../", "_"] {
        assert_eq!(
            es.with_prefix(prefix)
                .index("a")
                .delete()
                .await
                .unwrap_err()
                .kind(),
            ErrorKind::Validation
        );
    }
    assert_eq!(
        es.with_prefix("t-")
            .index("")
            .delete()
            .await
            .unwrap_err()
            .kind(),
        ErrorKind::Validation
    );
    for name in ["", ".", "..", "*", "a,b", "_all"] {
        assert_eq!(
            es.index_template(name).delete().await.unwrap_err().kind(),
            ErrorKind::Validation
        );
    }
    for path in ["/a/../b", "/a/%2E%2e/b", "/a/."] {
        assert_eq!(
            es.request(Method::GET, path).await.unwrap_err().kind(),
            ErrorKind::Validation
        );
    }
    assert_eq!(script.requests().len(), 0);
}

#[tokio::test]
async fn a_path_cannot_name_another_host() -> Result<()> {
    let script = Script::always(200, "{}");
    for path in [
        "@b.test/",
        "//b.test/",
        ".b.test",
        "\\b.test",
        "http://b.test",
    ] {
        script.client().request(Method::GET, path).await?;
    }
    assert!(
        script
            .urls()
            .iter()
            .all(|url| url.starts_with("http://a.test/"))
    );
    Ok(())
}

#[tokio::test]
async fn each_credential_becomes_its_header() -> Result<()> {
    type Setter = fn(ClientBuilder) -> ClientBuilder;
    let cases: [(Setter, _); 5] = [
        (
            |builder| builder.basic_auth("demo", "p@ss/word"),
            "Basic ZGVtbzpwQHNzL3dvcmQ=",
        ),
        (
            |builder| builder.url("http://demo:p%40ss%2Fword@a.test"),
            "Basic ZGVtbzpwQHNzL3dvcmQ=",
        ),
        (|builder| builder.api_key("id:key"), "ApiKey aWQ6a2V5"),
        (|builder| builder.api_key("aWQ6a2V5"), "ApiKey aWQ6a2V5"),
        (
            |builder| builder.bearer_token("made-up\n"),
            "Bearer made-up",
        ),
    ];
    for (set, expected) in cases {
        let script = Script::always(200, "{}");
        read(&set(script.builder().url("http://a.test")).build()?).await?;
        let request = &script.requests()[0];
        assert_eq!(request.headers()["authorization"], expected);
        assert_eq!(request.uri(), "http://a.test/");
        assert!(!format!("{request:?}").contains(expected));
    }
    Ok(())
}

#[tokio::test]
async fn a_handle_adds_and_replaces_headers() -> Result<()> {
    let script = Script::always(200, "{}");
    let es = script
        .builder()
        .url("http://a.test")
        .header("x-team", "a")
        .header("x-opaque-id", "old")
        .build()?;
    read(&es.with_header("X-Opaque-Id", "new")?).await?;
    let request = &script.requests()[0];
    assert_eq!(
        [
            &request.headers()["x-team"],
            &request.headers()["x-opaque-id"]
        ],
        ["a", "new"]
    );
    assert_eq!(
        es.with_header("x-a", "b\r\nx-c: d").unwrap_err().kind(),
        ErrorKind::Config
    );
    Ok(())
}

#[tokio::test]
async fn a_redirect_is_not_followed() -> Result<()> {
    let elsewhere = accepting().await;
    let location = format!("location: http://{}/\r\n", elsewhere.address);
    let server = Server::start(move |_, _| Act::reply(307, &location, "")).await;
    let error = read(&server.builder().api_key("made-up").build()?)
        .await
        .unwrap_err();
    assert_eq!(
        (error.kind(), error.status(), elsewhere.heads().len()),
        (ErrorKind::Config, Some(307), 0)
    );
    Ok(())
}

#[tokio::test]
async fn a_proxy_gets_the_request_and_its_own_login() -> Result<()> {
    let (proxy, node) = (accepting().await, accepting().await);
    read(
        &node
            .builder()
            .proxy(format!("http://id:key@{}", proxy.address))
            .build()?,
    )
    .await?;
    let head = &proxy.heads()[0];
    assert!(
        head.starts_with(&format!("GET http://{}/ ", node.address)),
        "{head}"
    );
    assert!(
        head.contains("proxy-authorization: Basic aWQ6a2V5"),
        "{head}"
    );
    assert_eq!(node.heads().len(), 0);
    Ok(())
}

#[tokio::test]
async fn gzip_works_both_ways_and_only_when_asked_for() -> Result<()> {
    let server = Server::start(|_, body| {
        let mut plain = Vec::new();
        _ = flate2::read::GzDecoder::new(body).read_to_end(&mut plain);
        Act::reply(200, "content-encoding: gzip\r\n", gzipped(&plain))
    })
    .await;
    let text = "a".repeat(5000);
    let echoed = increment(&server.builder().gzip(true).build()?)
        .json(&text)
        .await?;
    assert_eq!(echoed.json::<&str>()?, text);
    increment(&server.client()).json(&text).await?;
    let heads = server.heads();
    assert!(
        heads[0].contains("content-encoding: gzip") && heads[0].contains("accept-encoding: gzip")
    );
    assert!(!heads[1].contains("gzip"));
    Ok(())
}

#[test]
fn a_request_prints_as_curl_and_json() -> Result<()> {
    let es = Client::new("http://demo:placeholder@localhost:9200")?;
    let request = es
        .request(Method::POST, "/books/_search?size=1")
        .json(&["it's"]);
    assert_eq!(
        request.to_curl()?,
        r#"curl -X POST 'http://localhost:9200/books/_search?size=1' -H 'Content-Type: application/json' --data-raw '["it'\''s"]'"#
    );
    assert_eq!(
        request.to_json()?,
        serde_json::json!({"method": "POST", "path": "/books/_search?size=1", "body": ["it's"]})
    );
    let lines = es.request(Method::POST, "_bulk").ndjson("{}\n[1]\n");
    assert_eq!(
        lines.to_json()?,
        serde_json::json!({"method": "POST", "path": "/_bulk", "body": [{}, [1]]})
    );
    Ok(())
}
