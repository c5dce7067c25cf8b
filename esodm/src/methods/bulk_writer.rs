//! The operations that a [`BulkWriter`] takes.

use super::Document;
use crate::bulk::input::key::{ByDocument, Identity};
use crate::bulk::input::{delete, update};
use crate::bulk::{BulkWriter, Edit, Identifies, Key, Mode};
use crate::{Arg, Result};

impl BulkWriter {
    /// Queues the save of a document, guarded by its version if it has one.
    pub async fn save<D: Document>(&self, document: D) -> Result<()> {
        self.write(document, Mode::Save).await
    }

    /// Queues a save that fails if the id exists.
    pub async fn insert<D: Document>(&self, document: D) -> Result<()> {
        self.write(document, Mode::Insert).await
    }

    /// Queues a change to the document that an id, a [`Key`] or a document [identifies](Identifies).
    ///
    /// A script does not tell the type, so name it: `writer.update::<Book, _>(id, script)`.
    pub fn update<D: Document, M>(
        &self,
        key: impl Identifies<D, M>,
        edit: impl Edit<D>,
    ) -> impl Future<Output = Result<()>> + Send {
        let (identity, body) = (key.__identify().map(Identity::detach), edit.__encode());
        self.add(Box::new(|builder| update::add(identity, body, builder)))
    }

    /// Queues a change to the document with this one's id, or stores this one if there is none.
    pub fn upsert<D: Document>(
        &self,
        document: D,
        edit: impl Edit<D>,
    ) -> impl Future<Output = Result<()>> + Send {
        let body = edit.__encode();
        self.add(Box::new(|builder| {
            update::add_upsert(document, body, builder)
        }))
    }

    /// Queues the delete of a document, guarded by its version if it has one.
    pub async fn delete<D: Document>(&self, document: D) -> Result<()> {
        let identity = Identifies::<D, ByDocument>::__identify(document);
        self.add(Box::new(|builder| delete::add(identity, builder)))
            .await
    }

    /// Queues the delete of an id: `writer.delete_by_id::<Book>("978-0")`.
    pub fn delete_by_id<D: Document>(
        &self,
        id: impl Arg<D::Id>,
    ) -> impl Future<Output = Result<()>> + Send {
        self.delete_by_key::<D>(Key::new(id.into_value()))
    }

    /// Queues the delete of an id that comes with a routing value or a version.
    pub fn delete_by_key<D: Document>(
        &self,
        key: Key<impl Arg<D::Id>>,
    ) -> impl Future<Output = Result<()>> + Send {
        let identity = key.identity::<D>();
        self.add(Box::new(|builder| delete::add(Ok(identity), builder)))
    }

    async fn write<D: Document>(&self, document: D, mode: Mode) -> Result<()> {
        self.add(Box::new(move |builder| {
            crate::bulk::Saveable::<D>::__save(document, mode, builder)
        }))
        .await
    }
}
