//! Where the input is turned into batches.

use std::any::Any;
use std::sync::Arc;

use super::delivery::batch::{Batch, OpenBatch};
use super::failure::{BulkFailure, Subject};
use super::settings::Settings;
use crate::write::{Action, Applied, Blame, Destination, Header, Operation, Owner, Repetition};
use crate::{Client, Error, Result};

/// Runs once the engine has acknowledged an operation.
pub(crate) type OnApplied<'a> = Box<dyn FnOnce(Applied) + Send + 'a>;

/// The operations of one batch that something waits for.
#[derive(Default)]
pub(crate) struct Followers<'a> {
    /// By position, ascending.
    pub(crate) waiting: Vec<(u64, OnApplied<'a>)>,
    pub(crate) want_versions: bool,
}

/// Takes operations one by one. Each call of `accept` or `refuse` is one position of the input.
pub struct BatchBuilder<'a> {
    client: Client,
    batch_size: usize,
    batch_bytes: usize,
    batch: OpenBatch,
    followers: Followers<'a>,
    pub(crate) position: u64,
    pub(crate) refused: Vec<BulkFailure>,
    /// Why no more input is taken.
    pub(crate) stopped: Option<Error>,
    pub(crate) spare_buffers: Vec<Vec<u8>>,
}

impl<'a> BatchBuilder<'a> {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            client: settings.client.clone(),
            batch_size: settings.batch_size,
            batch_bytes: settings.batch_bytes,
            batch: OpenBatch::default(),
            followers: Followers::default(),
            position: 0,
            refused: Vec::new(),
            stopped: None,
            spare_buffers: Vec::new(),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.batch.count() == 0
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.batch.count() >= self.batch_size || self.batch.size() >= self.batch_bytes
    }

    /// Whether to go on before the batch, the refusals or the stop are dealt with.
    #[inline]
    pub(crate) fn has_room(&self) -> bool {
        !self.is_full() && self.refused.is_empty() && self.stopped.is_none()
    }

    /// Adds an operation. After an error its position is still free, for [`refuse`](Self::refuse).
    pub(crate) fn accept(
        &mut self,
        destination: &Destination,
        header: (&Header<'_>, Owner<&str>),
        repetition: Repetition,
        write_body: &dyn Fn(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let recipient = self.batch.recipient(&self.client, destination)?;
        self.batch
            .push(self.position, recipient, header, repetition, write_body)?;
        self.position += 1;
        Ok(())
    }

    /// Adds an operation that is encoded already, or reports it. Says whether it was added.
    pub(crate) fn push(&mut self, operation: Operation) -> bool {
        let write_body = |out: &mut Vec<u8>| {
            if operation.action != Action::Delete && operation.body.trim_ascii().is_empty() {
                return Err(Error::invalid("the document has no source"));
            }
            out.extend_from_slice(&operation.body);
            Ok(())
        };
        let outcome = self.accept(
            &operation.destination,
            (&operation.header(), operation.owner.as_deref()),
            operation.repetition,
            &write_body,
        );
        outcome
            .map_err(|error| self.fail(Subject::Encoded(Arc::new(operation)), error))
            .is_ok()
    }

    pub(crate) fn resend(&mut self, failure: BulkFailure) {
        match failure.subject {
            Subject::Encoded(operation) => _ = self.push(Arc::unwrap_or_clone(operation)),
            refused => self.fail(refused, failure.error),
        }
    }

    /// Has `on_applied` run when the operation that was just added is acknowledged.
    pub(crate) fn follow(&mut self, wants_version: bool, on_applied: OnApplied<'a>) {
        self.followers.want_versions |= wants_version;
        self.followers.waiting.push((self.position - 1, on_applied));
    }

    /// Reports an operation that could not be encoded.
    pub(crate) fn refuse(
        &mut self,
        id: Option<String>,
        document: Option<Arc<dyn Any + Send + Sync>>,
        error: Error,
    ) {
        self.fail(Subject::Refused { id, document }, error);
    }

    #[cold]
    pub(crate) fn fail(&mut self, subject: Subject, error: Error) {
        self.refused.push(BulkFailure {
            position: self.position,
            index: None,
            error,
            blame: Blame::Document,
            subject,
        });
        self.position += 1;
    }

    /// Ends the input because it yielded an error.
    pub(crate) fn stop(&mut self, cause: Box<dyn std::error::Error + Send + Sync>) {
        let error = cause
            .downcast()
            .map_or_else(Error::external, |error: Box<Error>| *error);
        self.stopped = Some(error.context(format_args!(
            "the input failed at position {}",
            self.position
        )));
    }

    pub(crate) fn seal(&mut self) -> (Batch, Followers<'a>) {
        let batch = self.batch.seal(
            self.batch_bytes,
            self.spare_buffers.pop().unwrap_or_default(),
        );
        let mut followers = std::mem::take(&mut self.followers);
        let last = batch.items.last().map(|item| item.position);
        if let Some(carried) = followers
            .waiting
            .pop_if(|(position, _)| Some(*position) > last)
        {
            self.followers.waiting.push(carried);
            self.followers.want_versions = followers.want_versions;
        }
        (batch, followers)
    }
}
