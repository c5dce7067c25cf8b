//! The size and activity of an index.

use serde::Deserialize;

use super::{IndexAdmin, send_complete};
use crate::Result;
use crate::client::Request;

/// The figures of an index, or the sum over the indexes behind an alias.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct IndexStats {
    /// Over the primary shards.
    pub primaries: ShardTotals,
    /// Over primaries and replicas.
    pub total: ShardTotals,
}

/// Sums over some shards. The counts of operations start again when a shard moves or restarts.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ShardTotals {
    /// Documents as of the last refresh. Each nested object counts as one too.
    pub documents: u64,
    /// Deleted documents that no merge has removed yet.
    pub deleted_documents: u64,
    /// The size on disk.
    pub size_in_bytes: u64,
    /// Lucene segments.
    pub segments: u64,
    /// Index operations.
    pub writes: u64,
    /// Queries, counted once on each shard.
    pub queries: u64,
}

#[derive(Deserialize)]
struct StatsReply {
    #[serde(rename = "_all")]
    all: Copies,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Copies {
    primaries: Sections,
    total: Sections,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Sections {
    docs: Counters,
    store: Counters,
    segments: Counters,
    indexing: Counters,
    search: Counters,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Counters {
    count: u64,
    deleted: u64,
    size_in_bytes: u64,
    index_total: u64,
    query_total: u64,
}

impl Sections {
    pub(super) fn totals(self) -> ShardTotals {
        ShardTotals {
            documents: self.docs.count,
            deleted_documents: self.docs.deleted,
            size_in_bytes: self.store.size_in_bytes,
            segments: self.segments.count,
            writes: self.indexing.index_total,
            queries: self.search.query_total,
        }
    }
}

impl IndexAdmin {
    /// The number of documents, the size on disk and other figures.
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist, and
    /// [`PartialResults`](crate::ErrorKind::PartialResults) if some shards failed. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let stats = es.index_of::<Book>().stats().await?;
    /// println!("{} documents, {} bytes with replicas", stats.primaries.documents, stats.total.size_in_bytes);
    /// # Ok(()) }
    /// ```
    pub async fn stats(&self) -> Result<IndexStats> {
        let (es, index) = self.locate().await?;
        let request = Request::get("indices.stats")
            .index(&index)
            .path("_stats/docs,store,segments,indexing,search");
        let StatsReply { all } = send_complete(&es, request.param("level", "cluster"))
            .await?
            .read()?;
        Ok(IndexStats {
            primaries: all.primaries.totals(),
            total: all.total.totals(),
        })
    }
}
