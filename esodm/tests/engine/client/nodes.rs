//! Rotation, resting and sniffing.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use esodm::{Client, ErrorKind, Node, Result, TransportError};
use esodm_testkit::TestClient;

use super::stubs::{Act, Script, Server, increment, read, reply};
use crate::deadline::eventually;

const NODES: [&str; 3] = ["http://a.test", "http://b.test", "http://c.test"];
const HOUR: Duration = Duration::from_secs(3600);

const LISTED: &str = r#"{"nodes":{
    "1":{"roles":["data"],"attributes":{"zone":"east"},"http":{"publish_address":"x.test/10.0.0.1:9201"}},
    "2":{"roles":[],"http":{"publish_address":"[::1]:9202"}},
    "3":{"roles":["master"],"http":{"publish_address":"m.test:9203"}},
    "4":{"roles":["data"]},
    "5":{"roles":["data"],"http":{"publish_address":"garbled"}}}}"#;

/// A cluster that lists `LISTED`, in which the hosts that `is_down` names cannot be reached.
fn cluster(is_down: impl Fn(&str) -> bool + Send + Sync + 'static) -> Script {
    Script::new(
        move |_, request| match is_down(request.uri().host().unwrap()) {
            true => Err(TransportError::not_sent("refused")),
            false => reply(200, LISTED),
        },
    )
}

async fn read_times(es: &Client, times: usize) -> Result<()> {
    for _ in 0..times {
        read(es).await?;
    }
    Ok(())
}

#[tokio::test]
async fn nodes_take_turns() -> Result<()> {
    let script = cluster(|_| false);
    read_times(&script.builder().urls(NODES).build()?, 6).await?;
    assert_eq!(script.hosts(), "abcabc");
    Ok(())
}

#[tokio::test]
async fn failed_nodes_rest_and_use_up_no_retry() -> Result<()> {
    let script = cluster(|host| host != "c.test");
    let es = script
        .builder()
        .urls(NODES)
        .max_retries(0)
        .node_backoff(HOUR, HOUR)
        .build()?;
    read_times(&es, 6).await?;
    assert_eq!(script.hosts().replace('c', ""), "ab");
    assert_eq!(
        es.nodes()
            .iter()
            .map(|node| node.is_resting())
            .collect::<Vec<_>>(),
        [true, true, false]
    );
    Ok(())
}

#[tokio::test]
async fn a_node_returns_after_its_rest() -> Result<()> {
    let down = Arc::new(AtomicBool::new(true));
    let is_down = down.clone();
    let script = cluster(move |host| host == "a.test" && is_down.load(Relaxed));
    let rest = Duration::from_millis(5);
    let es = script
        .builder()
        .urls(&NODES[..2])
        .node_backoff(rest, rest)
        .build()?;
    read(&es).await?;
    down.store(false, Relaxed);
    let rested = async {
        while es.nodes()[0].is_resting() {
            tokio::task::yield_now().await;
        }
    };
    eventually("the end of the node's rest", rested).await;
    read_times(&es, 4).await?;
    assert_eq!(script.hosts(), "ababab");
    Ok(())
}

#[tokio::test]
async fn with_every_node_down_each_is_still_tried() -> Result<()> {
    let script = cluster(|_| true);
    let es = script
        .builder()
        .urls(NODES)
        .node_backoff(HOUR, HOUR)
        .build()?;
    assert_eq!(
        increment(&es).await.unwrap_err().kind(),
        ErrorKind::Connection
    );
    assert_eq!(script.hosts(), "acbacb");
    Ok(())
}

#[tokio::test]
async fn a_closed_port_is_passed_over_even_by_a_write() -> Result<()> {
    // Bound but not listening: connections are refused, and no other test can take the port.
    let closed = tokio::net::TcpSocket::new_v4().unwrap();
    closed.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let server = Server::start(|_, _| Act::reply(200, "", "{}")).await;
    let urls = [
        closed.local_addr().unwrap().to_string(),
        server.address.clone(),
    ]
    .map(|host| format!("http://{host}"));
    increment(&Client::builder().urls(urls).build()?).await?;
    assert_eq!(server.heads().len(), 1);
    Ok(())
}

#[tokio::test]
async fn sniffing_keeps_the_scheme_and_prefix_and_skips_managers() -> Result<()> {
    let script = cluster(|_| false);
    read_times(
        &script
            .builder()
            .url("https://a.test/es/")
            .sniff_on_start(true)
            .build()?,
        2,
    )
    .await?;
    assert_eq!(
        script.urls(),
        [
            "https://a.test/es/_nodes/_all/http",
            "https://[::1]:9202/es/",
            "https://x.test:9201/es/"
        ]
    );
    Ok(())
}

#[tokio::test]
async fn a_selector_sees_what_sniffing_found() -> Result<()> {
    let script = cluster(|_| false);
    let east = |nodes: &[&Node], turn| {
        nodes
            .iter()
            .position(|node| node.attribute("zone") == Some("east"))
            .unwrap_or(turn)
    };
    read_times(
        &script
            .builder()
            .url(NODES[0])
            .node_selector(east)
            .sniff_on_start(true)
            .build()?,
        3,
    )
    .await?;
    assert_eq!(script.hosts(), "axxx");
    Ok(())
}

#[tokio::test]
async fn the_configured_nodes_are_the_last_resort() -> Result<()> {
    let script = cluster(|host| host != "a.test");
    let es = script
        .builder()
        .url(NODES[0])
        .node_backoff(HOUR, HOUR)
        .max_retries(0)
        .build()?;
    es.sniff().await?;
    increment(&es).await?;
    assert_eq!(script.hosts(), "a[xa");
    Ok(())
}

#[tokio::test]
async fn a_failure_or_the_timer_starts_a_sniff() -> Result<()> {
    let on_failure = cluster(|host| host == "a.test")
        .builder()
        .sniff_on_failure(true);
    let on_timer = cluster(|_| false).builder().sniff_interval(Duration::ZERO);
    for builder in [on_failure, on_timer] {
        let es = builder.urls(NODES).build()?;
        read(&es).await?;
        tokio::task::yield_now().await;
        assert_eq!(es.nodes()[0].url(), "http://x.test:9201");
    }
    Ok(())
}

#[tokio::test]
async fn a_useless_listing_changes_nothing() -> Result<()> {
    let es = Script::always(200, r#"{"nodes":{}}"#)
        .builder()
        .urls(NODES)
        .sniff_on_start(true)
        .build()?;
    read(&es).await?;
    assert_eq!(
        (es.sniff().await.unwrap_err().kind(), es.nodes().len()),
        (ErrorKind::Decode, 3)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_real_node_is_found_by_sniffing(es: TestClient) -> Result<()> {
    let sniffing = Client::builder().url(es.url()).gzip(true).build()?;
    sniffing.sniff().await?;
    assert!(
        sniffing.nodes()[0]
            .roles()
            .iter()
            .any(|role| role == "data")
    );
    assert_eq!(sniffing.analyze("word ".repeat(1000)).await?.len(), 1000);
    Ok(())
}
