//! A document type at its name on its cluster.

use serde::Deserialize;

use crate::client::{Access, IndexName, Request, Response};
use crate::model::mapping::{Naming, Schema};
use crate::{Client, Error, ErrorKind, Result};

#[derive(Clone)]
pub(super) struct Place {
    pub(super) es: Client,
    /// The alias, index, data stream or pattern, with the prefix.
    pub(super) name: IndexName,
    pub(super) schema: &'static Schema,
}

impl Place {
    pub(super) fn of(es: &Client, schema: &'static Schema) -> Result<Self> {
        Self::for_access(es, schema, Access::Write)
    }

    pub(super) fn for_access(es: &Client, schema: &'static Schema, access: Access) -> Result<Self> {
        let target = es.locate(schema, access, None)?;
        Ok(Self {
            es: target.client().clone(),
            name: target.index().clone(),
            schema,
        })
    }

    pub(super) fn is_stream(&self) -> bool {
        self.schema.naming == Naming::DataStream
    }

    /// Whether its indexes are made by the engine, from a template.
    pub(super) fn is_templated(&self) -> bool {
        self.is_stream() || self.name.is_pattern()
    }

    pub(super) fn check_managed(&self) -> Result<()> {
        match self.schema.managed {
            true => Ok(()),
            false => Err(Error::invalid(
                "the type has `managed = false`, so esodm never changes its index",
            )),
        }
    }

    /// Puts the operation first in an error: `cannot init Book in "books": …`.
    pub(super) fn failed(&self, verb: &str, error: Error) -> Error {
        let (document, name) = (self.schema.name, self.name.as_str());
        error.context(format_args!("cannot {verb} {document} in {name:?}"))
    }
}

/// Sends a change of cluster state that may be repeated, and makes sure that every node has it.
pub(super) async fn acknowledged(es: &Client, request: Request) -> Result<Response> {
    #[derive(Deserialize)]
    struct Reply {
        acknowledged: bool,
    }
    let response = es.send(request.repeatable(true)).await?;
    if !response.json::<Reply>()?.acknowledged {
        let message =
            "the cluster did not confirm the change in time; try again when it is less busy";
        return Err(Error::new(ErrorKind::Timeout, message));
    }
    Ok(response)
}

/// Whether a creation failed because another one came first.
pub(super) fn lost_race(error: &Error) -> bool {
    let says = |words| error.reason().is_some_and(|reason| reason.contains(words));
    matches!(
        error.server_type(),
        Some("resource_already_exists_exception" | "invalid_alias_name_exception")
    ) || says("more than one write index")
}
