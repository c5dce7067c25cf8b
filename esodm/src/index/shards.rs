//! Sequence numbers and primary terms, shard by shard.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::live;
use super::place::acknowledged;
use super::report::stopped;
use crate::client::{IndexName, Request};
use crate::{Client, Result};

/// How far the shards of an index have come, in the order of their numbers.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Positions {
    /// Every copy of the shard has every operation up to this one.
    pub(super) settled: Vec<i64>,
    /// No operation has a higher number.
    pub(super) highest: Vec<i64>,
    /// The mean size of a document on disk.
    pub(super) document_bytes: u64,
}

#[derive(Deserialize)]
struct Stats {
    #[serde(default)]
    indices: BTreeMap<String, IndexStats>,
}

#[derive(Deserialize)]
struct IndexStats {
    shards: BTreeMap<usize, Vec<ShardCopy>>,
}

#[derive(Deserialize)]
struct ShardCopy {
    routing: Routing,
    seq_no: Option<SeqNo>,
    #[serde(default)]
    docs: Amount,
    #[serde(default)]
    store: Amount,
}

#[derive(Deserialize)]
struct Routing {
    primary: bool,
}

#[derive(Clone, Copy, Deserialize)]
struct SeqNo {
    max_seq_no: i64,
    local_checkpoint: i64,
    global_checkpoint: i64,
}

#[derive(Default, Deserialize)]
struct Amount {
    #[serde(default, alias = "size_in_bytes")]
    count: u64,
}

impl Positions {
    pub(super) async fn read(es: &Client, index: &IndexName, shard_count: usize) -> Result<Self> {
        let request = Request::get("indices.stats")
            .index(index)
            .path("_stats/docs,store");
        let mut stats: Stats = es.send(request.param("level", "shards")).await?.json()?;
        let shards = stats
            .indices
            .pop_first()
            .map(|(_, index)| index.shards)
            .unwrap_or_default();
        let (mut settled, mut highest, mut documents, mut bytes) = (Vec::new(), Vec::new(), 0, 0);
        for number in 0..shard_count {
            let copies = shards.get(&number).map_or(&[][..], Vec::as_slice);
            // A primary that is moving is listed twice.
            let primaries = copies.iter().filter(|copy| copy.routing.primary);
            let primary = primaries
                .filter_map(|copy| Some((copy, copy.seq_no?)))
                .max_by_key(|(_, seq_no)| seq_no.max_seq_no);
            let Some((primary, seq_no)) = primary else {
                return Err(stopped(format!(
                    "shard {number} of {:?} has no active primary; run it again once the index has recovered",
                    index.as_str()
                )));
            };
            settled.push(if copies.len() == 1 {
                seq_no.local_checkpoint
            } else {
                seq_no.global_checkpoint
            });
            highest.push(seq_no.max_seq_no);
            documents += primary.docs.count;
            bytes += primary.store.count;
        }
        Ok(Self {
            settled,
            highest,
            document_bytes: bytes.checked_div(documents).unwrap_or(0),
        })
    }
}

/// The lowest and the highest primary term of an index's shards.
async fn terms(es: &Client, index: &IndexName) -> Result<(u64, u64)> {
    #[derive(Deserialize)]
    struct State {
        metadata: Metadata,
    }
    #[derive(Deserialize)]
    struct Metadata {
        indices: BTreeMap<String, Index>,
    }
    #[derive(Deserialize)]
    struct Index {
        primary_terms: BTreeMap<String, u64>,
    }
    let request = Request::get("cluster.state")
        .path("_cluster/state/metadata")
        .index(index);
    let request = request.param("filter_path", "metadata.indices.*.primary_terms");
    let request = request
        .param("expand_wildcards", "all")
        .param("ignore_unavailable", false);
    let state: State = es.send(request).await?.json()?;
    let all = state
        .metadata
        .indices
        .values()
        .flat_map(|index| index.primary_terms.values());
    Ok(all.fold((u64::MAX, 0), |(lowest, highest), &term| {
        (lowest.min(term), highest.max(term))
    }))
}

/// Raises the primary terms of `target` above those of `source`, so that no lock token from
/// `source` matches a document written to `target` afterwards. Reopening an index raises them.
pub(super) async fn outrank(es: &Client, target: &IndexName, source: &IndexName) -> Result<()> {
    let (_, to_beat) = terms(es, source).await?;
    let mut before = None;
    loop {
        let (lowest, _) = terms(es, target).await?;
        if lowest > to_beat {
            return Ok(());
        }
        if before.replace(lowest) == Some(lowest) {
            return Err(stopped(
                "the new index's shards do not start; see why with `GET /_cluster/allocation/explain`",
            ));
        }
        let close = Request::post("indices.close").index(target).path("_close");
        acknowledged(es, close.param("wait_for_active_shards", 1)).await?;
        live::open(es, target).await?;
    }
}
