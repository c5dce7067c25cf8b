//! How far each operation of a batch has come, and how those ended that have.

use std::sync::Arc;

use super::batch::{Batch, Item};
use crate::Error;
use crate::bulk::failure::{BulkFailure, Subject};
use crate::bulk::report::Counts;
use crate::write::{Applied, Blame, Effect, Guard, Repetition, Verdict, in_doubt};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum State {
    /// Not applied so far.
    Waiting,
    /// An attempt may have been applied.
    InDoubt,
    Applied(Applied),
    /// Failed or skipped.
    Dropped,
}

pub(crate) struct BatchOutcome {
    pub(crate) batch: Batch,
    pub(crate) states: Vec<State>,
    pub(crate) counts: Counts,
    pub(crate) failures: Vec<BulkFailure>,
    skips_conflicts: bool,
}

impl BatchOutcome {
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

    /// Whether no index can have its id, which was made for it.
    pub(super) fn is_new(&self, at: usize) -> bool {
        self.batch.items[at].repetition == Repetition::OnNewId && self.states[at] == State::Waiting
    }

    /// Ends an operation by its verdict, or returns the error after which to try it again.
    #[inline]
    pub(super) fn settle(&mut self, at: usize, verdict: Verdict) -> Option<Error> {
        match verdict {
            Verdict::Applied(applied) => self.apply(at, applied),
            Verdict::Retry(error) | Verdict::Blocked(error) => return Some(error),
            Verdict::Unknown(error) => return self.doubt(at, error),
            Verdict::Refused(Blame::Conflict, error) => self.conflict(at, error),
            Verdict::Refused(blame, error) => self.fail(at, blame, error),
        }
        None
    }

    #[inline]
    fn apply(&mut self, at: usize, applied: Applied) {
        *match applied.effect {
            Effect::Created => &mut self.counts.created,
            Effect::Updated | Effect::Noop => &mut self.counts.updated,
            Effect::Deleted => &mut self.counts.deleted,
            Effect::NotFound => &mut self.counts.not_found,
        } += 1;
        self.states[at] = State::Applied(applied);
    }

    fn conflict(&mut self, at: usize, error: Error) {
        let Item {
            repetition, guard, ..
        } = self.batch.items[at];
        let is_in_doubt = self.states[at] == State::InDoubt;
        let is_skippable = match guard {
            Guard::Version(_) => !is_in_doubt,
            // Other writes kept overtaking this update, so nothing newer stands in for it.
            Guard::RetryOnConflict(_) => false,
            _ => true,
        };
        if is_in_doubt && repetition == Repetition::OnNewId {
            let effect = Effect::Created;
            self.apply(
                at,
                Applied {
                    effect,
                    version: None,
                    index: None,
                },
            );
        } else if self.skips_conflicts && is_skippable {
            self.counts.skipped += 1;
            self.states[at] = State::Dropped;
        } else {
            self.fail(at, Blame::Conflict, error);
        }
    }

    /// Notes an attempt that may have been applied. Returns the error if another can do no harm.
    fn doubt(&mut self, at: usize, error: Error) -> Option<Error> {
        self.states[at] = State::InDoubt;
        let item = &self.batch.items[at];
        if item.repetition != Repetition::Cumulative || matches!(item.guard, Guard::Version(_)) {
            return Some(error);
        }
        self.fail(at, Blame::Request, error);
        None
    }

    #[cold]
    pub(super) fn fail(&mut self, at: usize, blame: Blame, error: Error) {
        let item = &self.batch.items[at];
        self.failures.push(BulkFailure {
            position: item.position,
            index: Some(self.batch.recipients[item.recipient].index.clone()),
            error: match self.states[at] {
                State::Waiting => error,
                _ => in_doubt(blame, error),
            },
            blame,
            subject: Subject::Encoded(Arc::new(self.batch.operation(item))),
        });
        self.states[at] = State::Dropped;
    }

    /// Fails those of `items` that are still open.
    pub(super) fn fail_all(&mut self, items: &[usize], blame: Blame, error: &Error) {
        for &at in items {
            if self.is_open(at) {
                self.fail(at, blame, error.clone());
            }
        }
    }
}
