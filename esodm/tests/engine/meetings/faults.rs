//! Clients on which something happens at a chosen request.

use std::ops::Deref;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use esodm::bytes::Bytes;
use esodm::http::{self, Method};
use esodm::{Client, Result, Transport, TransportError, TransportFuture};
use tokio::sync::watch;

use crate::deadline::eventually;

pub type Request = http::Request<Bytes>;
pub type Reply = Result<http::Response<Bytes>, TransportError>;
pub type Choice = fn(&Request) -> bool;

pub fn has(request: &Request, part: &str) -> bool {
    request.uri().path().contains(part)
}

pub fn is_bulk(request: &Request) -> bool {
    has(request, "/_bulk")
}

pub fn is_block(request: &Request) -> bool {
    has(request, "/_block/write")
}

pub fn is_heartbeat(request: &Request) -> bool {
    request.method() != Method::GET && has(request, "/heartbeat")
}

/// The last change of a migration, rollback or prune, which also deletes its lock.
pub fn is_swap(request: &Request) -> bool {
    let body = String::from_utf8_lossy(request.body());
    let mut removals = body.split("remove_index").skip(1);
    let is_of_lock = |rest: &str| {
        rest.split_once('}')
            .is_some_and(|(index, _)| index.contains("esodm-lock-"))
    };
    has(request, "/_aliases") && removals.any(is_of_lock)
}

struct Wrapped<F>(Arc<dyn Transport>, F);

impl<F, Sent> Transport for Wrapped<F>
where
    F: Fn(Request, Arc<dyn Transport>) -> Sent + Send + Sync + 'static,
    Sent: Future<Output = Reply> + Send + 'static,
{
    fn send(&self, request: Request) -> TransportFuture<'_> {
        Box::pin((self.1)(request, self.0.clone()))
    }
}

/// A client that hands each request to `play`, with the way to the engine.
pub fn through<Sent: Future<Output = Reply> + Send + 'static>(
    es: &Client,
    play: impl Fn(Request, Arc<dyn Transport>) -> Sent + Send + Sync + 'static,
) -> Client {
    esodm::__private::wrap_transport(es, |engine| Arc::new(Wrapped(engine, play)))
}

/// A client with a fault. The test fails if the fault never struck.
pub struct Faulty {
    client: Client,
    chosen: Arc<AtomicUsize>,
}

impl Faulty {
    /// Hands the first `times` of the chosen requests to `play`.
    fn new<Sent: Future<Output = Reply> + Send + 'static>(
        es: &Client,
        is_chosen: Choice,
        times: usize,
        play: impl Fn(Request, Arc<dyn Transport>) -> Sent + Send + Sync + 'static,
    ) -> Self {
        let chosen = Arc::new(AtomicUsize::new(0));
        let counter = chosen.clone();
        let client = through(es, move |request, engine| -> TransportFuture<'static> {
            match is_chosen(&request) && counter.fetch_add(1, SeqCst) < times {
                true => Box::pin(play(request, engine)),
                false => Box::pin(async move { engine.send(request).await }),
            }
        });
        Self { client, chosen }
    }

    /// How many of the chosen requests were made.
    pub fn chosen(&self) -> usize {
        self.chosen.load(SeqCst)
    }
}

impl Deref for Faulty {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Drop for Faulty {
    fn drop(&mut self) {
        assert!(
            self.chosen() > 0 || std::thread::panicking(),
            "the fault never struck"
        );
    }
}

/// Runs `first` until it is about to send the chosen request, then all of `second`, then the rest.
pub async fn interleave<T>(
    es: &Client,
    is_chosen: Choice,
    first: impl AsyncFnOnce(&Client) -> Result<T>,
    second: impl Future<Output = Result<()>>,
) -> Result<T> {
    let (arrive, mut arrived) = watch::channel(false);
    let (open, opened) = watch::channel(false);
    let paused = through(es, move |request, engine| {
        let is_due = is_chosen(&request) && !arrive.send_replace(true);
        let mut opened = opened.clone();
        async move {
            _ = opened.wait_for(|is_open| *is_open || !is_due).await;
            engine.send(request).await
        }
    });
    let second = async {
        _ = eventually("the pause", arrived.wait_for(|has| *has)).await;
        eventually("the end of the second call", Box::pin(second)).await?;
        open.send_replace(true);
        Ok(())
    };
    Ok(tokio::try_join!(Box::pin(first(&paused)), second)?.0)
}

/// The engine carries out the first chosen request, and the connection breaks before the reply.
pub fn lose_reply(es: &Client, is_chosen: Choice) -> Faulty {
    Faulty::new(es, is_chosen, 1, |request, engine| async move {
        engine.send(request).await?;
        Err(TransportError::reply_lost("connection reset"))
    })
}

/// The engine carries out the first chosen request, and the body of its reply is changed.
pub fn garble_reply(es: &Client, is_chosen: Choice, garble: fn(Bytes) -> Bytes) -> Faulty {
    Faulty::new(es, is_chosen, 1, move |request, engine| async move {
        Ok(engine.send(request).await?.map(garble))
    })
}

pub fn cut_short(body: Bytes) -> Bytes {
    body.slice(..20)
}

/// A proxy answers every chosen request with a page of its own.
pub fn html_400(es: &Client, is_chosen: Choice) -> Faulty {
    Faulty::new(es, is_chosen, usize::MAX, |_, _| async {
        let reply = http::Response::builder()
            .status(400)
            .header("content-type", "text/html");
        let page = "<html><body><h1>400 Bad Request</h1></body></html>";
        Ok(reply.body(page.into()).unwrap())
    })
}

/// The engine turns every chosen request away.
pub fn refuse(es: &Client, is_chosen: Choice, status: u16, error: &'static str) -> Faulty {
    Faulty::new(es, is_chosen, usize::MAX, move |_, _| async move {
        let body = format!(r#"{{"error":{{"type":"{error}","reason":"no"}},"status":{status}}}"#);
        Ok(http::Response::builder()
            .status(status)
            .body(body.into())
            .unwrap())
    })
}

/// Connections are refused for this long, from the first chosen request on.
pub fn outage(es: &Client, is_chosen: Choice, length: Duration) -> Faulty {
    let (since, chosen) = (OnceLock::new(), Arc::new(AtomicUsize::new(0)));
    let counter = chosen.clone();
    let client = through(es, move |request, engine| {
        if is_chosen(&request) {
            counter.fetch_add(1, SeqCst);
            since.get_or_init(Instant::now);
        }
        let is_down = since.get().is_some_and(|since| since.elapsed() < length);
        async move {
            match is_down {
                true => Err(TransportError::not_sent("connection refused")),
                false => engine.send(request).await,
            }
        }
    });
    Faulty { client, chosen }
}

#[derive(Clone, Copy)]
pub enum Moment {
    Before(Choice),
    After(Choice),
}

/// Runs `run` as a process that ends at that moment: nothing more that it sends arrives.
pub async fn kill<T>(es: &Client, moment: Moment, run: impl AsyncFnOnce(&Client) -> Result<T>) {
    let (is_dead, mut watcher) = watch::channel(false);
    let doomed = through(es, move |request, engine| {
        let is_dead = is_dead.clone();
        async move {
            // Snapshots are released, to spare the node that other tests share.
            let is_release = request.method() == Method::DELETE
                && (has(&request, "/_pit") || has(&request, "/point_in_time"));
            match moment {
                _ if is_release => return engine.send(request).await,
                _ if *is_dead.borrow() => {}
                Moment::Before(is_chosen) if is_chosen(&request) => {}
                Moment::After(is_chosen) if is_chosen(&request) => _ = engine.send(request).await,
                _ => return engine.send(request).await,
            }
            is_dead.send_replace(true);
            std::future::pending().await
        }
    });
    tokio::select! {
        outcome = Box::pin(run(&doomed)) => panic!("the run ended first: {:?}", outcome.err()),
        _ = watcher.wait_for(|is_dead| *is_dead) => {}
    }
}
