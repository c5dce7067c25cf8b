//! What each answer, or the lack of one, means for the operations of a batch.

use std::sync::Arc;

use super::batch::{Batch, Item};
use super::failure::{BulkFailure, Subject};
use super::line::{Action, Guard};
use super::operation::Effect;
use super::reply::ItemReply;
use super::report::Counts;
use crate::client::ServerError;
use crate::{Error, ErrorKind, Version};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// Not applied so far.
    Waiting,
    /// An attempt may have been applied.
    InDoubt,
    Applied(Applied),
    /// Failed or skipped.
    Dropped,
}

/// What the engine said when it acknowledged an operation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Applied {
    pub(super) version: Option<Version>,
    pub(super) is_created: bool,
}

/// A batch, and how far each of its operations has come.
pub(super) struct Tally {
    pub(super) batch: Batch,
    pub(super) states: Vec<State>,
    pub(super) counts: Counts,
    pub(super) failures: Vec<BulkFailure>,
    skips_conflicts: bool,
}

impl Tally {
    pub(super) fn new(batch: Batch, skips_conflicts: bool) -> Self {
        Self {
            states: vec![State::Waiting; batch.items.len()],
            batch,
            counts: Counts::default(),
            failures: Vec::new(),
            skips_conflicts,
        }
    }

    pub(super) fn is_open(&self, at: usize) -> bool {
        matches!(self.states[at], State::Waiting | State::InDoubt)
    }

    /// Settles an operation by its answer, or returns the error after which to try it again.
    #[inline]
    pub(super) fn answer(&mut self, at: usize, reply: ItemReply) -> Option<Error> {
        let is_delete = self.batch.items[at].action == Action::Delete;
        let count = match (reply.status, &reply.error) {
            (200..=299, None) if is_delete => &mut self.counts.deleted,
            (404, None) if is_delete => &mut self.counts.not_found,
            (201, None) => &mut self.counts.created,
            (200..=299, None) => &mut self.counts.updated,
            _ => return self.refusal(at, reply),
        };
        *count += 1;
        self.states[at] = State::Applied(Applied {
            version: reply.version(),
            is_created: reply.status == 201,
        });
        None
    }

    #[cold]
    fn refusal(&mut self, at: usize, reply: ItemReply) -> Option<Error> {
        let error = reply
            .error
            .unwrap_or(ServerError::Text(String::new()))
            .into_error(reply.status);
        match error.kind() {
            ErrorKind::Conflict => self.conflict(at, error),
            ErrorKind::Overloaded | ErrorKind::IndexNotFound => return Some(error),
            ErrorKind::Blocked if error.is_write_block() || reply.status == 503 => {
                return Some(error);
            }
            // The node that took the request lost touch with the one that has the shard.
            ErrorKind::Server if is_shard_loss(&error) => return self.lost(at, error),
            _ => self.fail(at, crate::patch::explain(error)),
        }
        None
    }

    fn conflict(&mut self, at: usize, error: Error) {
        let Item { effect, guard, .. } = self.batch.items[at];
        let in_doubt = self.states[at] == State::InDoubt;
        let is_skippable = match guard {
            Guard::Version(_) => !in_doubt,
            // Other writes kept overtaking this update, so nothing newer stands in for it.
            Guard::RetryOnConflict(_) => false,
            _ => true,
        };
        if in_doubt && effect == Effect::OnNewId {
            self.counts.created += 1;
            self.states[at] = State::Applied(Applied {
                version: None,
                is_created: true,
            });
        } else if self.skips_conflicts && is_skippable {
            self.counts.skipped += 1;
            self.states[at] = State::Dropped;
        } else {
            self.fail(at, error);
        }
    }

    /// Notes an attempt that may have been applied. Returns the error if another can do no harm.
    pub(super) fn lost(&mut self, at: usize, error: Error) -> Option<Error> {
        self.states[at] = State::InDoubt;
        let item = &self.batch.items[at];
        if item.effect != Effect::Cumulative || matches!(item.guard, Guard::Version(_)) {
            return Some(error);
        }
        self.fail(at, error);
        None
    }

    pub(super) fn fail(&mut self, at: usize, error: Error) {
        // What the engine refuses for its content, it refused in the lost attempt too.
        let is_certain = self.states[at] == State::Waiting
            || matches!(
                error.kind(),
                ErrorKind::OutcomeUnknown
                    | ErrorKind::BadRequest
                    | ErrorKind::Validation
                    | ErrorKind::NotFound
            );
        let error = match is_certain {
            true => error,
            false => error.with_kind(ErrorKind::OutcomeUnknown).hint(
                "the outcome is unknown: an attempt may have been applied, so read it back before repeating it",
            ),
        };
        let item = &self.batch.items[at];
        self.failures.push(BulkFailure {
            position: item.position,
            index: Some(self.batch.places[item.place].index.clone()),
            error,
            subject: Subject::Encoded(Arc::new(self.batch.operation(item))),
        });
        self.states[at] = State::Dropped;
    }

    /// Fails those of `items` that are still open.
    pub(super) fn fail_all(&mut self, items: &[usize], error: &Error) {
        for &at in items {
            if self.is_open(at) {
                self.fail(at, error.clone());
            }
        }
    }
}

fn is_shard_loss(error: &Error) -> bool {
    let names_a_node =
        |name: &str| name.starts_with("node_") || name.ends_with("transport_exception");
    matches!(error.status(), Some(502..=504)) || error.server_type().is_some_and(names_a_node)
}
