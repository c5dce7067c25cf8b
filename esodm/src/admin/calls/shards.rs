//! Sequence numbers and primary terms, shard by shard.

use std::collections::{BTreeMap, HashMap};

use serde::Deserialize;

use crate::client::{IndexName, Request};
use crate::json::Entries;
use crate::{Client, Error, ErrorKind, Result};

/// Marks the error for a shard that is between two primaries.
pub(crate) struct NoPrimary;

/// How far the shards of an index have come, in the order of their numbers.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Positions {
    /// Every copy of the shard has every operation up to this one.
    pub(crate) settled: Vec<i64>,
    /// No operation has a higher number.
    pub(crate) highest: Vec<i64>,
    /// In the primaries, nested objects included.
    pub(crate) documents: u64,
    /// Of the primaries on disk.
    pub(crate) bytes: u64,
}

#[derive(Deserialize)]
struct Stats {
    #[serde(default)]
    indices: Entries<IndexStats>,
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
    pub(crate) async fn read(es: &Client, index: &IndexName, shard_count: usize) -> Result<Self> {
        let request = Request::get("indices.stats")
            .index(index)
            .path("_stats/docs,store");
        let stats: Stats = es.send(request.param("level", "shards")).await?.read()?;
        let shards = stats
            .indices
            .into_first()
            .map(|index| index.shards)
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
                let message = format!(
                    "shard {number} of {:?} has no active primary; run it again once the index has recovered",
                    index.as_str()
                );
                return Err(Error::new(ErrorKind::Migration, message).with_detail(NoPrimary));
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
            documents,
            bytes,
        })
    }
}

/// The lowest and the highest primary term of an index's shards.
pub(crate) async fn primary_terms(es: &Client, index: &IndexName) -> Result<(u64, u64)> {
    #[derive(Deserialize)]
    struct State {
        metadata: Metadata,
    }
    #[derive(Deserialize)]
    struct Metadata {
        indices: Entries<Index>,
    }
    #[derive(Deserialize)]
    struct Index {
        primary_terms: Entries<u64>,
    }
    let request = Request::get("cluster.state")
        .path("_cluster/state/metadata")
        .index(index);
    let request = request.param("filter_path", "metadata.indices.*.primary_terms");
    let request = request
        .param("expand_wildcards", "all")
        .param("ignore_unavailable", false);
    let state: State = es.send(request).await?.read()?;
    let all = state
        .metadata
        .indices
        .values()
        .flat_map(|index| index.primary_terms.values());
    Ok(all.fold((u64::MAX, 0), |(lowest, highest), &term| {
        (lowest.min(term), highest.max(term))
    }))
}

/// Waits for an index that another process is creating, since a search of it fails until then.
pub(crate) async fn await_shards(es: &Client, name: &IndexName, primaries: usize) -> Result<()> {
    let request = Request::get("cluster.health")
        .path("_cluster/health")
        .index(name);
    let request = request
        // A new index is yellow before its primaries have started, and replicas count as active too.
        .param("wait_for_active_shards", primaries)
        .param("wait_for_no_initializing_shards", true)
        .param("timeout", "10s");
    match es.send(request).await {
        // The wait is a courtesy, and the credentials may not allow it.
        Err(error) if matches!(error.status(), Some(403 | 404 | 408 | 410)) => Ok(()),
        outcome => outcome.map(drop),
    }
}

/// What one index holds and is doing.
#[derive(Clone, Copy, Default)]
pub(crate) struct Usage {
    /// Of its primaries on disk.
    pub(crate) bytes: u64,
    /// The searches, scrolls and points in time that are open on it.
    pub(crate) readers: u64,
}

/// The usage of each index behind a name.
pub(crate) async fn usage(es: &Client, name: &IndexName) -> Result<HashMap<String, Usage>> {
    #[derive(Deserialize)]
    struct All {
        #[serde(default)]
        indices: Entries<One>,
    }
    #[derive(Deserialize)]
    struct One {
        primaries: Copies,
        total: Copies,
    }
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Copies {
        store: Amount,
        search: Searches,
    }
    #[derive(Default, Deserialize)]
    struct Searches {
        open_contexts: u64,
    }
    let request = Request::get("indices.stats")
        .index(name)
        .path("_stats/store,search");
    let all: All = es.send(request).await?.read()?;
    let usage = |one: One| Usage {
        bytes: one.primaries.store.count,
        readers: one.total.search.open_contexts,
    };
    let indexes = all.indices.into_iter();
    Ok(indexes.map(|(index, one)| (index, usage(one))).collect())
}
