//! Measures a migration under steady writes and deletes: for how long it holds them, and its memory.
//!
//! `cargo run --release -p esodm-examples --example bench_migration -- 500000`
//!
//! It starts a node of its own, and fails if the index does not end equal to the acknowledged writes.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use esodm::Result;
use esodm::prelude::*;
use esodm_testkit::engine::{PrivateNode, Tuning};

const WRITES_PER_SECOND: u32 = 100;

/// A prime, so that the writes are spread over the whole index.
const STRIDE: u64 = 7919;

macro_rules! products {
    ($($name:ident: $stock:ty),*) => {$(
        #[derive(Serialize, Deserialize, Document)]
        #[es(index = "products", settings(number_of_shards = 2, number_of_replicas = 0))]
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

/// Updates, inserts and deletes in turn.
async fn write(es: Client, documents: u64, stop: Arc<AtomicBool>) -> Result<Writes> {
    let mut writes = Writes::default();
    let mut ticks = tokio::time::interval(Duration::from_secs(1) / WRITES_PER_SECOND);
    ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Skip);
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
        match stock {
            Some(stock) => _ = product(number, stock).save(&es).await?,
            None => _ = OldProduct::delete_by_id(&es, number.to_string()).await?,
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

#[tokio::main]
async fn main() -> Result<()> {
    let documents = match std::env::args().nth(1) {
        Some(count) => count
            .parse::<std::num::NonZeroU64>()
            .map_err(esodm::Error::external)?
            .get(),
        None => 500_000,
    };
    let node = PrivateNode::start(Tuning::Benchmarks).await?;
    measure(&Client::new(node.url())?, documents).await
}

async fn measure(es: &Client, documents: u64) -> Result<()> {
    OldProduct::init(es).await?;
    OldProduct::save_all(es, (0..documents).map(|number| product(number, 0))).await?;
    OldProduct::refresh(es).await?;

    let stop = Arc::new(AtomicBool::new(false));
    let writer = tokio::spawn(write(es.clone(), documents, stop.clone()));
    let report = Product::migrate(es).await?;
    stop.store(true, Ordering::Relaxed);
    let writes = writer.await.map_err(esodm::Error::external)??;
    check(es, documents, &writes).await?;

    let share = 100.0 * report.held.div_duration_f64(report.took);
    println!("engine          {}", es.engine().await?);
    println!(
        "documents       {} copied, {} caught up",
        report.copied, report.caught_up
    );
    println!("migration       {:.2?}", report.took);
    println!("writes held     {:.0?} ({share:.2}%)", report.held);
    println!(
        "live writes     {}, none lost, the slowest {:.0?}",
        writes.count, writes.slowest
    );
    println!(
        "peak memory     {}",
        peak_memory().as_deref().unwrap_or("unknown")
    );
    Ok(())
}
