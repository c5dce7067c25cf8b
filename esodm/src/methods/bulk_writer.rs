//! The operations that a [`BulkWriter`] takes.

use super::Document;
use crate::bulk::input::key::{ByDocument, Identity};
use crate::bulk::input::{delete, update};
use crate::bulk::{BulkWriter, Edit, Identifies, Key, Mode};
use crate::{Arg, Result};

impl BulkWriter {
    /// Queues the save of a document, guarded by its version if it has one.
    ///
    /// # Errors
    /// [`Bulk`](crate::ErrorKind::Bulk) if the writer already keeps as many failures as
    /// [`max_failures`](crate::bulk::BulkWriterBuilder::max_failures) allows, and
    /// [`External`](crate::ErrorKind::External) if it has stopped because a hook or a callback panicked or
    /// its runtime ended. The operation is not queued then. If it is queued and fails, [`flush`](Self::flush)
    /// or [`close`](Self::close) reports that.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(writer: esodm::BulkWriter, books: Vec<Book>) -> esodm::Result<()> {
    /// for book in books {
    ///     writer.save(book).await?;
    /// }
    /// writer.close().await?;
    /// # Ok(()) }
    /// ```
    pub async fn save<D: Document>(&self, document: D) -> Result<()> {
        self.write(document, Mode::Save).await
    }

    /// Queues a save that fails if the id exists.
    ///
    /// # Errors
    /// As for [`save`](Self::save), only if the operation cannot be queued. An id that exists is a
    /// [`Conflict`](crate::ErrorKind::Conflict) in the report of the next [`flush`](Self::flush).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, book: Book) -> esodm::Result<()> {
    /// let writer = es.bulk_writer().skip_conflicts().build()?;
    /// writer.insert(book).await?;
    /// println!("{} existed already", writer.close().await?.skipped());
    /// # Ok(()) }
    /// ```
    pub async fn insert<D: Document>(&self, document: D) -> Result<()> {
        self.write(document, Mode::Insert).await
    }

    /// Queues a change to the document that an id, a [`Key`] or a document [identifies](Identifies).
    ///
    /// A script does not tell the type, so name it: `writer.update::<Book, _>(id, script)`.
    ///
    /// # Errors
    /// As for [`save`](Self::save), only if the operation cannot be queued. A missing document is a
    /// [`NotFound`](crate::ErrorKind::NotFound) in the report of the next [`flush`](Self::flush).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(writer: esodm::BulkWriter) -> esodm::Result<()> {
    /// writer.update("978-0", [Book::fields().stock.decrement(1)]).await?;
    /// # Ok(()) }
    /// ```
    pub fn update<D: Document, M>(
        &self,
        key: impl Identifies<D, M>,
        edit: impl Edit<D>,
    ) -> impl Future<Output = Result<()>> + Send {
        let (identity, body) = (key.__identify().map(Identity::detach), edit.__encode());
        self.add(Box::new(|builder| update::add(identity, body, builder)))
    }

    /// Queues a change to the document with this one's id, or stores this one if there is none.
    ///
    /// # Errors
    /// As for [`save`](Self::save), only if the operation cannot be queued.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(writer: esodm::BulkWriter, delivered: Book) -> esodm::Result<()> {
    /// // A new book is stored as it is, and a known one gains the copies.
    /// let more = Book::fields().stock.increment(delivered.stock);
    /// writer.upsert(delivered, [more]).await?;
    /// # Ok(()) }
    /// ```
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
    ///
    /// # Errors
    /// As for [`save`](Self::save), only if the operation cannot be queued. A stale version is a
    /// [`Conflict`](crate::ErrorKind::Conflict) in the report of the next [`flush`](Self::flush).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(writer: esodm::BulkWriter, book: Book) -> esodm::Result<()> {
    /// if book.stock == 0 {
    ///     writer.delete(book).await?;
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn delete<D: Document>(&self, document: D) -> Result<()> {
        let identity = Identifies::<D, ByDocument>::__identify(document);
        self.add(Box::new(|builder| delete::add(identity, builder)))
            .await
    }

    /// Queues the delete of an id. An id that does not exist is no failure.
    ///
    /// # Errors
    /// As for [`save`](Self::save), only if the operation cannot be queued.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(writer: esodm::BulkWriter) -> esodm::Result<()> {
    /// writer.delete_by_id::<Book>("978-0").await?;
    /// # Ok(()) }
    /// ```
    pub fn delete_by_id<D: Document>(
        &self,
        id: impl Arg<D::Id>,
    ) -> impl Future<Output = Result<()>> + Send {
        self.delete_by_key::<D>(Key::new(id.into_value()))
    }

    /// Queues the delete of an id that comes with a routing value or a version.
    ///
    /// # Errors
    /// As for [`save`](Self::save), only if the operation cannot be queued. A stale version is a
    /// [`Conflict`](crate::ErrorKind::Conflict) in the report of the next [`flush`](Self::flush).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(writer: esodm::BulkWriter, version: Version) -> esodm::Result<()> {
    /// let key = esodm::bulk::Key::new("978-0").if_version(version);
    /// writer.delete_by_key::<Book>(key).await?;
    /// # Ok(()) }
    /// ```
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
