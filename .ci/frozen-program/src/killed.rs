//! The lock, the heartbeat and the other marks of a process that ended in the middle of a run.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use esodm::bytes::Bytes;
use esodm::http::{Request, Response};
use esodm::index::{IndexState, Outcome, Phase};
use esodm::prelude::*;
use esodm::{Refresh, Transport, TransportError, TransportFuture};

use crate::models::*;
use crate::{Result, USAGE};

const SILENCE: Duration = Duration::from_millis(200);

/// More than one page of a copy.
const BOOKS: i64 = 3000;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "notes")]
struct Note {
    text: String,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "notes")]
struct SearchableNote {
    #[es(keyword, fields(words(text)))]
    text: String,
}

type Choice = Box<dyn Fn(&Request<Bytes>) -> bool + Send + Sync>;

/// Ends the process in place of sending the chosen request.
struct Fatal {
    engine: Client,
    is_chosen: Choice,
    /// Whether a heartbeat must first tell how far the run has come.
    awaits_heartbeat: bool,
    is_stalled: AtomicBool,
}

impl Fatal {
    async fn forward(&self, request: Request<Bytes>) -> esodm::Result<Response<Bytes>> {
        let path = request
            .uri()
            .path_and_query()
            .map_or("/", |path| path.as_str());
        let raw = self.engine.request(request.method().clone(), path);
        let raw = match path.contains("_bulk") {
            true => raw.ndjson(request.into_body()),
            false => raw.body(request.into_body()),
        };
        let reply = (400..600)
            .fold(raw, |raw, status| raw.allow_status(status))
            .await?;
        let response = Response::builder().status(reply.status());
        response
            .body(reply.bytes().clone())
            .map_err(esodm::Error::external)
    }
}

impl Transport for Fatal {
    fn send(&self, request: Request<Bytes>) -> TransportFuture<'_> {
        Box::pin(async move {
            let is_last =
                self.is_stalled.load(SeqCst) && request.uri().path().ends_with("/heartbeat");
            if (self.is_chosen)(&request) {
                if !self.awaits_heartbeat {
                    std::process::exit(0);
                }
                self.is_stalled.store(true, SeqCst);
                return std::future::pending().await;
            }
            let reply = self.forward(request).await;
            if is_last {
                std::process::exit(0);
            }
            reply.map_err(TransportError::reply_lost)
        })
    }
}

fn doomed(es: &Client, awaits_heartbeat: bool, is_chosen: Choice) -> Result<Client> {
    let fatal = Fatal {
        engine: es.clone(),
        is_chosen,
        awaits_heartbeat,
        is_stalled: AtomicBool::new(false),
    };
    let builder = Client::builder()
        .url(es.nodes()[0].url())
        .prefix(es.prefix());
    Ok(builder
        .transport(fatal)
        .build()?
        .with_refresh_policy(Refresh::Immediate))
}

fn bulk_after(earlier: usize) -> Choice {
    let seen = AtomicUsize::new(0);
    Box::new(move |request| {
        request.uri().path().contains("_bulk") && seen.fetch_add(1, SeqCst) >= earlier
    })
}

fn is_swap(request: &Request<Bytes>) -> bool {
    let body = String::from_utf8_lossy(request.body());
    request.uri().path() == "/_aliases" && body.contains("esodm-retired")
}

fn after_swap() -> Choice {
    let has_swapped = AtomicBool::new(false);
    Box::new(move |request| has_swapped.fetch_or(is_swap(request), SeqCst))
}

pub async fn write(es: &Client, topic: &str) -> Result {
    match topic {
        "killed-copying" | "killed-holding" | "killed-holding-a-writer" => {
            OldBook::init(es).await?;
            OldBook::save_all(es, (0..BOOKS).map(old_book)).await?;
            let moment = match topic {
                "killed-copying" => bulk_after(1),
                _ => Box::new(is_swap),
            };
            Book::migrate(&doomed(es, true, moment)?)
                .transform(to_cents)
                .await?;
        }
        "killed-in-a-pattern" | "killed-after-the-swap" => {
            Log::init(es).await?;
            Log::save_all(es, logs()).await?;
            let es = match topic {
                "killed-in-a-pattern" => doomed(es, true, Box::new(is_swap))?,
                _ => doomed(es, false, after_swap())?,
            };
            Log::migrate(&logs_a(&es)).force().await?;
        }
        "killed-backfilling" => {
            Note::init(es).await?;
            let text = "two words".to_owned();
            Note { text }.save(es).await?;
            SearchableNote::init(&doomed(es, false, bulk_after(0))?).await?;
        }
        _ => return Err(USAGE.into()),
    }
    Err("the run ended before it could be killed".into())
}

/// Checks the status of a dead run of `Book`.
async fn assert_died_in(es: &Client, phase: Phase) -> Result {
    let status = Book::index_status(es).await?;
    let run = status.migration.ok_or("the status shows no run")?;
    assert!(run.last_seen.is_some());
    assert_eq!(run.progress.map(|progress| progress.phase), Some(phase));
    let states = Vec::from_iter(status.indexes.iter().map(|index| index.state));
    assert_eq!(states, [IndexState::Live, IndexState::Filling]);
    assert_eq!(status.indexes[0].is_write_blocked, phase == Phase::Swapping);
    Ok(())
}

async fn assert_is_undone(es: &Client) -> Result {
    old_book(BOOKS).save(es).await?;
    let status = OldBook::index_status(es).await?;
    assert_eq!((status.migration, status.indexes.len()), (None, 1));
    assert_eq!(
        stored_old_books(es).await?,
        Vec::from_iter((0..=BOOKS).map(old_book))
    );
    OldBook::drop_index(es).await?;
    Ok(())
}

pub async fn read(es: &Client, topic: &str) -> Result {
    match topic {
        "killed-copying" => {
            assert_died_in(es, Phase::Copying).await?;
            Book::migrate(es)
                .transform(to_cents)
                .take_over_after(SILENCE)
                .await?;
            assert_eq!(
                stored_books(es).await?,
                Vec::from_iter((0..BOOKS).map(book))
            );
            assert_eq!(Book::drop_index(es).await?.indexes.len(), 2);
        }
        "killed-holding" => {
            assert_died_in(es, Phase::Swapping).await?;
            let report = Book::rollback(es).take_over_after(SILENCE).await?;
            assert_eq!(report.outcome, Outcome::Undone);
            assert_is_undone(es).await?;
        }
        "killed-holding-a-writer" => assert_is_undone(es).await?,
        "killed-in-a-pattern" | "killed-after-the-swap" => {
            // The first release shows the documents twice at these two moments.
            Log::migrate(&logs_a(es)).take_over_after(SILENCE).await?;
            Log::init(es).await?;
            log(0, "a").save(es).await?;
            assert_eq!(stored_logs(es).await?, logs());
            Log::drop_index(es).await?;
        }
        "killed-backfilling" => {
            let by_word =
                SearchableNote::filter(SearchableNote::fields().text.words.matches("two"));
            assert_eq!(by_word.count(es).await?, 0);
            assert!(!SearchableNote::plan(es).await?.is_empty());
            SearchableNote::init(es).await?;
            assert_eq!(by_word.count(es).await?, 1);
            assert!(SearchableNote::plan(es).await?.is_empty());
            SearchableNote::drop_index(es).await?;
        }
        _ => return Err(USAGE.into()),
    }
    Ok(())
}
