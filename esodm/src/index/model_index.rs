//! A document type at its name on its cluster.

use crate::admin::calls::{self, StoredIndex};
use crate::client::{Access, IndexName};
use crate::model::mapping::{Naming, Schema};
use crate::{Client, Error, ErrorKind, Result};

#[derive(Clone)]
pub(crate) struct ModelIndex {
    pub(crate) es: Client,
    /// The alias, index, data stream or pattern, with the prefix.
    pub(crate) name: IndexName,
    pub(crate) schema: &'static Schema,
}

impl ModelIndex {
    /// It fails for a client that may see only some of the type's documents.
    pub(crate) fn of(es: &Client, schema: &'static Schema) -> Result<Self> {
        es.check_whole(schema)?;
        Self::for_access(es, schema, Access::Write)
    }

    /// Whatever the client's tenant and scopes, for work that shows and changes no document.
    pub(crate) fn for_access(es: &Client, schema: &'static Schema, access: Access) -> Result<Self> {
        let target = es.locate(schema, access, None)?;
        Ok(Self {
            es: target.client().unconfined(),
            name: target.index().clone(),
            schema,
        })
    }

    /// The same for work that is too long to start again.
    pub(crate) fn riding_out_outages(&self) -> Self {
        Self {
            es: self.es.riding_out_outages(),
            ..self.clone()
        }
    }

    pub(crate) fn is_stream(&self) -> bool {
        self.schema.naming == Naming::DataStream
    }

    /// Whether the type asks for a new index from time to time.
    pub(crate) fn rolls_over(&self) -> bool {
        self.schema.declaration.rollover.is_some()
    }

    /// The same type at one of a pattern's names.
    pub(crate) fn member(&self, name: IndexName) -> Self {
        Self {
            name,
            ..self.clone()
        }
    }

    /// Whether its indexes are made by the engine, from a template.
    pub(crate) fn is_templated(&self) -> bool {
        self.is_stream() || self.name.is_pattern()
    }

    pub(crate) fn check_managed(&self) -> Result<()> {
        match self.schema.managed {
            true => Ok(()),
            false => Err(Error::invalid(
                "the type has `managed = false`, so esodm never changes its index",
            )),
        }
    }

    /// Puts the operation first in an error: `cannot init Book in "books": …`.
    pub(crate) fn failed(&self, verb: &str, error: Error) -> Error {
        let (document, name) = (self.schema.name, self.name.as_str());
        error.context(format_args!("cannot {verb} {document} in {name:?}"))
    }
}

/// The one index that has this name or alias.
pub(crate) async fn sole_index(es: &Client, name: &IndexName) -> Result<StoredIndex> {
    let gone = || {
        let message = format!("the index behind {:?} is gone", name.as_str());
        Error::new(ErrorKind::Migration, message)
    };
    calls::read(es, name).await?.pop().ok_or_else(gone)
}
