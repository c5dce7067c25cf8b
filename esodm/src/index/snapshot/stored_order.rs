//! Reading many pages in the order in which the documents lie on disk.
//!
//! The engines decompress a block of sources once for neighbouring documents, and otherwise once for each.

use std::ops::Range;

use super::{Detail, Row, Selection, Snapshot};
use crate::index::report::stopped;
use crate::{ErrorKind, Result};

/// One gap among a request's documents makes the engine decompress for each, so a page is read in parts.
const READ_FROM_EACH_SHARD: u64 = 250;

pub(crate) struct StoredOrder<'a> {
    snapshot: &'a Snapshot,
    selection: Selection,
    size: u64,
    after: Option<Vec<i64>>,
    has_ended: bool,
}

impl Snapshot {
    pub(crate) fn in_stored_order(&self, range: Range<i64>) -> StoredOrder<'_> {
        let shards = self.positions.highest.len() as u64;
        StoredOrder {
            snapshot: self,
            selection: Selection::Range(range),
            size: self.page.min(READ_FROM_EACH_SHARD * shards),
            after: None,
            has_ended: false,
        }
    }
}

impl StoredOrder<'_> {
    pub(crate) async fn next(&mut self) -> Result<Option<Vec<Row>>> {
        let mut rows = Vec::new();
        while !self.has_ended && rows.len() as u64 + self.size <= self.snapshot.page {
            rows.extend(self.next_part().await?);
        }
        Ok(Some(rows).filter(|rows| !rows.is_empty()))
    }

    async fn next_part(&mut self) -> Result<Vec<Row>> {
        let shards = self.snapshot.positions.highest.len() as u64;
        loop {
            let body = self
                .snapshot
                .page_request(&self.selection, Detail::Source)
                .await?;
            let body = body
                .with("size", self.size)
                .with("track_total_hits", false)
                .with("seq_no_primary_term", false)
                .with("sort", "_doc");
            let body = body.with_some("search_after", self.after.clone());
            let mut rows = match self.snapshot.search(body).await {
                Err(error)
                    if error.kind() == ErrorKind::LimitExceeded && self.size > shards + 1 =>
                {
                    self.size = (self.size / 2).max(shards + 1);
                    continue;
                }
                reply => reply?.hits.hits,
            };
            self.has_ended = (rows.len() as u64) < self.size;
            if !self.has_ended {
                // Each shard may have a document at the last position, and only some are on this page.
                let last = rows.last().and_then(|row| row.sort.first().copied());
                rows.retain(|row| row.sort.first().copied() != last);
                let kept = rows
                    .last()
                    .ok_or_else(|| stopped("the engine did not sort the documents"))?;
                self.after = Some(kept.sort.clone());
            }
            return Ok(rows);
        }
    }
}
