//! The load and the activity of each node.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::ShardTotals;
use super::stats::Sections;
use crate::client::Request;
use crate::ordering::Order;
use crate::{Client, Error, ErrorKind, Result};

/// The figures of one node, from [`Client::node_stats`]. Counts start again when it restarts.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct NodeStats {
    /// Its id.
    pub id: String,
    /// Its name.
    pub name: String,
    /// Its roles, such as `data`.
    pub roles: Vec<String>,
    /// The sums over its shards.
    pub shards: ShardTotals,
    /// The heap in use.
    pub heap_used_bytes: u64,
    /// The most heap that it may use.
    pub heap_max_bytes: u64,
    /// The size of its disks.
    pub disk_total_bytes: Option<u64>,
    /// The free space on them.
    pub disk_available_bytes: Option<u64>,
    /// Its process's share of the processors.
    pub cpu_percent: Option<u32>,
    /// Its thread pools, by name.
    pub thread_pools: BTreeMap<String, ThreadPoolStats>,
    /// How often each circuit breaker has refused a request for lack of memory.
    pub breaker_trips: BTreeMap<String, u64>,
}

/// One thread pool of a node. The engine writes -1 for a figure that the pool does not keep.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ThreadPoolStats {
    /// The threads at work.
    pub active: i64,
    /// The tasks that wait.
    #[serde(rename(deserialize = "queue"))]
    pub queued: i64,
    /// The tasks that were refused.
    pub rejected: i64,
    /// The tasks that have ended.
    pub completed: i64,
}

#[derive(Deserialize)]
struct Reply {
    #[serde(rename = "_nodes")]
    summary: Summary,
    nodes: BTreeMap<String, Node>,
}

#[derive(Deserialize)]
struct Summary {
    failed: u32,
}

#[derive(Deserialize)]
struct Node {
    name: String,
    #[serde(default)]
    roles: Vec<String>,
    #[serde(default)]
    indices: Sections,
    jvm: Section,
    #[serde(default)]
    fs: Section,
    #[serde(default)]
    process: Section,
    #[serde(default)]
    thread_pool: BTreeMap<String, ThreadPoolStats>,
    #[serde(default)]
    breakers: BTreeMap<String, Figures>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Section {
    #[serde(rename = "total")]
    disks: Figures,
    mem: Figures,
    cpu: Figures,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Figures {
    heap_used_in_bytes: u64,
    heap_max_in_bytes: u64,
    total_in_bytes: Option<u64>,
    available_in_bytes: Option<u64>,
    percent: Option<i64>,
    tripped: u64,
}

impl Client {
    /// The memory, disks, threads and shards of each node, by name.
    ///
    /// # Errors
    /// [`PartialResults`](ErrorKind::PartialResults) if a node did not answer.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for node in es.node_stats().await? {
    ///     println!("{} uses {} of {} heap bytes", node.name, node.heap_used_bytes, node.heap_max_bytes);
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn node_stats(&self) -> Result<Vec<NodeStats>> {
        let request = Request::get("nodes.stats")
            .path("_nodes/stats/indices,jvm,fs,process,thread_pool,breaker");
        let Reply { summary, nodes } = self
            .for_all_tenants("node_stats")
            .send(request)
            .await?
            .read()?;
        if summary.failed > 0 {
            return Err(Error::new(
                ErrorKind::PartialResults,
                format!("{} nodes gave no statistics", summary.failed),
            ));
        }
        let mut all = Vec::from_iter(nodes.into_iter().map(|(id, node)| {
            NodeStats {
                id,
                name: node.name,
                roles: node.roles,
                shards: node.indices.totals(),
                heap_used_bytes: node.jvm.mem.heap_used_in_bytes,
                heap_max_bytes: node.jvm.mem.heap_max_in_bytes,
                disk_total_bytes: node.fs.disks.total_in_bytes,
                disk_available_bytes: node.fs.disks.available_in_bytes,
                cpu_percent: node
                    .process
                    .cpu
                    .percent
                    .and_then(|percent| percent.try_into().ok()),
                thread_pools: node.thread_pool,
                breaker_trips: node
                    .breakers
                    .into_iter()
                    .map(|(name, breaker)| (name, breaker.tripped))
                    .collect(),
            }
        }));
        all.order_by(|one, other| one.name.cmp(&other.name));
        Ok(all)
    }
}
