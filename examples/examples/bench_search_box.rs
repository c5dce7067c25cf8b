//! Measures the search box beside `multi_match`, plain and with typos: how well it ranks, its index's size and its latency.
//!
//! `cargo run --release --example bench_search_box -- FOLDER [--first SHARE] [--ndcg GAIN] [--corrected SHARE]`
//!
//! The folder is one that [`esodm_examples::judged`] reads. Each option fails the run if its figure is lower.

use std::path::PathBuf;
use std::time::Duration;

use clap::Parser;
use esodm::prelude::*;
use esodm::query::Fuzziness;
use esodm::relevance::{Evaluation, Metric};
use esodm::{Error, Result};
use esodm_examples::judged::{evaluate, median, timed};
use esodm_testkit::engine::{PrivateNode, Tuning};

/// How many titles get a typo.
const SPOILT: usize = 200;

#[derive(Parser)]
struct Options {
    folder: PathBuf,
    /// The least share of queries whose first hit is relevant
    #[arg(long, default_value_t = 0.0)]
    first: f64,
    /// The least mean nDCG@10
    #[arg(long, default_value_t = 0.0)]
    ndcg: f64,
    /// The least share of titles with one typo that `did_you_mean` restores
    #[arg(long, default_value_t = 0.0)]
    corrected: f64,
    /// How many times the queries are timed
    #[arg(long, default_value_t = 15)]
    rounds: usize,
}

#[derive(Clone, Serialize, Deserialize, Document)]
#[es(
    index = "searched",
    language = "english",
    settings(number_of_shards = 1)
)]
struct Searched {
    #[es(id)]
    id: String,
    #[es(search(title))]
    title: String,
    #[es(search)]
    text: String,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "plain", settings(number_of_shards = 1))]
struct Plain {
    #[es(id)]
    id: String,
    #[es(text)]
    title: String,
    #[es(text)]
    text: String,
}

#[tokio::main]
async fn main() -> Result<()> {
    let options = Options::parse();
    let (documents, judgments) = esodm_examples::judged::read::<Searched>(&options.folder)?;
    let node = PrivateNode::start(Tuning::Benchmarks).await?;
    let es = Client::new(node.url())?;
    tokio::try_join!(Plain::init(&es), Searched::init(&es))?;
    let plain = documents
        .iter()
        .cloned()
        .map(|Searched { id, title, text }| Plain { id, title, text });
    Plain::save_all(&es, plain).await?;
    Searched::save_all(&es, documents.clone()).await?;
    let (plain, searched) = (size::<Plain>(&es).await?, size::<Searched>(&es).await?);

    let engine = es.engine().await?;
    println!(
        "{} documents and {} queries, on {engine}",
        documents.len(),
        judgments.len()
    );
    let f = Plain::fields();
    let words = |text: &str| Query::multi_match(text).field(f.title).field(f.text);
    let exact = |text: &str| Plain::search(words(text));
    let fuzzy = |text: &str| Plain::search(words(text).fuzziness(Fuzziness::Auto));
    let search_box = |text: &str| Searched::search_box(text);
    // They take turns, so that none has a warmer engine.
    let mut times = <[Vec<Duration>; 3]>::default();
    for text in (0..options.rounds).flat_map(|_| judgments.texts()) {
        times[0].push(timed(&es, || exact(text)).await?);
        times[1].push(timed(&es, || fuzzy(text)).await?);
        times[2].push(timed(&es, || search_box(text)).await?);
    }
    let found = [
        (
            "multi_match",
            evaluate(&es, &judgments, exact).await?,
            plain,
        ),
        ("with typos", evaluate(&es, &judgments, fuzzy).await?, plain),
        (
            "search_box",
            evaluate(&es, &judgments, search_box).await?,
            searched,
        ),
    ];
    let figures = |found: &Evaluation| {
        [Metric::Precision(1), Metric::Ndcg(10)].map(|metric| found.mean(metric))
    };
    for ((name, found, bytes), times) in found.iter().zip(times) {
        let ([first, ndcg], median) = (figures(found), median(times));
        println!(
            "{name:<12} first {first:.3}  nDCG@10 {ndcg:.3}  {:>5} kB{median}",
            bytes / 1000
        );
    }
    let corrected = corrected(&es, &documents).await?;
    println!("did_you_mean restores {corrected:.3} of titles with one typo");

    let [first, ndcg] = figures(&found[2].1);
    match first < options.first || ndcg < options.ndcg || corrected < options.corrected {
        true => Err(Error::external("a figure is lower than its option asks")),
        false => Ok(()),
    }
}

async fn size<D: Document>(es: &Client) -> Result<u64> {
    let index = es.index_of::<D>();
    index.refresh().await?;
    index.force_merge().max_segments(1).await?;
    index.refresh().await?;
    index.flush().await?;
    Ok(index.stats().await?.primaries.size_in_bytes)
}

/// Swaps, drops, replaces or adds one letter of a title, anywhere in a word of three letters or more.
async fn corrected(es: &Client, documents: &[Searched]) -> Result<f64> {
    let plain = |text: &str| String::from_iter(text.to_lowercase().matches(char::is_alphanumeric));
    let (mut random, mut tried, mut restored) = (fastrand::Rng::with_seed(1), 0, 0);
    for _ in 0..SPOILT {
        let Some(document) = random.choice(documents) else {
            break;
        };
        let mut letters = Vec::from_iter(document.title.chars());
        let starts = letters
            .windows(3)
            .enumerate()
            .filter(|(_, three)| three.iter().all(char::is_ascii_alphabetic));
        let Some(start) = random.choice(Vec::from_iter(starts.map(|(at, _)| at))) else {
            continue;
        };
        let at = start + random.usize(..2);
        match random.u8(..4) {
            0 => letters.swap(at, at + 1),
            1 => drop(letters.remove(at + random.usize(..2))),
            2 => letters[at + random.usize(..2)] = random.lowercase(),
            _ => letters.insert(at + 1, random.lowercase()),
        }
        let typed = String::from_iter(letters);
        if plain(&typed) != plain(&document.title) {
            let meant = Searched::search_box(&typed).did_you_mean(es).await?;
            tried += 1;
            restored +=
                u32::from(meant.is_some_and(|meant| plain(&meant) == plain(&document.title)));
        }
    }
    Ok(f64::from(restored) / f64::from(tried.max(1)))
}
