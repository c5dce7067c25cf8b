//! Kills one node of a three-node cluster during a bulk load, and checks that no acknowledged write
//! is lost. It starts its own cluster on loopback, which takes a minute.
//!
//! `cargo run -p esodm-examples --example node_loss`

use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant};

use esodm::http::Method;
use esodm::prelude::*;
use esodm::{Error, Result};
use esodm_testkit::engine::{PrivateNode, Tuning};

const DOCUMENTS: u64 = 50_000;
const WRITES: u64 = 2 * DOCUMENTS;

/// Every document is written twice, so a write that was lost or overtaken shows in `write`.
#[derive(Serialize, Deserialize, Document)]
#[es(
    index = "readings",
    settings(number_of_shards = 3, number_of_replicas = 1)
)]
struct Reading {
    #[es(id)]
    id: u64,
    write: u64,
}

/// Ids come in runs of 2,500, and each run is followed by its second writes.
fn reading(write: u64) -> Reading {
    let id = write / 5000 * 2500 + write % 2500;
    Reading { id, write }
}

#[derive(Deserialize)]
struct Manager {
    node: String,
}

#[tokio::main]
async fn main() -> Result<()> {
    let nodes = PrivateNode::cluster(3, Tuning::Defaults).await?;

    let es = Client::builder()
        .urls(nodes.iter().map(PrivateNode::url))
        .build()?;
    Reading::init(&es).await?;
    let green = es.request(
        Method::GET,
        "/_cluster/health?wait_for_status=green&timeout=100s",
    );
    green.timeout(Duration::from_secs(120)).await?;

    // The elected node is the worst one to lose.
    let managers: Vec<Manager> = es
        .request(Method::GET, "/_cat/master?format=json")
        .await?
        .json()?;
    let is_elected = |number: &usize| {
        managers
            .iter()
            .any(|manager| manager.node == format!("node-{number}"))
    };
    let elected = (0..nodes.len()).find(is_elected);
    let mut victim = Some(&nodes[elected.ok_or_else(|| Error::external("no node is elected"))?]);

    let started = Instant::now();
    let load = Reading::save_all(&es, (0..WRITES).map(reading))
        .batch_size(500)
        .concurrency(4);
    let load = load.on_progress(|progress| {
        if let Some(node) = victim.take_if(|_| progress.total() >= WRITES * 2 / 5) {
            node.kill().expect("the node is this program's own");
            println!("killed the elected node after {} writes", progress.total());
        }
    });
    let report = match load.await {
        Ok(report) => report,
        Err(error) => error.bulk_report().cloned().ok_or(error)?,
    };
    println!(
        "{}: {} writes acknowledged and {} failed, in {} requests with {} retries and {:.1?}",
        es.engine().await?,
        report.succeeded(),
        report.failed(),
        report.requests(),
        report.retries(),
        started.elapsed(),
    );

    Reading::refresh(&es).await?;
    let stored = Reading::all().fetch_all(&es).await?;
    let stored: HashMap<_, _> = stored.into_iter().map(|one| (one.id, one.write)).collect();
    let failed: BTreeSet<_> = report
        .failures()
        .iter()
        .map(|failure| failure.position())
        .collect();
    let acknowledged = (0..WRITES)
        .filter(|write| !failed.contains(write))
        .map(reading);
    let lost = acknowledged
        .filter(|one| stored.get(&one.id) < Some(&one.write))
        .count();
    println!(
        "{} documents stored, {lost} acknowledged writes lost",
        stored.len()
    );
    match lost {
        0 => Ok(()),
        _ => Err(Error::external("acknowledged writes were lost")),
    }
}
