//! The calls that delete indexes.

use std::fmt;

use futures_core::future::BoxFuture;

use crate::index::Removed;
use crate::model::mapping::Schema;
use crate::{Client, Result};

/// A deletion of retired indexes, from [`Document::prune`](crate::Document::prune). Awaiting it gives [`Removed`].
#[derive(Debug)]
#[must_use = "nothing is deleted until this is awaited"]
pub struct Prune {
    call: DropIndex,
    keep: usize,
}

impl Prune {
    pub(crate) fn new(es: &Client, schema: &'static Schema) -> Self {
        Self {
            call: DropIndex::new(es, schema),
            keep: 0,
        }
    }

    /// Spares this many: first the one that a rollback needs, then the newest.
    pub fn keep(self, indexes: usize) -> Self {
        Self {
            keep: indexes,
            ..self
        }
    }

    /// Only lists what would be deleted.
    pub fn dry_run(self) -> Self {
        Self {
            call: self.call.dry_run(),
            ..self
        }
    }
}

impl IntoFuture for Prune {
    type Output = Result<Removed>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        let Self { call, keep } = self;
        Box::pin(
            async move { crate::index::prune(&call.es, call.schema, keep, call.dry_run).await },
        )
    }
}

/// A deletion of all that a type has, from [`Document::drop_index`](crate::Document::drop_index).
/// Awaiting it gives [`Removed`].
#[must_use = "nothing is deleted until this is awaited"]
pub struct DropIndex {
    es: Client,
    schema: &'static Schema,
    dry_run: bool,
}

impl DropIndex {
    pub(crate) fn new(es: &Client, schema: &'static Schema) -> Self {
        Self {
            es: es.clone(),
            schema,
            dry_run: false,
        }
    }

    /// Only lists what would be deleted.
    pub fn dry_run(self) -> Self {
        Self {
            dry_run: true,
            ..self
        }
    }
}

impl IntoFuture for DropIndex {
    type Output = Result<Removed>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move { crate::index::drop_index(&self.es, self.schema, self.dry_run).await })
    }
}

impl fmt::Debug for DropIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("DropIndex");
        fields
            .field("document", &self.schema.name)
            .field("dry_run", &self.dry_run)
            .finish_non_exhaustive()
    }
}
