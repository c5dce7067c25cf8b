//! What an answer to one write, or the lack of one, means.

use serde::Deserialize;

use crate::client::outcome_unknown;
use crate::embed::OTHER_MODEL;
use crate::{Error, ErrorKind, Result, Version};

/// How one attempt at one write ended.
#[derive(Debug, Clone)]
pub(crate) enum Verdict {
    Applied(Applied),
    /// It was not applied, and may be after a pause.
    Retry(Error),
    /// It was not applied, and may be once a write block is lifted.
    Blocked(Error),
    /// It was not applied, and the same write would fail again.
    Refused(Blame, Error),
    /// It may have been applied.
    Unknown(Error),
}

/// What the engine said when it acknowledged a write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Applied {
    pub(crate) effect: Effect,
    pub(crate) version: Option<Version>,
    /// Its place in [`Answers::indexes`](super::Answers::indexes).
    pub(crate) index: Option<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Effect {
    Created,
    Updated,
    Deleted,
    NotFound,
    Noop,
}

/// What a data stream did about a document that it could not index.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum FailureStore {
    Used,
    /// The reply has an error of its own.
    #[serde(other)]
    Unused,
}

/// Marks the error of [`FailureStore::check`].
struct InFailureStore;

impl FailureStore {
    /// The engine reports success for a document that only its failure store took.
    pub(crate) fn check(store: Option<Self>, index: Option<&str>) -> Result<()> {
        if store != Some(Self::Used) {
            return Ok(());
        }
        let message = format!(
            "the data stream refused the document, and put it in its failure store, in {:?}; \
             search `NAME::failures` for the reason",
            index.unwrap_or_default()
        );
        let error = Error::new(ErrorKind::BadRequest, message);
        Err(error
            .with_reply(400, None, None)
            .with_detail(InFailureStore))
    }
}

/// Whose fault a failed write is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Blame {
    /// Its content, its id or its size. Other documents are not affected.
    Document,
    /// What is stored under its id.
    Conflict,
    /// The index that it went to, which would refuse any document.
    Index,
    /// The request as a whole, or the way to the cluster.
    Request,
}

impl Blame {
    /// Whether the others of its batch can go on as if it had not been there.
    pub(crate) fn is_about_one_document(self) -> bool {
        matches!(self, Self::Document | Self::Conflict)
    }
}

impl Verdict {
    /// For the engine's refusal of one write, in a bulk reply or in a request of its own.
    pub(crate) fn of_item(error: Error) -> Self {
        let error = explain(error);
        let blame = match error.kind() {
            ErrorKind::Blocked if error.is_write_block() => return Self::Blocked(error),
            ErrorKind::Blocked if error.status() == Some(503) => return Self::Retry(error),
            // A missing name may only not be an alias, or may just have been moved.
            ErrorKind::Overloaded | ErrorKind::IndexNotFound => return Self::Retry(error),
            ErrorKind::Server if error.lost_the_shard() => return Self::Unknown(error),
            _ if error.detail::<InFailureStore>().is_some() => Blame::Document,
            _ if error.server_type().is_none() => Blame::Request,
            _ if error.is_about_the_index() => Blame::Index,
            ErrorKind::Conflict => Blame::Conflict,
            ErrorKind::BadRequest
            | ErrorKind::Validation
            | ErrorKind::NotFound
            | ErrorKind::LimitExceeded => Blame::Document,
            _ if error.server_type() == Some("fail_processor_exception") => Blame::Document,
            _ => Blame::Index,
        };
        Self::Refused(blame, error)
    }

    /// For each of the `count` writes of a request that failed as a whole.
    pub(crate) fn of_request(error: Error, count: usize) -> Self {
        match error.kind() {
            ErrorKind::Blocked if error.is_write_block() => Self::Blocked(error),
            _ if error.may_pass() => Self::Retry(error),
            ErrorKind::OutcomeUnknown | ErrorKind::Server if is_unsure(&error) => {
                Self::Unknown(error)
            }
            // Only its size can be told from the outside, and only when it travels alone.
            _ if count == 1 && error.status() == Some(413) => Self::Refused(Blame::Document, error),
            _ => Self::Refused(Blame::Request, error),
        }
    }
}

/// Words the engine's refusal of a write as the rule of the model that it stands for.
pub(crate) fn explain(error: Error) -> Error {
    match error.is_of_another_model() && error.kind() == ErrorKind::BadRequest {
        true => {
            let message = format!(
                "the index has the vectors of another model, or of other fields; {OTHER_MODEL}"
            );
            Error::new(ErrorKind::MappingMismatch, message).with_reply_of(&error)
        }
        false => crate::patch::explain(error),
    }
}

fn is_unsure(error: &Error) -> bool {
    error.kind() == ErrorKind::OutcomeUnknown
        || error.status() >= Some(500)
        || error.lost_the_shard()
}

/// The error for a write that failed after an attempt which may have been applied.
pub(crate) fn in_doubt(blame: Blame, error: Error) -> Error {
    match blame {
        // What the engine refuses for its content, it refused in the lost attempt too.
        Blame::Document => error,
        _ => outcome_unknown(error),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;
    use crate::client::ServerError;

    fn engine(status: u16, name: &str, reason: &str) -> Error {
        let error: ServerError = from_value(json!({"type": name, "reason": reason})).unwrap();
        error.into_error(status)
    }

    fn name(verdict: &Verdict) -> String {
        match verdict {
            Verdict::Applied(_) => "Applied".into(),
            Verdict::Retry(_) => "Retry".into(),
            Verdict::Blocked(_) => "Blocked".into(),
            Verdict::Unknown(_) => "Unknown".into(),
            Verdict::Refused(blame, _) => format!("{blame:?}"),
        }
    }

    const REFUSALS: [(u16, &str, &str, &str); 17] = [
        (
            400,
            "mapper_parsing_exception",
            "failed to parse",
            "Document",
        ),
        (
            404,
            "document_missing_exception",
            "document missing",
            "Document",
        ),
        (500, "fail_processor_exception", "no", "Document"),
        (
            409,
            "version_conflict_engine_exception",
            "conflict",
            "Conflict",
        ),
        (400, "index_closed_exception", "closed", "Index"),
        (
            400,
            "validation_exception",
            "this action would add shards",
            "Index",
        ),
        (
            400,
            "illegal_argument_exception",
            "pipeline with id [a] does not exist",
            "Index",
        ),
        (403, "security_exception", "no permissions", "Index"),
        (
            429,
            "cluster_block_exception",
            "[TOO_MANY_REQUESTS/12/disk]",
            "Index",
        ),
        (
            403,
            "cluster_block_exception",
            "[FORBIDDEN/8/index write (api)]",
            "Blocked",
        ),
        (
            429,
            "es_rejected_execution_exception",
            "the queue is full",
            "Retry",
        ),
        (404, "index_not_found_exception", "no such index", "Retry"),
        (503, "unavailable_shards_exception", "not active", "Unknown"),
        (500, "node_closed_exception", "closed", "Unknown"),
        (429, "timeout_exception", "timed out", "Unknown"),
        (
            429,
            "receive_timeout_transport_exception",
            "timed out",
            "Unknown",
        ),
        // The change of the mapping that it waited for was never begun.
        (
            429,
            "process_cluster_event_timeout_exception",
            "put-mapping",
            "Retry",
        ),
    ];

    #[test]
    fn each_refusal_of_an_item_has_its_verdict() {
        for (status, server_type, reason, expected) in REFUSALS {
            let verdict = Verdict::of_item(engine(status, server_type, reason));
            assert_eq!(name(&verdict), expected, "{server_type}: {reason}");
        }
    }

    #[test]
    fn no_failure_of_a_whole_request_is_blamed_on_a_document() {
        let of_proxy =
            (400..600).map(|status| ServerError::Text("<html>".into()).into_error(status));
        let of_engine = REFUSALS.map(|(status, name, reason, _)| engine(status, name, reason));
        for error in of_proxy.chain(of_engine) {
            for count in [1, 2] {
                let is_too_large = count == 1 && error.status() == Some(413);
                let verdict = Verdict::of_request(error.clone(), count);
                let is_blamed =
                    matches!(verdict, Verdict::Refused(blame, _) if blame.is_about_one_document());
                assert_eq!(is_blamed, is_too_large, "{error}");
            }
        }
    }

    #[test]
    fn only_a_fault_of_the_content_is_certain_after_a_lost_attempt() {
        let kind = |blame| in_doubt(blame, engine(400, "any", "any")).kind();
        assert_eq!(kind(Blame::Document), ErrorKind::BadRequest);
        for blame in [Blame::Conflict, Blame::Index, Blame::Request] {
            assert_eq!(kind(blame), ErrorKind::OutcomeUnknown);
        }
    }
}
