//! One write, with its document's type erased.

use super::line::{Action, Guard, Header};
use crate::Result;
use crate::client::{IndexName, check_id, check_routing};
use crate::model::mapping::Schema;

/// Where an operation goes.
#[derive(Debug, Clone)]
pub(crate) enum Destination {
    /// This very name: no prefix is added, and nothing checks that it exists.
    Exact(IndexName),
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
            (Self::Exact(a), Self::Exact(b)) => a == b,
            _ => false,
        }
    }
}

/// What an operation's body and id say about applying it twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Effect {
    /// Twice is the same as once.
    Idempotent,
    /// As `Idempotent`, and the id was made for this write, so no other writer has it.
    OnNewId,
    /// Each time counts, as with a script or an increment.
    Cumulative,
}

#[derive(Debug, Clone)]
#[must_use]
pub(crate) struct Operation {
    pub(super) destination: Destination,
    pub(super) action: Action,
    pub(super) id: String,
    pub(super) routing: Option<String>,
    pub(super) guard: Guard,
    pub(super) effect: Effect,
    /// JSON on one line; empty for a delete.
    pub(super) body: Vec<u8>,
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

    pub(crate) fn guard(mut self, guard: Guard) -> Self {
        self.guard = guard;
        self
    }

    pub(super) fn new(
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
            guard: Guard::None,
            effect: Effect::Idempotent,
            body,
        }
    }

    /// Keeps the id and any routing that a document had, whether or not its type has fields for them.
    #[cfg(feature = "cli")]
    pub(crate) fn at(mut self, id: &str, routing: Option<&str>) -> Self {
        id.clone_into(&mut self.id);
        self.routing = self.routing.or(routing.map(str::to_owned));
        if self.effect == Effect::OnNewId {
            self.effect = Effect::Idempotent;
        }
        self
    }

    pub(super) fn header(&self) -> Header<'_> {
        Header {
            action: self.action,
            id: &self.id,
            routing: self.routing.as_deref(),
            guard: self.guard,
        }
    }
}

/// Refuses what would make the engine turn away the whole request.
#[inline]
pub(super) fn check(header: &Header<'_>) -> Result<()> {
    check_id(header.id)?;
    header.routing.map_or(Ok(()), check_routing)?;
    header.guard.check()
}
