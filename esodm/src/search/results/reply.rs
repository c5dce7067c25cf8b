//! The reply to a search, around its list of hits.

use std::time::Duration;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::hit_list::{HitList, Score, SourceReader};
use super::hits::Summary;
use crate::client::ServerError;
use crate::search::{Hits, Total};

#[derive(Deserialize)]
#[serde(bound = "")]
pub(super) struct SearchReply<S: SourceReader> {
    #[serde(default)]
    took: u64,
    #[serde(default)]
    timed_out: bool,
    #[serde(default, rename = "_shards")]
    shards: Shards,
    #[serde(default, rename = "_clusters")]
    clusters: Clusters,
    hits: HitsObject<S>,
    aggregations: Option<Box<RawValue>>,
    suggest: Option<Box<RawValue>>,
    profile: Option<Box<RawValue>>,
    #[serde(rename = "pit_id", alias = "_scroll_id")]
    context_id: Option<String>,
}

/// The `hits` object, which inner and top hits have too.
#[derive(Deserialize)]
#[serde(bound = "")]
pub(super) struct HitsObject<S: SourceReader> {
    total: Option<TotalCount>,
    max_score: Option<Score>,
    hits: HitList<S>,
}

#[derive(Deserialize)]
struct TotalCount {
    value: u64,
    relation: Relation,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Relation {
    Eq,
    Gte,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Shards {
    total: u64,
    successful: Option<u64>,
    failed: u64,
    failures: Vec<ShardFailure>,
}

#[derive(Deserialize)]
struct ShardFailure {
    reason: Option<ServerError>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Clusters {
    skipped: u64,
    partial: u64,
    failed: u64,
}

impl Shards {
    pub(crate) fn report(self, summary: &mut Summary) {
        // A shard that has no live copy is neither successful nor counted as failed.
        let silent = self
            .total
            .saturating_sub(self.successful.unwrap_or(self.total));
        summary.shards = self.total;
        summary.missing_shards = self.failed.max(silent);
        let reasons = self
            .failures
            .into_iter()
            .filter_map(|failure| failure.reason);
        summary.failures = reasons.map(|reason| reason.into_error(None)).collect();
    }
}

impl<S: SourceReader> HitsObject<S> {
    pub(super) fn into_hits(self) -> Hits<S::Value> {
        let hits = self.hits.0;
        let total = match self.total {
            Some(TotalCount {
                value,
                relation: Relation::Eq,
            }) => Total::Exact(value),
            Some(TotalCount { value, .. }) => Total::AtLeast(value),
            None => Total::AtLeast(hits.len() as u64),
        };
        let summary = Summary::new(total, self.max_score.and_then(|score| score.0));
        Hits { hits, summary }
    }
}

impl<S: SourceReader> SearchReply<S> {
    pub(super) fn into_hits(self) -> Hits<S::Value> {
        let mut hits = self.hits.into_hits();
        let Clusters {
            skipped,
            partial,
            failed,
        } = self.clusters;
        hits.summary = Summary {
            took: Duration::from_millis(self.took),
            timed_out: self.timed_out,
            missing_clusters: skipped.saturating_add(partial).saturating_add(failed),
            aggregations: self.aggregations,
            suggest: self.suggest,
            profile: self.profile,
            context_id: self.context_id,
            ..hits.summary
        };
        self.shards.report(&mut hits.summary);
        hits
    }
}
