//! Where a type's documents are: its name, its live indexes, and the runs that replace those.

mod alias_updates;
mod aliases;
mod block;
mod confined;
mod explain;
mod family;
pub(crate) mod fetch;
mod guard;
mod layout;
mod lock;
mod marks;
pub(crate) mod names;
mod prefixes;
mod searched;
mod takeover;

pub(crate) use aliases::{is_declined, remember_rules};
pub(crate) use block::{BlockWait, waiting_only_for_migrations};
pub(crate) use confined::{render, render_with};
pub(crate) use family::Family;
pub(crate) use layout::{Layout, live_indexes, remember};
pub(crate) use lock::{AllowedSilence, Lock};
pub(crate) use marks::{Marks, hidden, marked};
pub(crate) use searched::{Questions, Searched};
pub(crate) use takeover::{HEARTBEAT_EVERY, LockDocument, clear_dead_runs};

use std::sync::Arc;

use crate::client::{Access, IndexName, Location, Request, Response};
use crate::confinement::View;
use crate::dialect;
use crate::model::mapping::recipe;
use crate::model::mapping::{Naming, Schema};
use crate::{Client, Error, ErrorKind, Result};

/// A document type at its name, ready for an operation.
#[derive(Clone)]
pub(crate) struct Target {
    location: Location,
    schema: &'static Schema,
    require_alias: bool,
    /// `None` if the type has neither tenants nor a scope.
    view: Option<Arc<View>>,
}

impl Client {
    /// Locates a type for an operation, and passes a write through the guard.
    pub(crate) async fn target(
        &self,
        schema: &'static Schema,
        access: Access,
        computed_name: Option<&str>,
    ) -> Result<Target> {
        let location = self.locate_for_use(schema, access, computed_name).await?;
        let mut target = Target::at(location, schema)?;
        if !target.is_known_to_prefix_alike() {
            Box::pin(target.check_prefixes()).await?;
        }
        if access == Access::Write
            && self.guards_writes()
            && !target.index().is_pattern()
            && !target.guard_from_memory()
        {
            Box::pin(target.guard_from_cluster()).await?;
        }
        Ok(target)
    }
}

impl Target {
    /// It makes no request, so it has not passed the guard. It fails if the type needs a tenant.
    pub(crate) fn at(location: Location, schema: &'static Schema) -> Result<Self> {
        let mut target = Self {
            view: location.client().view(schema)?,
            location,
            schema,
            require_alias: false,
        };
        target.require_alias = target.client().guards_writes() && target.expects_alias();
        Ok(target)
    }

    /// The same on one of the indexes behind its name.
    pub(crate) fn member(&self, index: IndexName) -> Self {
        Self {
            location: self.location.member(index),
            require_alias: false,
            ..self.clone()
        }
    }

    pub(crate) fn client(&self) -> &Client {
        self.location.client()
    }

    /// An alias, index, data stream or pattern, with the prefix.
    pub(crate) fn index(&self) -> &IndexName {
        self.location.index()
    }

    pub(crate) fn schema(&self) -> &'static Schema {
        self.schema
    }

    /// Whether an index, create or update must carry `require_alias=true`.
    pub(crate) fn require_alias(&self) -> bool {
        self.require_alias
    }

    pub(crate) fn is_stream(&self) -> bool {
        self.schema.naming == Naming::DataStream
    }

    /// Whether it is a data stream or a pattern, through which the engine finds no document by id.
    pub(crate) fn is_templated(&self) -> bool {
        self.is_stream() || self.index().is_pattern()
    }

    /// Whether `init` would make its name an alias.
    fn expects_alias(&self) -> bool {
        self.schema.naming == Naming::Fixed
    }

    /// Sends a request about this type; a missing index is explained.
    pub(crate) async fn send(&self, request: Request) -> Result<Response> {
        let outcome = self.client().send_ref(&request).await;
        outcome.map_err(|error| self.explain_missing(error))
    }

    /// Adds the way out to an `IndexNotFound`; other errors pass unchanged.
    pub(crate) fn explain_missing(&self, error: Error) -> Error {
        let name = self.schema.name;
        if dialect::lacks_analyzer(&error, recipe::TYPED) {
            let way_out = match self.schema.managed {
                true => format!("call `{name}::migrate` first"),
                false => format!("make it with `{name}::mapping()` and `{name}::settings()`"),
            };
            let message =
                format!("the index is from before its fields were marked `search`; {way_out}");
            return Error::new(ErrorKind::MappingMismatch, message).with_reply_of(&error);
        }
        if error.kind() != ErrorKind::IndexNotFound {
            return error;
        }
        match self.schema.managed {
            true => error.hint(format_args!("call `{name}::init` first")),
            false => error.hint(format_args!(
                "{name} is not managed, so `init` does not make it: create it first"
            )),
        }
    }
}
