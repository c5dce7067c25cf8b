//! One operation that did not succeed.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use crate::client::IndexName;
use crate::model::mapping::Model;
use crate::write::{Action, Blame, Destination, Guard, Operation, Owner};
use crate::{Error, wire};

/// An operation that failed, or whose outcome is unknown, with what is needed to send it again.
///
/// Pass it to [`Client::resend`](crate::Client::resend) or [`BulkWriter::resend`](crate::bulk::BulkWriter::resend)
/// as it is, or mend its [`document`](Self::document) and save that.
#[derive(Clone)]
pub struct BulkFailure {
    pub(crate) position: u64,
    pub(crate) index: Option<IndexName>,
    pub(crate) error: Error,
    pub(crate) blame: Blame,
    pub(crate) subject: Subject,
}

#[derive(Clone)]
pub(crate) enum Subject {
    Encoded(Arc<Operation>),
    /// Refused before it could be encoded.
    Refused {
        id: Option<String>,
        document: Option<Arc<dyn Any + Send + Sync>>,
    },
}

impl BulkFailure {
    /// Its place among the operations given, from 0.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The document's id, unless it was refused before it had one.
    pub fn id(&self) -> Option<&str> {
        match &self.subject {
            Subject::Encoded(operation) => Some(operation.own_id()),
            Subject::Refused { id, .. } => id.as_deref(),
        }
    }

    /// The index or alias that it was sent to, unless it was refused first.
    pub fn index(&self) -> Option<&str> {
        self.index.as_ref().map(IndexName::as_str)
    }

    /// Why it failed, with the [`status`](Error::status) and [`reason`](Error::reason) that the engine gave.
    ///
    /// With the kind [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) it may have been applied.
    pub fn error(&self) -> &Error {
        &self.error
    }

    /// The JSON that was sent: a document's source, or an update's body.
    pub fn body(&self) -> Option<&str> {
        match &self.subject {
            Subject::Encoded(operation) if operation.action != Action::Delete => {
                str::from_utf8(&operation.body).ok()
            }
            _ => None,
        }
    }

    /// The document, if this was the save or insert of a `D`.
    ///
    /// One that was refused before sending is here only if it was given by value; a borrowed one is
    /// still yours, at [`position`](Self::position).
    pub fn document<D: Model + Clone>(&self) -> Option<D> {
        let operation = match &self.subject {
            Subject::Refused { document, .. } => return document.as_ref()?.downcast_ref().cloned(),
            Subject::Encoded(operation) => operation,
        };
        let is_ours = matches!(operation.destination, Destination::Typed(schema, _) if schema.type_id == D::__schema().type_id);
        if !is_ours || !matches!(operation.action, Action::Index | Action::Create) {
            return None;
        }
        let stored = wire::Stored {
            index: self.index().unwrap_or_default(),
            id: &operation.id,
            routing: operation.routing.as_deref(),
            version: match operation.guard {
                Guard::Version(version) => Some(version),
                _ => None,
            },
        };
        match operation.owner {
            Owner::Addressed => wire::decode_document(stored, self.body()?).ok(),
            _ => wire::decode_plain(stored, self.body()?).ok(),
        }
    }

    pub(crate) fn operation(&self) -> Option<&Operation> {
        match &self.subject {
            Subject::Encoded(operation) => Some(operation),
            Subject::Refused { .. } => None,
        }
    }

    /// Roughly the memory that it holds.
    pub(crate) fn size(&self) -> usize {
        match &self.subject {
            Subject::Encoded(operation) => operation.body.len(),
            Subject::Refused { .. } => 0,
        }
    }
}

impl fmt::Display for BulkFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "operation {}", self.position)?;
        if let Some(id) = self.id() {
            write!(f, " on id {:?}", &id[..id.floor_char_boundary(80)])?;
        }
        if let Some(index) = self.index() {
            write!(f, " in {index:?}")?;
        }
        write!(f, ": {}", self.error)
    }
}

/// The document is not shown.
impl fmt::Debug for BulkFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BulkFailure")
            .field("position", &self.position)
            .field("id", &self.id())
            .field("index", &self.index)
            .field("error", &self.error)
            .finish_non_exhaustive()
    }
}

impl std::error::Error for BulkFailure {}
