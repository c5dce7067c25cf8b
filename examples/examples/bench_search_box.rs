//! Measures the search box beside `multi_match`, plain and with typos: how well it ranks, its index's size and its latency.
//!
//! `cargo run --release --example bench_search_box -- FOLDER [--first SHARE] [--ndcg GAIN] [--corrected SHARE]`
//!
//! The folder has `documents.ndjson` with `id`, `title` and `text`, `queries.tsv` with an id and a text,
//! and `qrels.txt` in TREC's form. Each option fails the run if its figure is lower.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Parser;
use esodm::prelude::*;
use esodm::query::Fuzziness;
use esodm::search::NamedField;
use esodm::{Error, Result, Search};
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

/// A query, and the gain of each document that is relevant to it.
struct Judged {
    text: String,
    gains: BTreeMap<String, f64>,
}

#[derive(Default)]
struct Figures {
    first: f64,
    ndcg: f64,
    times: Vec<Duration>,
}

#[tokio::main]
async fn main() -> Result<()> {
    let options = Options::parse();
    let documents = lines(
        &options.folder.join("documents.ndjson"),
        "a JSON object with the texts `id`, `title` and `text`",
        |line| serde_json::from_str::<Searched>(line).ok(),
    )?;
    let queries = judged(&options.folder)?;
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

    let (f, mut figures) = (Plain::fields(), <[Figures; 3]>::default());
    for round in 0..=options.rounds {
        for query in &queries {
            let words = || Query::multi_match(&query.text).field(f.title).field(f.text);
            let is_judged = round == 0;
            let runs = [
                run(&es, is_judged, || Plain::search(words())).await?,
                run(&es, is_judged, || {
                    Plain::search(words().fuzziness(Fuzziness::Auto))
                })
                .await?,
                run(&es, is_judged, || Searched::search_box(&query.text)).await?,
            ];
            for (figures, (ids, time)) in figures.iter_mut().zip(runs) {
                match is_judged {
                    true => figures.judge(query, &ids, queries.len()),
                    false => figures.times.push(time),
                }
            }
        }
    }
    println!(
        "{} documents and {} queries, on {}",
        documents.len(),
        queries.len(),
        es.engine().await?
    );
    for ((name, figures), bytes) in ["multi_match", "with typos", "search_box"]
        .iter()
        .zip(&mut figures)
        .zip([plain, plain, searched])
    {
        figures.times.sort();
        let median = figures.times.get(figures.times.len() / 2);
        let median = median.map_or(String::new(), |time| format!("  median {time:.2?}"));
        let Figures { first, ndcg, .. } = figures;
        println!(
            "{name:<12} first {first:.3}  nDCG@10 {ndcg:.3}  {:>5} kB{median}",
            bytes / 1000
        );
    }
    let corrected = corrected(&es, &documents).await?;
    println!("did_you_mean restores {corrected:.3} of titles with one typo");

    let [.., own] = &figures;
    match own.first < options.first || own.ndcg < options.ndcg || corrected < options.corrected {
        true => Err(Error::external("a figure is lower than its option asks")),
        false => Ok(()),
    }
}

impl Figures {
    fn judge(&mut self, query: &Judged, ids: &[String], queries: usize) {
        let sum = |gains: &[f64]| -> f64 {
            gains
                .iter()
                .zip(2..12)
                .map(|(gain, rank)| gain / f64::from(rank).log2())
                .sum()
        };
        let found = Vec::from_iter(
            ids.iter()
                .map(|id| query.gains.get(id).copied().unwrap_or(0.0)),
        );
        let mut best = Vec::from_iter(query.gains.values().copied());
        best.sort_by(|one, other| other.total_cmp(one));
        self.first += f64::from(found.first().is_some_and(|gain| *gain > 0.0)) / queries as f64;
        self.ndcg += sum(&found) / sum(&best).max(f64::MIN_POSITIVE) / queries as f64;
    }
}

async fn run<D: Document>(
    es: &Client,
    is_judged: bool,
    search: impl Fn() -> Search<D>,
) -> Result<(Vec<String>, Duration)> {
    let start = Instant::now();
    // Otherwise the order in which documents happened to be indexed decides between equal scores.
    let search = match is_judged {
        true => search().break_ties(NamedField::<D>::find("id")?.asc()?),
        false => search(),
    };
    let hits = search.fetch(es).await?;
    let time = start.elapsed();
    Ok((hits.iter().map(|hit| hit.id().to_owned()).collect(), time))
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

fn judged(folder: &Path) -> Result<Vec<Judged>> {
    let judgements = lines(
        &folder.join("qrels.txt"),
        "`QUERY 0 DOCUMENT GAIN`",
        |line| match Vec::from_iter(line.split_whitespace())[..] {
            [query, _, document, gain] => Some((
                query.to_owned(),
                document.to_owned(),
                gain.parse::<f64>().ok()?.max(0.0),
            )),
            _ => None,
        },
    )?;
    lines(
        &folder.join("queries.tsv"),
        "an id, a tab and a text",
        |line| {
            let (id, text) = line.split_once('\t')?;
            let own = judgements.iter().filter(|(query, ..)| query == id);
            let gains = own.map(|(_, document, gain)| (document.clone(), *gain));
            Some(Judged {
                text: text.to_owned(),
                gains: gains.collect(),
            })
        },
    )
}

fn lines<T>(file: &Path, form: &str, read: impl Fn(&str) -> Option<T>) -> Result<Vec<T>> {
    let fail = |why: String| Error::external(format!("cannot read {}: {why}", file.display()));
    let text = std::fs::read_to_string(file).map_err(|cause| fail(cause.to_string()))?;
    if text.trim().is_empty() {
        return Err(fail("it is empty".into()));
    }
    let lines = text
        .trim_start_matches('\u{feff}')
        .lines()
        .zip(1..)
        .filter(|(line, _)| !line.trim().is_empty());
    lines
        .map(|(line, number)| {
            read(line).ok_or_else(|| fail(format!("line {number} is not {form}")))
        })
        .collect()
}
