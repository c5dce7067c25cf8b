//! One write, with its document's type erased.

use super::{Action, Guard, Header};
use crate::client::IndexName;
use crate::model::mapping::Schema;

/// Where an operation goes.
#[derive(Debug, Clone)]
pub(crate) enum Destination {
    /// This very index, for documents that are stored already: no prefix is added and nothing is checked.
    Index(IndexName),
    /// Likewise an alias, whose removal must stop the writes rather than make an index.
    Alias(IndexName),
    /// One of a type's live indexes, as the resolver named it, on the cluster that has the type.
    Member(&'static Schema, IndexName),
    /// Where the client keeps a type, with the name that the document computed, if any.
    Typed(&'static Schema, Option<String>),
}

impl PartialEq for Destination {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Typed(a, a_name), Self::Typed(b, b_name)) => {
                std::ptr::eq(*a, *b) && a_name == b_name
            }
            (Self::Index(a), Self::Index(b)) | (Self::Alias(a), Self::Alias(b)) => a == b,
            (Self::Member(a, a_index), Self::Member(b, b_index)) => {
                std::ptr::eq(*a, *b) && a_index == b_index
            }
            _ => false,
        }
    }
}

/// What an operation's body and id say about applying it twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Repetition {
    /// Twice is the same as once.
    Idempotent,
    /// As `Idempotent`, and the id was made for this write, so no other writer has it.
    OnNewId,
    /// Each time counts, as with a script or an increment.
    Cumulative,
}

impl Destination {
    /// The type, unless the documents are stored already and pass as they are.
    pub(crate) fn schema(&self) -> Option<&'static Schema> {
        match self {
            Self::Member(schema, _) | Self::Typed(schema, _) => Some(schema),
            Self::Index(_) | Self::Alias(_) => None,
        }
    }
}

/// Whose document a write is about, in a type that has tenants.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Owner<Text> {
    /// The client's tenant.
    Client,
    /// This tenant, as the document says.
    Named(Text),
    /// Its id and routing value are the stored ones already.
    Addressed,
}

impl<Text> Owner<Text> {
    pub(crate) fn of(named: Option<Text>) -> Self {
        named.map_or(Self::Client, Self::Named)
    }
}

impl Owner<String> {
    pub(crate) fn as_deref(&self) -> Owner<&str> {
        match self {
            Self::Client => Owner::Client,
            Self::Named(tenant) => Owner::Named(tenant),
            Self::Addressed => Owner::Addressed,
        }
    }
}

#[derive(Debug, Clone)]
#[must_use]
pub(crate) struct Operation {
    pub(crate) destination: Destination,
    pub(crate) action: Action,
    pub(crate) id: String,
    pub(crate) routing: Option<String>,
    pub(crate) owner: Owner<String>,
    pub(crate) guard: Guard,
    pub(crate) repetition: Repetition,
    /// JSON on one line; empty for a delete.
    pub(crate) body: Vec<u8>,
}

impl Operation {
    pub(crate) fn index(
        to: Destination,
        id: impl Into<String>,
        source: impl Into<Vec<u8>>,
    ) -> Self {
        Self::new(to, Action::Index, id.into(), source.into())
    }

    #[cfg(feature = "cli")]
    pub(crate) fn create(
        to: Destination,
        id: impl Into<String>,
        source: impl Into<Vec<u8>>,
    ) -> Self {
        Self::new(to, Action::Create, id.into(), source.into())
    }

    pub(crate) fn delete(to: Destination, id: impl Into<String>) -> Self {
        Self::new(to, Action::Delete, id.into(), Vec::new())
    }

    pub(crate) fn routing(mut self, routing: Option<impl Into<String>>) -> Self {
        self.routing = routing.map(Into::into);
        self
    }

    /// Says that its id and routing value are the document's own.
    pub(crate) fn of(mut self, tenant: Option<impl Into<String>>) -> Self {
        self.owner = Owner::of(tenant.map(Into::into));
        self
    }

    pub(crate) fn guard(mut self, guard: Guard) -> Self {
        self.guard = guard;
        self
    }

    pub(crate) fn new(
        destination: Destination,
        action: Action,
        id: String,
        mut body: Vec<u8>,
    ) -> Self {
        crate::json::onto_one_line(&mut body);
        Self {
            destination,
            action,
            id,
            routing: None,
            owner: Owner::Addressed,
            guard: Guard::None,
            repetition: Repetition::Idempotent,
            body,
        }
    }

    /// Keeps the id and any routing that a document had, whether or not its type has fields for them.
    #[cfg(feature = "cli")]
    pub(crate) fn at(mut self, id: &str, routing: Option<&str>) -> Self {
        id.clone_into(&mut self.id);
        let stored = routing.map(str::to_owned);
        self.routing = match &self.destination {
            // A grandchild's own is only its parent's id.
            Destination::Typed(schema, _) if schema.lineage.is_some() => stored.or(self.routing),
            _ => self.routing.or(stored),
        };
        if self.repetition == Repetition::OnNewId {
            self.repetition = Repetition::Idempotent;
        }
        self
    }

    /// The id as its document knows it.
    pub(crate) fn own_id(&self) -> &str {
        match (&self.owner, self.destination.schema()) {
            (Owner::Addressed, Some(schema)) => schema.split_id(&self.id).1,
            _ => &self.id,
        }
    }

    pub(crate) fn header(&self) -> Header<'_> {
        Header {
            action: self.action,
            id: &self.id,
            routing: self.routing.as_deref(),
            guard: self.guard,
        }
    }
}
