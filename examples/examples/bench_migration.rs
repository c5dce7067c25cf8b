//! Measures a migration under steady writes and deletes: its rate beside two other ways to copy, for how
//! long it holds writes, and its memory.
//!
//! `cargo run --release -p esodm-examples --example bench_migration -- 500000`
//!
//! It starts a node of its own, and fails if the index does not end equal to the acknowledged writes.
//! With `--kill-a-node` after the number, it starts three nodes and kills one during the copy.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use esodm::Result;
use esodm::http::Method;
use esodm::index::Migrate;
use esodm::prelude::*;
use esodm_testkit::engine::{PrivateNode, Tuning};
use futures_util::TryStreamExt;
use futures_util::stream::try_unfold;
use serde_json::json;
use serde_json::value::RawValue;

const WRITES_PER_SECOND: u32 = 100;
const ROUNDS: usize = 3;

/// A prime, so that the writes are spread over the whole index.
const STRIDE: u64 = 7919;

macro_rules! products {
    ($($name:ident: $stock:ty),*) => {$(
        #[derive(Serialize, Deserialize, Document)]
        #[es(index = "products", settings(number_of_shards = 2))]
        struct $name {
            #[es(id)]
            id: String,
            #[es(text, keyword)]
            title: String,
            #[es(text)]
            description: String,
            tags: Vec<String>,
            price: f64,
            stock: $stock,
        }
    )*};
}

products!(OldProduct: i32, Product: i64);

fn product(number: u64, stock: i32) -> OldProduct {
    let word = |place: u64| format!("w{}", (number * 31 + place * place * STRIDE) % 20_000);
    OldProduct {
        id: number.to_string(),
        title: (0..4).map(word).collect::<Vec<_>>().join(" "),
        description: (4..34).map(word).collect::<Vec<_>>().join(" "),
        tags: vec![format!("t{}", number % 50), format!("u{}", number % 7)],
        price: (number % 10_000) as f64 / 100.0,
        stock,
    }
}

#[derive(Default)]
struct Writes {
    /// The last stock of each product that was written, or `None` if it was deleted.
    last: HashMap<u64, Option<i32>>,
    count: i32,
    slowest: Duration,
}

fn ticks() -> tokio::time::Interval {
    let mut ticks = tokio::time::interval(Duration::from_secs(1) / WRITES_PER_SECOND);
    ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Skip);
    ticks
}

/// Updates, inserts and deletes in turn.
async fn write(es: Client, documents: u64, stop: Arc<AtomicBool>) -> Result<Writes> {
    let mut writes = Writes::default();
    let mut ticks = ticks();
    while !stop.load(Ordering::Relaxed) {
        ticks.tick().await;
        writes.count += 1;
        let turn = u64::from(writes.count.unsigned_abs());
        let (number, stock) = match turn % 3 {
            0 => (turn * STRIDE % documents, Some(writes.count)),
            1 => (documents + turn, Some(writes.count)),
            _ => (turn * STRIDE % documents, None),
        };
        let started = Instant::now();
        let attempt = async || match stock {
            Some(stock) => product(number, stock).save(&es).await.map(drop),
            None => OldProduct::delete_by_id(&es, number.to_string())
                .await
                .map(drop),
        };
        // Either may be repeated, as a program would while a node is lost.
        while let Err(error) = attempt().await {
            if started.elapsed() > Duration::from_secs(60) {
                return Err(error);
            }
            eprintln!("a write is repeated: {error}");
            ticks.tick().await;
        }
        writes.slowest = writes.slowest.max(started.elapsed());
        writes.last.insert(number, stock);
    }
    Ok(writes)
}

async fn check(es: &Client, documents: u64, writes: &Writes) -> Result<()> {
    let mut expected = documents;
    for (&number, &stock) in &writes.last {
        let found = Product::get(es, number.to_string()).await?;
        assert_eq!(
            found.map(|found| found.stock),
            stock.map(i64::from),
            "product {number}"
        );
        expected = expected + u64::from(stock.is_some()) - u64::from(number < documents);
    }
    Product::refresh(es).await?;
    assert_eq!(Product::all().count(es).await?, expected);
    Ok(())
}

/// Only Linux tells.
fn peak_memory() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status
        .lines()
        .find_map(|line| Some(line.strip_prefix("VmHWM:")?.trim().to_owned()))
}

/// Reads with a scroll and writes in bulk, three requests at a time, as a script of one's own would.
async fn plain_copy(es: &Client) -> Result<()> {
    #[derive(Deserialize)]
    struct Page {
        _scroll_id: String,
        hits: Hits,
    }
    #[derive(Deserialize)]
    struct Hits {
        hits: Vec<Hit>,
    }
    #[derive(Deserialize)]
    struct Hit {
        _id: Box<RawValue>,
        _source: Box<RawValue>,
    }
    let read = |scroll: Option<String>| async move {
        let request = match scroll {
            Some(id) => es
                .request(Method::POST, "/_search/scroll")
                .json(&json!({ "scroll": "1m", "scroll_id": id })),
            None => es
                .request(Method::POST, "/products/_search?scroll=1m")
                .json(&json!({ "size": 2000, "sort": "_doc" })),
        };
        let page: Page = request.await?.json()?;
        Ok((!page.hits.hits.is_empty()).then_some((page.hits.hits, Some(page._scroll_id))))
    };
    let write = |hits: Vec<Hit>| async move {
        let lines = hits
            .iter()
            .map(|hit| format!("{{\"index\":{{\"_id\":{}}}}}\n{}\n", hit._id, hit._source));
        let request = es.request(Method::POST, "/copy/_bulk?filter_path=errors");
        request.ndjson(String::from_iter(lines)).await.map(drop)
    };
    try_unfold(None, read)
        .try_for_each_concurrent(3, write)
        .await
}

async fn engine_reindex(es: &Client) -> Result<()> {
    #[derive(Deserialize)]
    struct Started {
        task: String,
    }
    let body =
        json!({ "source": { "index": "products", "size": 2000 }, "dest": { "index": "copy" } });
    let request = es.request(
        Method::POST,
        "/_reindex?slices=auto&wait_for_completion=false",
    );
    let Started { task } = request.json(&body).await?.json()?;
    let done = format!("/_tasks/{task}?wait_for_completion=true&timeout=1h");
    es.request(Method::GET, done)
        .timeout(Duration::MAX)
        .await
        .map(drop)
}

/// Runs `work` while the writer works.
async fn under_writes<T>(
    es: &Client,
    documents: u64,
    work: impl IntoFuture<Output = Result<T>>,
) -> Result<(T, Writes)> {
    let stop = Arc::new(AtomicBool::new(false));
    let writer = tokio::spawn(write(es.clone(), documents, stop.clone()));
    let output = work.await?;
    stop.store(true, Ordering::Relaxed);
    Ok((output, writer.await.map_err(esodm::Error::external)??))
}

/// Keeps the filled index as `original`. Its segments decide how quickly it is read, so every way gets a clone.
async fn keep_original(es: &Client) -> Result<()> {
    let merge = es.request(Method::POST, "/products/_forcemerge");
    merge.timeout(Duration::MAX).await?;
    es.request(Method::PUT, "/products/_block/write").await?;
    es.request(Method::POST, "/products-000001/_clone/original")
        .await?;
    OldProduct::drop_index(es).await.map(drop)
}

async fn clone_original(es: &Client) -> Result<()> {
    let body = json!({
        "settings": { "index.blocks.write": null },
        "aliases": { "products": { "is_write_index": true } },
    });
    es.request(Method::POST, "/original/_clone/products-000001")
        .json(&body)
        .await
        .map(drop)
}

/// Times a copy until it can be searched. Its index does not refresh meanwhile, and a migration's neither.
async fn time_copy(
    es: &Client,
    documents: u64,
    copy: impl AsyncFn(&Client) -> Result<()>,
) -> Result<Duration> {
    clone_original(es).await?;
    let (target, started) = (es.with_index::<Product>("copy"), Instant::now());
    let whole = async {
        let settings =
            json!({ "number_of_shards": 2, "number_of_replicas": 0, "refresh_interval": "-1" });
        es.request(Method::PUT, "/copy")
            .json(&json!({ "settings": settings, "mappings": Product::mapping() }))
            .await?;
        copy(es).await?;
        Product::refresh(&target).await.map(|()| started.elapsed())
    };
    let (took, writes) = under_writes(es, documents, whole).await?;
    let copied = Product::all().count(&target).await?;
    assert!(copied.abs_diff(documents) <= writes.last.len() as u64);
    es.request(Method::DELETE, "/copy").await?;
    OldProduct::drop_index(es).await?;
    Ok(took)
}

async fn time_migration(es: &Client, documents: u64) -> Result<Duration> {
    clone_original(es).await?;
    let took = measure(es, documents, Product::migrate(es)).await?;
    Product::drop_index(es).await?;
    Ok(took)
}

#[tokio::main]
async fn main() -> Result<()> {
    let mut arguments = Vec::from_iter(std::env::args().skip(1));
    let kills_a_node = arguments.pop_if(|last| last == "--kill-a-node").is_some();
    let documents = match arguments.first() {
        Some(count) => count
            .parse::<std::num::NonZeroU64>()
            .map_err(esodm::Error::external)?
            .get(),
        None => 500_000,
    };
    let nodes = match kills_a_node {
        true => PrivateNode::cluster(3, Tuning::Defaults).await?,
        false => vec![PrivateNode::start(Tuning::Benchmarks).await?],
    };
    let es = &Client::builder()
        .urls(nodes.iter().map(PrivateNode::url))
        .build()?;
    OldProduct::init(es).await?;
    OldProduct::save_all(es, (0..documents).map(|number| product(number, 0))).await?;
    OldProduct::refresh(es).await?;
    println!("engine          {}", es.engine().await?);
    match kills_a_node {
        true => survive(es, nodes, documents).await?,
        false => compare(es, documents).await?,
    }
    println!(
        "peak memory     {}",
        peak_memory().as_deref().unwrap_or("unknown")
    );
    Ok(())
}

/// The ways take turns, so that a slow spell of the machine falls on all of them.
async fn compare(es: &Client, documents: u64) -> Result<()> {
    keep_original(es).await?;
    let mut rounds = Vec::new();
    for round in 0..=ROUNDS {
        let times = [
            time_copy(es, documents, plain_copy).await?,
            time_copy(es, documents, engine_reindex).await?,
            time_migration(es, documents).await?,
        ];
        if round == 0 {
            println!("warm-up         {times:.1?}\n");
        } else {
            println!("round {round}         {times:.1?}\n");
            rounds.push(times);
        }
    }
    let [plain, reindex, migration] = std::array::from_fn(|way| {
        rounds.sort_by_key(|times| times[way]);
        rounds[ROUNDS / 2][way]
    });
    for (name, median) in [
        ("plain copy", plain),
        ("_reindex", reindex),
        ("migration", migration),
    ] {
        println!(
            "{name:<15} {median:.1?}, {:.0} a second",
            documents as f64 / median.as_secs_f64()
        );
    }
    println!(
        "rate            {:.2} of the faster copy's",
        plain.min(reindex).div_duration_f64(migration)
    );
    Ok(())
}

/// Gives each shard a replica, and two fifths into the copy kills the node that the migration reads most from.
async fn survive(es: &Client, nodes: Vec<PrivateNode>, documents: u64) -> Result<()> {
    #[derive(Deserialize)]
    struct Node {
        name: String,
        #[serde(rename = "search.fetch_total")]
        fetches: String,
    }
    es.request(Method::PUT, "/products/_settings")
        .json(&json!({ "number_of_replicas": 1 }))
        .await?;
    es.request(
        Method::GET,
        "/_cluster/health?wait_for_status=green&timeout=300s",
    )
    .timeout(Duration::MAX)
    .await?;
    let (report, mut reported) = tokio::sync::watch::channel(0);
    let migration =
        Product::migrate(es).on_progress(move |progress| _ = report.send(progress.done));
    let kill = async {
        let done = reported.wait_for(|done| *done >= documents * 2 / 5).await;
        let done = *done.map_err(esodm::Error::external)?;
        let listing = es.request(
            Method::GET,
            "/_cat/nodes?format=json&h=name,search.fetch_total",
        );
        let found: Vec<Node> = listing.await?.json()?;
        let busiest = found
            .iter()
            .max_by_key(|node| node.fetches.parse::<u64>().ok());
        for (number, node) in nodes.iter().enumerate() {
            if busiest.is_some_and(|busiest| busiest.name == format!("node-{number}")) {
                node.kill()?;
                println!("killed          node {number}, after {done} documents");
            }
        }
        Ok(())
    };
    let (took, ()) = tokio::try_join!(measure(es, documents, migration), kill)?;
    println!("migration       {took:.1?}");
    Ok(())
}

async fn measure(es: &Client, documents: u64, migration: Migrate<Product>) -> Result<Duration> {
    let (report, writes) = under_writes(es, documents, migration).await?;
    check(es, documents, &writes).await?;

    let resumed = if report.resumed {
        " after a checkpoint"
    } else {
        ""
    };
    println!(
        "documents       {} copied{resumed}, {} caught up",
        report.copied, report.caught_up
    );
    println!("writes held     {:.0?}", report.held);
    println!(
        "live writes     {}, none lost, the slowest {:.0?}",
        writes.count, writes.slowest
    );
    Ok(report.took)
}
