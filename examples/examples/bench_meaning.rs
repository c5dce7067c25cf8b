//! Measures `semantic` and `hybrid` with the default model: how well they rank, what reranking adds, and their times.
//!
//! `cargo run --release --features model --example bench_meaning -- FOLDER [--semantic GAIN] [--hybrid GAIN] [--rerank HITS]`
//!
//! The folder is one that [`esodm_examples::judged`] reads. `--semantic` and `--hybrid` fail the run if their figure is lower.

use std::path::PathBuf;
use std::time::Instant;

use clap::Parser;
use esodm::embed::{Embedder, Embedding, LocalEmbedder, LocalReranker, Purpose};
use esodm::prelude::*;
use esodm::relevance::Metric;
use esodm::{Error, Result, Search};
use esodm_examples::judged::{self, evaluate, median, timed};
use esodm_testkit::engine::{PrivateNode, Tuning};

#[derive(Parser)]
struct Options {
    folder: PathBuf,
    /// The least mean nDCG@10 of `semantic`
    #[arg(long, default_value_t = 0.0)]
    semantic: f64,
    /// The least of `hybrid`
    #[arg(long, default_value_t = 0.0)]
    hybrid: f64,
    /// How many hits of `hybrid` the default cross-encoder reranks, in a further run
    #[arg(long)]
    rerank: Option<usize>,
    /// How many of the documents, and of the queries, are timed
    #[arg(long, default_value_t = 200)]
    timed: usize,
    /// A folder to write each run to, for trec_eval
    #[arg(long)]
    runs: Option<PathBuf>,
}

#[derive(Clone, Serialize, Deserialize, Document)]
#[es(index = "papers", language = "english", settings(number_of_shards = 1))]
struct Paper {
    #[es(id)]
    id: String,
    #[es(search(title))]
    title: String,
    #[es(search)]
    text: String,
    #[es(embed(from(title, text), dims = 384))]
    #[serde(default)]
    meaning: Embedding,
}

#[tokio::main]
async fn main() -> Result<()> {
    let options = Options::parse();
    let (papers, judgments) = judged::read::<Paper>(&options.folder)?;
    let embedder = LocalEmbedder::default_model().await?;
    let texts = Vec::from_iter(
        papers
            .iter()
            .take(options.timed)
            .map(|one| format!("{}\n{}", one.title, one.text)),
    );
    let start = Instant::now();
    embedder
        .embed(
            &Vec::from_iter(texts.iter().map(String::as_str)),
            Purpose::Passage,
        )
        .await?;
    if !texts.is_empty() {
        let rate = texts.len() as f64 / start.elapsed().as_secs_f64();
        println!("the model alone embeds {rate:.1} texts a second");
    }

    let node = PrivateNode::start(Tuning::Benchmarks).await?;
    let mut es = Client::new(node.url())?.with_embedder(embedder);
    Paper::init(&es).await?;
    println!(
        "{} documents and {} queries, on {}",
        papers.len(),
        judgments.len(),
        es.engine().await?
    );
    for name in ["first save", "second save"] {
        let start = Instant::now();
        Paper::save_all(&es, papers.clone()).refresh().await?;
        println!("{name:<12} {:.1?}", start.elapsed());
    }

    type Searching<'a> = &'a dyn Fn(&str) -> Search<Paper>;
    let reranked = |text: &str| Paper::hybrid(text).rerank(options.rerank.unwrap_or(0));
    let mut searches: Vec<(&str, Searching, f64)> = vec![
        ("search_box", &|text| Paper::search_box(text), 0.0),
        ("semantic", &|text| Paper::semantic(text), options.semantic),
        ("hybrid", &|text| Paper::hybrid(text), options.hybrid),
    ];
    if options.rerank.is_some() {
        es = es.with_reranker(LocalReranker::default_model().await?);
        searches.push(("reranked", &reranked, 0.0));
    }
    let mut is_too_low = false;
    for (name, search, least) in searches {
        let (found, mut times) = (evaluate(&es, &judgments, search).await?, Vec::new());
        for text in judgments.texts().take(options.timed) {
            times.push(timed(&es, || search(text)).await?);
        }
        println!(
            "{name:<12} first {:.3}  {found}{}",
            found.mean(Metric::Precision(1)),
            median(times)
        );
        is_too_low |= found.mean(Metric::Ndcg(10)) < least;
        if let Some(folder) = &options.runs {
            std::fs::write(folder.join(format!("{name}.txt")), found.run().to_trec()?)
                .map_err(Error::external)?;
        }
    }
    match is_too_low {
        true => Err(Error::external("a figure is lower than its option asks")),
        false => Ok(()),
    }
}
