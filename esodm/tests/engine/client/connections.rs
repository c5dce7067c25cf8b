//! How many connections a client opens and keeps, and what becomes of calls that wait for one.

use std::sync::Arc;
use std::time::Duration;

use esodm::http::Method;
use esodm::{Client, ClientBuilder, ClientConfig, ErrorKind, Result};
use futures_util::{StreamExt, future, stream};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpSocket, TcpStream};
use tokio::sync::watch;

use super::stubs::{increment, read};
use crate::deadline::eventually;

#[derive(Debug, Default, Clone)]
struct Seen {
    accepted: usize,
    open: usize,
    held: usize,
    writes: usize,
    released: bool,
}

/// Loopback nodes that keep connections alive. They hold requests for `/held` back until released.
struct Nodes {
    urls: Vec<String>,
    seen: Arc<watch::Sender<Seen>>,
}

impl Nodes {
    fn start(count: usize) -> Self {
        Self::with_backlog(count, 1024)
    }

    fn with_backlog(count: usize, backlog: u32) -> Self {
        let seen = Arc::new(watch::Sender::new(Seen::default()));
        let start = |_| {
            let socket = TcpSocket::new_v4().unwrap();
            socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
            let listener = socket.listen(backlog).unwrap();
            let url = format!("http://{}", listener.local_addr().unwrap());
            let seen = seen.clone();
            tokio::spawn(async move {
                loop {
                    tokio::spawn(serve(listener.accept().await.unwrap().0, seen.clone()));
                }
            });
            url
        };
        let urls = (0..count).map(start).collect();
        Self { urls, seen }
    }

    fn builder(&self) -> ClientBuilder {
        Client::builder().urls(&self.urls).max_retries(0)
    }

    fn seen(&self) -> Seen {
        self.seen.borrow().clone()
    }

    async fn until(&self, what: &str, condition: impl Fn(&Seen) -> bool) {
        let mut seen = self.seen.subscribe();
        eventually(what, seen.wait_for(condition)).await.unwrap();
    }

    fn release(&self) {
        self.seen.send_modify(|seen| seen.released = true);
    }
}

async fn serve(stream: TcpStream, seen: Arc<watch::Sender<Seen>>) {
    seen.send_modify(|seen| (seen.accepted, seen.open) = (seen.accepted + 1, seen.open + 1));
    let mut stream = BufReader::new(stream);
    loop {
        let mut head = String::new();
        while stream.read_line(&mut head).await.unwrap_or(0) > 2 {}
        if head.is_empty() {
            break;
        }
        seen.send_modify(|seen| seen.writes += usize::from(head.starts_with("POST")));
        if head.contains(" /held") {
            seen.send_modify(|seen| seen.held += 1);
            _ = seen.subscribe().wait_for(|seen| seen.released).await;
        }
        let node = stream.get_ref().local_addr().unwrap();
        let body = format!(r#"{{"nodes":{{"a":{{"http":{{"publish_address":"{node}"}}}}}}}}"#);
        let length = body.len();
        let reply = format!("HTTP/1.1 200 OK\r\ncontent-length: {length}\r\n\r\n{body}");
        _ = stream.write_all(reply.as_bytes()).await;
    }
    seen.send_modify(|seen| seen.open -= 1);
}

/// Starts this many calls at once, each on a task of its own.
fn calls(es: &Client, path: &str, count: usize) -> impl Future<Output = Result<()>> + use<> {
    let call = |_| tokio::spawn(es.request(Method::GET, path).into_future());
    let tasks: Vec<_> = (0..count).map(call).collect();
    async {
        let outcomes = eventually("the calls' end", future::join_all(tasks)).await;
        outcomes
            .into_iter()
            .try_for_each(|outcome| outcome.unwrap().map(drop))
    }
}

/// The test runs itself again as a child, which has the limit and is the client of the parent's nodes.
#[cfg(unix)]
#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn ten_thousand_calls_pass_with_1024_descriptors() -> Result<()> {
    const NAME: &str = "client::connections::ten_thousand_calls_pass_with_1024_descriptors";
    const URLS: &str = "NODES_OF_THE_PARENT_TEST";
    if let Ok(urls) = std::env::var(URLS) {
        let es = Client::builder().urls(urls.split(',')).build()?;
        calls(&es, "/", 10_000).await?;
        let on_one_task = (0..10_000).map(|_| es.request(Method::POST, "/").into_future());
        return future::try_join_all(on_one_task).await.map(drop);
    }
    // A short backlog makes some connects slow, while the requests on open connections stay quick.
    for (count, backlog) in [(1, 1024), (8, 1024), (1, 32)] {
        let nodes = Nodes::with_backlog(count, backlog);
        let child = tokio::process::Command::new("sh")
            .args(["-c", r#"ulimit -n 1024 && exec "$0" --exact "$1""#])
            .arg(std::env::current_exe().unwrap())
            .arg(NAME)
            .env(URLS, nodes.urls.join(","))
            .kill_on_drop(true)
            .output();
        let child = eventually("the child's end", child).await.unwrap();
        let printed = String::from_utf8_lossy(&child.stdout);
        assert!(child.status.success(), "{count} nodes: {printed}");
        assert_eq!(nodes.seen().writes, 10_000);
    }
    Ok(())
}

#[tokio::test]
async fn a_burst_leaves_few_connections_idle() -> Result<()> {
    for count in [1, 4] {
        let nodes = Nodes::start(count);
        let es = nodes.builder().build()?;
        let burst = calls(&es, "/held", 900);
        nodes.until("a full load", |seen| seen.held >= 128).await;
        nodes.release();
        burst.await?;
        nodes.until("the closing", |seen| seen.open <= 32).await;
        let idle = nodes.seen();
        calls(&es, "/", count).await?;
        assert_eq!(nodes.seen().accepted, idle.accepted, "none was kept");
    }
    Ok(())
}

#[tokio::test]
async fn a_steady_load_reuses_the_connections_that_the_settings_allow() -> Result<()> {
    let nodes = Nodes::start(3);
    let limits = ClientConfig::from_vars([
        ("ESODM_MAX_CONNECTIONS", "12"),
        ("ESODM_MAX_IDLE_CONNECTIONS", "3"),
    ]);
    let es = nodes.builder().config(&limits).build()?;
    for _ in 0..20 {
        calls(&es, "/", 60).await?;
    }
    // Twelve serve them all, unless a busy machine leaves some unused for a second.
    assert!(nodes.seen().accepted <= 2 * 12, "{:?}", nodes.seen());
    nodes.until("the closing", |seen| seen.open <= 3).await;
    Ok(())
}

#[tokio::test]
async fn a_write_that_never_got_a_connection_is_a_plain_timeout() -> Result<()> {
    let nodes = Nodes::start(1);
    let es = nodes.builder().max_connections(1).build()?;
    let long = calls(&es, "/held", 1);
    nodes.until("the long call", |seen| seen.held == 1).await;

    let hasty = es.with_timeout(Duration::from_millis(20));
    let error = increment(&hasty).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Timeout, "{error}");
    assert!(error.to_string().contains("max_connections"), "{error}");
    assert!(!es.nodes()[0].is_resting());

    nodes.release();
    long.await?;
    read(&es).await?;
    assert_eq!(nodes.seen().writes, 0);
    Ok(())
}

#[tokio::test]
async fn a_write_that_left_the_queue_and_got_no_reply_is_an_unknown_outcome() -> Result<()> {
    let nodes = Nodes::start(1);
    let es = nodes.builder().max_connections(1).build()?;
    let hasty = es.with_timeout(Duration::from_millis(200));
    let error = hasty.request(Method::POST, "/held").await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::OutcomeUnknown, "{error}");
    // It gave its connection up.
    read(&es).await.map(drop)
}

#[tokio::test]
async fn sniffing_does_not_wait_for_a_connection() -> Result<()> {
    let nodes = Nodes::start(1);
    let es = nodes.builder().max_connections(1).build()?;
    let long = calls(&es, "/held", 3);
    nodes.until("the long call", |seen| seen.held == 1).await;
    es.sniff().await?;
    assert_eq!(nodes.seen().held, 1);
    nodes.release();
    long.await
}

#[tokio::test]
async fn a_node_that_hangs_leaves_the_others_their_connections() -> Result<()> {
    let nodes = Nodes::start(2);
    let first_ten_to_one = |_: &[&esodm::Node], turn: usize| usize::from(turn >= 10);
    let builder = nodes.builder().node_selector(first_ten_to_one);
    let es = builder.max_connections(4).build()?;
    let long = calls(&es, "/held", 10);
    nodes.until("the long calls", |seen| seen.held == 2).await;
    calls(&es, "/", 10).await?;
    assert_eq!(nodes.seen().held, 2);
    nodes.release();
    long.await
}

#[tokio::test]
async fn calls_that_are_not_being_polled_do_not_hold_the_others_up() -> Result<()> {
    let nodes = Nodes::start(1);
    for most in [1, 4, 16] {
        let es = nodes.builder().max_connections(most).build()?;
        let reads = stream::iter(0..100).map(|_| read(&es).into_future());
        let mut replies = reads.buffer_unordered(50);
        while let Some(reply) = replies.next().await {
            reply?;
            es.request(Method::POST, "/").await?;
        }
    }
    assert_eq!(nodes.seen().writes, 300);
    Ok(())
}
