//! Spelling suggestions from only some of an index's documents.
//!
//! The engine takes them from the words of all. So it is asked for every candidate, and a second request
//! counts each in the documents that the client sees.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::{Decoder, Spec};
use crate::json::{self, RawObject};
use crate::ordering::Order;
use crate::request_json::{Json, Offline, object};
use crate::{Client, Error, ErrorKind, Result};

/// The most corrections of one word, and of one text, that are looked through.
const MOST_OF_A_WORD: usize = 1000;
pub(super) const MOST_CANDIDATES: usize = 10_000;
const MOST_PHRASES: usize = 100;

/// As a number of documents, it keeps no word from being corrected.
const ANY_FREQUENCY: u32 = 1 << 30;

/// A term or phrase suggester of one search.
pub(super) struct Spelling {
    /// The name under which its answer is read.
    pub(super) name: String,
    pub(super) kind: &'static str,
    pub(super) text: Json,
    pub(super) options: Json,
}

/// The options that depend on how many documents have a word, with the engines' defaults.
#[derive(Deserialize)]
#[serde(default)]
struct Choice {
    field: String,
    size: usize,
    suggest_mode: String,
    sort: String,
    min_doc_freq: f64,
    max_term_freq: f64,
}

impl Default for Choice {
    fn default() -> Self {
        Self {
            field: String::new(),
            size: 5,
            suggest_mode: "missing".into(),
            sort: "score".into(),
            min_doc_freq: 0.0,
            max_term_freq: 0.01,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    pub(super) text: String,
    offset: usize,
    length: usize,
    pub(super) options: Vec<Candidate>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Candidate {
    pub(super) text: String,
    score: Box<RawValue>,
    #[serde(default)]
    freq: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    highlighted: Option<String>,
}

impl Spelling {
    pub(super) fn is_of_phrases(&self) -> bool {
        self.kind == "phrase"
    }

    /// What the engine is asked. If `is_sifted`, that is every candidate.
    pub(super) fn request(&self, is_sifted: bool) -> Json {
        let options = self.options.clone();
        let options = match is_sifted {
            false => options,
            true if self.is_of_phrases() => options.with("size", MOST_PHRASES),
            true => every_candidate(options),
        };
        self.text.clone().with(self.kind, options)
    }

    /// The answer that the documents in view alone would give, from the `suggest` of a reply.
    pub(super) async fn sift(&self, search: &Spec, es: &Client, reply: &str) -> Result<String> {
        let choice: Choice = json::parse(&self.options.render(&Offline)?)?;
        let given = RawObject::parse(reply)?.get(&self.name).unwrap_or("[]");
        let mut entries: Vec<Entry> = json::parse(given)?;
        let texts = entries.iter().flat_map(|entry| {
            let candidates = entry.options.iter().map(|candidate| &candidate.text);
            [&entry.text].into_iter().chain(candidates)
        });
        let queries = Vec::from_iter(texts.map(|text| self.having(&choice.field, text)));
        if queries.len() == entries.len() {
            return Ok(given.to_owned());
        }
        if queries.len() > MOST_CANDIDATES {
            let message = format!(
                "the text has over {MOST_CANDIDATES} corrections to check; shorten it, lower `max_edits` or raise `prefix_length`"
            );
            return Err(Error::new(ErrorKind::LimitExceeded, message));
        }
        let (total, counts) = count_each(search.beside_it(), es, queries).await?;
        let mut counts = counts.into_iter();
        for entry in &mut entries {
            let own = counts.next().unwrap_or(0);
            for (candidate, count) in entry.options.iter_mut().zip(&mut counts) {
                candidate.freq = count;
            }
            entry.options.retain(|candidate| candidate.freq > 0);
            if !self.is_of_phrases() {
                choice.apply(&mut entry.options, own, total);
            }
            entry.options.truncate(choice.size);
        }
        serde_json::to_string(&entries).map_err(Error::external)
    }

    /// Matches the documents that have a word, or every word of a phrase.
    fn having(&self, field: &str, text: &str) -> Json {
        let field = field.to_owned();
        match self.is_of_phrases() {
            true => {
                object! { "match" => object! { field => object! { "query" => text, "operator" => "and" } } }
            }
            false => object! { "term" => object! { field => text } },
        }
    }
}

impl Choice {
    /// Chooses as the engine does, for a word that `own` of `total` documents have.
    fn apply(&self, candidates: &mut Vec<Candidate>, own: u64, total: u64) {
        let documents = |share: f64| {
            if share < 1.0 {
                share * total as f64
            } else {
                share
            }
        };
        let mode = self.suggest_mode.to_lowercase();
        if mode == "missing" && own > 0 || own as f64 > documents(self.max_term_freq).ceil() {
            return candidates.clear();
        }
        let least = documents(self.min_doc_freq).floor() as u64;
        let beaten = if mode == "popular" { own } else { 0 };
        candidates.retain(|candidate| candidate.freq >= least && candidate.freq > beaten);
        let score = |candidate: &Candidate| json::exact_float(candidate.score.get()).unwrap_or(0.0);
        candidates.order_by(|a, b| {
            let (by_score, by_count) = (score(b).total_cmp(&score(a)), b.freq.cmp(&a.freq));
            let order = match self.sort.eq_ignore_ascii_case("frequency") {
                true => by_count.then(by_score),
                false => by_score.then(by_count),
            };
            order.then_with(|| a.text.cmp(&b.text))
        });
    }
}

/// A term suggester's options, changed so that no other document keeps a word from being suggested.
pub(super) fn every_candidate(options: Json) -> Json {
    options
        .with("size", MOST_OF_A_WORD)
        .with("shard_size", MOST_OF_A_WORD)
        .with("suggest_mode", "always")
        .with("sort", "score")
        .with("min_doc_freq", 0)
        .with("max_term_freq", ANY_FREQUENCY)
}

/// How many documents a search matches, and how many of them match each query.
pub(super) async fn count_each(
    mut spec: Spec,
    es: &Client,
    queries: Vec<Json>,
) -> Result<(u64, Vec<u64>)> {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Counts {
        each: Option<Box<Counts>>,
        buckets: Vec<Counts>,
        doc_count: u64,
    }
    spec.set("track_total_hits", true);
    let each = object! { "filters" => object! { "filters" => queries } };
    spec.section("aggs").set("each", each);
    let hits = spec.run_once(es, &Decoder::raw()).await?;
    let reply: Counts = json::parse(hits.aggregations_json().unwrap_or("{}"))?;
    let buckets = reply.each.unwrap_or_default().buckets;
    let counts = buckets.iter().map(|bucket| bucket.doc_count).collect();
    Ok((hits.total().value(), counts))
}
