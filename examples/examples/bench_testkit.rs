//! Times 200 small tests with the testkit, and with the usual recipe: create an index, write with
//! refresh, search and drop it, on a node with default settings.
//!
//! `cargo run --example bench_testkit -- [THREADS] [ROUNDS]`

use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use esodm::http::Method;
use esodm::prelude::*;
use esodm::{Error, Refresh, Result};
use esodm_testkit::TestClient;
use esodm_testkit::engine::{PrivateNode, Tuning};
use serde_json::json;
use tokio::task::JoinSet;

const TESTS: usize = 200;
const SECOND_RUN: &str = "--second-run";

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(id)]
    isbn: String,
    #[es(text)]
    title: String,
    year: i32,
}

#[tokio::main]
async fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if arguments == [SECOND_RUN] {
        return with_testkit().await;
    }
    let threads = number(
        arguments.first(),
        std::thread::available_parallelism().map_or(1, usize::from),
    )?;
    let rounds = number(arguments.get(1), 5)?;

    let engine = TestClient::start().await?.engine().await?;
    let node = PrivateNode::start(Tuning::Defaults).await?;
    let usual = Client::new(node.url())?.with_refresh_policy(Refresh::Immediate);
    println!("{TESTS} tests on {engine}, {threads} at a time");

    let mut ratios = Vec::new();
    // The sides take turns, so that other load on the machine falls on both.
    for round in 0..=rounds {
        let usual = usual.clone();
        let recipe = suite(threads, move |test| {
            with_recipe(usual.with_prefix(format!("{round}-{test}-")))
        })
        .await?;
        let testkit = suite(threads, |_| with_testkit()).await?;
        let ratio = recipe.div_duration_f64(testkit);
        let label = if round == 0 {
            "warm-up".to_owned()
        } else {
            format!("round {round}")
        };
        println!(
            "{label}: usual recipe {recipe:.2?}, testkit {testkit:.2?}, {ratio:.2} times as fast"
        );
        ratios.extend((round > 0).then_some(ratio));
        // The testkit's last drops must not run in the other side's time.
        tokio::time::sleep(Duration::from_secs(2)).await;
    }
    ratios.sort_by(f64::total_cmp);
    println!("median: {:.2} times as fast", ratios[ratios.len() / 2]);
    println!(
        "a second run, from process start to the end of its first test: {:.0?}",
        second_run()?
    );
    Ok(())
}

async fn small_test(es: &Client) -> Result<()> {
    for year in [1968, 1971, 1972] {
        Book {
            isbn: year.to_string(),
            title: "Earthsea".into(),
            year,
        }
        .save(es)
        .await?;
    }
    let hits = Book::search(Book::fields().title.matches("earthsea"))
        .fetch(es)
        .await?;
    assert_eq!(hits.len(), 3);
    Ok(())
}

async fn with_testkit() -> Result<()> {
    let es = TestClient::start().await?;
    small_test(&es).await
}

/// One request to create and one to drop, on connections that are already open.
async fn with_recipe(es: Client) -> Result<()> {
    let index =
        json!({"mappings": Book::mapping(), "aliases": {format!("{}books", es.prefix()): {}}});
    es.request(Method::PUT, "/")
        .index("books-1")
        .json(&index)
        .await?;
    small_test(&es).await?;
    es.request(Method::DELETE, "/")
        .index("books-1")
        .await
        .map(drop)
}

async fn suite<F>(
    threads: usize,
    test: impl Fn(usize) -> F + Clone + Send + 'static,
) -> Result<Duration>
where
    F: Future<Output = Result<()>> + Send,
{
    let (started, next) = (Instant::now(), Arc::new(AtomicUsize::new(0)));
    let mut workers = JoinSet::new();
    for _ in 0..threads {
        let (test, next) = (test.clone(), next.clone());
        workers.spawn(async move {
            while let number @ ..TESTS = next.fetch_add(1, Ordering::Relaxed) {
                test(number).await?;
            }
            Ok(())
        });
    }
    workers
        .join_all()
        .await
        .into_iter()
        .collect::<Result<()>>()?;
    Ok(started.elapsed())
}

fn second_run() -> Result<Duration> {
    let program = std::env::current_exe().map_err(Error::external)?;
    let started = Instant::now();
    match Command::new(program)
        .arg(SECOND_RUN)
        .status()
        .map_err(Error::external)?
        .success()
    {
        true => Ok(started.elapsed()),
        false => Err(Error::external("the second run failed")),
    }
}

fn number(argument: Option<&String>, default: usize) -> Result<usize> {
    let Some(argument) = argument else {
        return Ok(default);
    };
    let number = argument.parse().ok().filter(|&number| number > 0);
    number.ok_or_else(|| {
        Error::external(format!(
            "{argument:?} is not a count; give [THREADS] [ROUNDS]"
        ))
    })
}
