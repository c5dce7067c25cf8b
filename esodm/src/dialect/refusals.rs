//! The words in which the engines refuse a search or a patch.

use crate::Error;

/// What the patch script throws: `broken rule [code] at [path]: message`.
#[derive(Debug, PartialEq)]
pub(crate) struct BrokenRule<'a> {
    pub(crate) code: &'a str,
    pub(crate) path: &'a str,
    pub(crate) message: &'a str,
}

pub(crate) fn broken_rule(error: &Error) -> Option<BrokenRule<'_>> {
    let (_, thrown) = error.reason()?.split_once("broken rule [")?;
    let (code, rest) = thrown.split_once("] at [")?;
    let (path, message) = rest.split_once("]: ")?;
    Some(BrokenRule {
        code,
        path,
        message,
    })
}

/// Whether a point in time or a scroll is gone.
pub(crate) fn is_lost_snapshot(error: &Error) -> bool {
    error.server_type() == Some("search_context_missing_exception")
        || error.says("No search context found")
}

/// Whether no copy of a shard could answer. Elasticsearch says no more than that of a point in time
/// whose index has been deleted.
pub(crate) fn found_no_shard(error: &Error) -> bool {
    error.status() == Some(503)
        && matches!(
            error.server_type(),
            Some("search_phase_execution_exception" | "no_shard_available_action_exception")
        )
}

/// What OpenSearch says of a point in time whose plain index a migration has replaced with an alias.
pub(crate) fn names_former_index(error: &Error) -> bool {
    error.says("matches an alias, specify the corresponding concrete indices")
}

/// Whether shards went away under a search, as they do when a migration replaces a plain index.
pub(crate) fn lost_shards_midway(error: &Error) -> bool {
    is_lost_snapshot(error)
        || found_no_shard(error)
        || error.says("shards unavailable")
        || error.server_type() == Some("search_phase_execution_exception")
            && (error.says("no such index") || error.says("CurrentState[CLOSED]"))
}

/// Whether a search reached past `index.max_result_window`.
pub(crate) fn is_past_result_window(error: &Error) -> bool {
    error.says("Result window is too large") || error.says("Batch size is too large")
}

/// Whether a query named this analyzer, and the index does not have it.
pub(crate) fn lacks_analyzer(error: &Error, name: &str) -> bool {
    error.says(&format!("analyzer [{name}] not found"))
}
