//! Noticing that the credentials see only some of an index's documents.

use serde_json::json;

use super::Snapshot;
use crate::Result;
use crate::admin::calls::StoredIndex;
use crate::index::report::stopped;
use crate::json::object_of;
use crate::model::mapping::diff::nested_paths;
use crate::request_json::object;

impl Snapshot {
    /// The writes that may lie between it and the shards' own count of their documents.
    pub(crate) fn unsettled(&self) -> u64 {
        let shards = self.positions.highest.iter().zip(&self.positions.settled);
        shards
            .map(|(highest, settled)| highest.abs_diff(*settled))
            .sum()
    }

    /// Fails if the shards hold more than a search finds, by more than `writes` can explain.
    pub(crate) async fn check_whole(&self, index: &StoredIndex, writes: u64) -> Result<()> {
        let nested = nested_paths(&index.definition.mappings);
        // One write can add any number of nested objects.
        if writes > 0 && !nested.is_empty() {
            return Ok(());
        }
        let mut body = object! { "size" => 0, "track_total_hits" => true };
        if !nested.is_empty() {
            let counts = nested.iter().enumerate();
            let counts =
                counts.map(|(at, path)| (format!("n{at}"), json!({ "nested": { "path": path } })));
            body.set("aggs", serde_json::Value::Object(object_of(counts)));
        }
        let reply = self.search(body).await?;
        let objects = reply
            .aggregations
            .iter()
            .flat_map(|found| found.others.values());
        let seen = reply.hits.total.map_or(0, |total| total.value)
            + objects.map(|objects| objects.doc_count).sum::<u64>();
        if self.positions.documents <= seen + writes {
            return Ok(());
        }
        Err(stopped(format!(
            "{:?} holds {} documents, and these credentials see {seen}, so a copy would lose the rest; \
             use a role without document-level security",
            self.index.as_str(),
            self.positions.documents,
        )))
    }
}
