//! The call that takes a snapshot.

use std::fmt;

use futures_core::future::BoxFuture;

use crate::index::{IndexSnapshot, backup};
use crate::model::mapping::Schema;
use crate::{Client, Result};

/// A snapshot, from [`Document::snapshot_index`](crate::Document::snapshot_index). Awaiting it gives an [`IndexSnapshot`].
#[must_use = "no snapshot is taken until this is awaited"]
pub struct SnapshotIndex {
    es: Client,
    schema: &'static Schema,
    repository: String,
    name: Option<String>,
}

impl SnapshotIndex {
    pub(crate) fn new(es: &Client, schema: &'static Schema, repository: String) -> Self {
        Self {
            es: es.clone(),
            schema,
            repository,
            name: None,
        }
    }

    /// Its name in the repository, in place of one made from the index's name and the time.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self {
            name: Some(name.into()),
            ..self
        }
    }
}

impl IntoFuture for SnapshotIndex {
    type Output = Result<IndexSnapshot>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move {
            backup::snapshot(
                &self.es,
                self.schema,
                &self.repository,
                self.name.as_deref(),
            )
            .await
        })
    }
}

impl fmt::Debug for SnapshotIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("SnapshotIndex");
        fields
            .field("document", &self.schema.name)
            .field("repository", &self.repository)
            .finish_non_exhaustive()
    }
}
