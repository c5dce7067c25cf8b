//! What the benchmarks of relevance share. Their folder has `documents.ndjson` with an `id`, a `title` and a
//! `text` on each line, and TREC's `queries.tsv` and `qrels.txt`.

use std::path::Path;
use std::time::{Duration, Instant};

use esodm::__private::Records;
use esodm::relevance::{Evaluation, Judgments};
use esodm::search::NamedField;
use esodm::{Client, Document, Result, Search};

/// The documents and the judgments of a folder.
pub fn read<D: Document>(folder: &Path) -> Result<(Vec<D>, Judgments)> {
    let judgments =
        Judgments::from_trec_files(folder.join("queries.tsv"), folder.join("qrels.txt"))?;
    let records = Records::open(&folder.join("documents.ndjson"))?;
    let documents = records
        .map(|record| record?.parse())
        .collect::<Result<_>>()?;
    Ok((documents, judgments))
}

/// Measures the first ten hits.
pub async fn evaluate<D: Document>(
    es: &Client,
    judgments: &Judgments,
    search: impl Fn(&str) -> Search<D>,
) -> Result<Evaluation> {
    // Otherwise the order in which documents happened to be indexed decides between equal scores.
    let by_id = NamedField::<D>::find("id")?.asc()?;
    judgments
        .evaluate(|text| search(&text).break_ties(by_id.clone()).fetch(es))
        .await
}

/// How long it takes to build a search and fetch it.
pub async fn timed<D: Document>(
    es: &Client,
    search: impl FnOnce() -> Search<D>,
) -> Result<Duration> {
    let start = Instant::now();
    search().fetch(es).await.map(|_| start.elapsed())
}

/// The end of a line of figures, which is empty if nothing was timed.
pub fn median(mut times: Vec<Duration>) -> String {
    times.sort();
    let median = times.get(times.len() / 2);
    median.map_or(String::new(), |time| format!("  median {time:.2?}"))
}
