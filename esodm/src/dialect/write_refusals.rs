//! The words in which the engines refuse a write or a change of an index.

use crate::Error;
use crate::model::mapping::embedded::MODEL;

pub(crate) const BLOCK: &str = "cluster_block_exception";

/// Whether one node gave up waiting for another, which may still do the work. Elasticsearch 9 gives
/// that the status 429, like a request that it turned away.
pub(crate) fn is_inner_timeout(server_type: &str) -> bool {
    matches!(
        server_type,
        "timeout_exception" | "receive_timeout_transport_exception"
    )
}

impl Error {
    pub(super) fn says(&self, words: &str) -> bool {
        self.reason().is_some_and(|reason| reason.contains(words))
    }

    /// Whether this is the block that a migration sets for a moment.
    pub(crate) fn is_write_block(&self) -> bool {
        self.server_type() == Some(BLOCK) && self.says("FORBIDDEN/8/")
    }

    /// The first index that a block names.
    pub(crate) fn blocked_index(&self) -> Option<&str> {
        let (_, rest) = self.reason()?.split_once("index [")?;
        Some(rest.split_once(']')?.0)
    }

    /// Whether the node that took the request lost touch with the one that has the shard.
    pub(crate) fn lost_the_shard(&self) -> bool {
        let is_of_nodes = |name: &str| {
            name.starts_with("node_")
                || name.ends_with("transport_exception")
                || is_inner_timeout(name)
        };
        matches!(self.status(), Some(502..=504)) || self.server_type().is_some_and(is_of_nodes)
    }

    /// Whether a name that must stand for one index is an alias of several.
    pub(crate) fn met_several_indexes(&self) -> bool {
        self.says("has more than one ind") || self.says("no write index is defined")
    }

    /// Whether a creation failed because another one came first.
    pub(crate) fn lost_creation_race(&self) -> bool {
        matches!(
            self.server_type(),
            Some("resource_already_exists_exception" | "invalid_alias_name_exception")
        ) || self.says("more than one write index")
    }

    /// Whether a 400 for one write would be the same for any document sent to that index.
    pub(crate) fn is_about_the_index(&self) -> bool {
        matches!(
            self.server_type(),
            // The second is a cluster that is full of shards.
            Some("index_closed_exception" | "validation_exception")
        ) || self.met_several_indexes()
            || self.says("pipeline with id [") && self.says("does not exist")
    }

    /// Whether a document's embedding names a model that the mapping does not.
    pub(crate) fn is_of_another_model(&self) -> bool {
        self.says("dynamic introduction of [") && self.says(&format!(".{MODEL}] is not allowed"))
    }

    /// The version of a document or its tombstone, which only a conflict tells.
    pub(crate) fn current_version(&self) -> Option<u64> {
        let (_, rest) = self.reason()?.rsplit_once("current version [")?;
        rest.split_once(']')?.0.parse().ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(server_type: &str, reason: &str) -> Error {
        Error::invalid("").with_reply(400, Some(server_type.into()), Some(reason.into()))
    }

    #[test]
    fn only_the_block_of_a_migration_is_waited_for() {
        let held = error(
            BLOCK,
            "index [a-1] blocked by: [FORBIDDEN/8/index write (api)];",
        );
        assert_eq!(
            (held.is_write_block(), held.blocked_index()),
            (true, Some("a-1"))
        );
        let full = error(
            BLOCK,
            "index [a-1] blocked by: [TOO_MANY_REQUESTS/12/disk];",
        );
        assert!(!full.is_write_block());
        assert!(!error("mapper_parsing_exception", "value: 'FORBIDDEN/8/'").is_write_block());
    }

    #[test]
    fn an_id_cannot_pass_for_the_version() {
        let reason = "[current version [9]]: version conflict, current version [3] is higher";
        assert_eq!(error("", reason).current_version(), Some(3));
    }
}
