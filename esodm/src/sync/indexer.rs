//! The handle that joins a source to its index.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::loader::Loader;
use super::populate::Changed;
use super::run::Run;
use super::{Buffer, Populate, Rebuild, Repair, Source, SyncIds, Verify};
use crate::model::mapping::{Id, Model};
use crate::{Arg, Client};

/// Fills, checks and mends the index of `D` from its [`Source`]. It is cheap to clone.
///
/// All of its calls may run beside each other and beside relays, in any number of processes: a write
/// is applied only if its row was read after the document last changed.
pub struct Indexer<D> {
    pub(super) loader: Arc<dyn Loader>,
    document: PhantomData<fn() -> D>,
}

impl<D: Model> Indexer<D> {
    /// An indexer that reads from `source`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// use esodm::sync::Indexer;
    ///
    /// # async fn demo(es: Client, source: impl esodm::sync::Source<Document = Shop>) -> esodm::Result<()> {
    /// let shops = Indexer::new(source);
    /// Shop::init(&es).await?;
    /// shops.populate(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn new(source: impl Source<Document = D>) -> Self {
        Self {
            loader: Arc::new(source),
            document: PhantomData,
        }
    }

    /// Indexes these rows as they are now, and deletes the documents of those that are gone.
    ///
    /// Call it after the commit.
    ///
    /// # Errors
    /// Those of [`populate`](Self::populate).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// # async fn demo(es: Client, shops: esodm::sync::Indexer<Shop>) -> esodm::Result<()> {
    /// // Shops 7 and 8 were inserted, updated or deleted, and that is committed.
    /// shops.sync(&es, [7, 8]).await?;
    /// # Ok(()) }
    /// ```
    pub fn sync(&self, es: &Client, ids: impl IntoIterator<Item = impl Arg<D::Id>>) -> SyncIds {
        let ids = ids.into_iter().map(id_text::<D>).collect();
        SyncIds::new(
            self.run(es),
            Changed {
                ids,
                ..Changed::default()
            },
        )
    }

    /// Indexes again the documents that embed these rows, as [`Source::related`] tells.
    ///
    /// # Errors
    /// Those of [`populate`](Self::populate). [`External`](crate::ErrorKind::External) also if the source
    /// fails to list the related ids, or has no such relation.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, books: esodm::sync::Indexer<Book>) -> esodm::Result<()> {
    /// // Author 42 was renamed, and each book holds its author's name.
    /// books.sync_related(&es, "author", [42]).await?;
    /// # Ok(()) }
    /// ```
    pub fn sync_related(
        &self,
        es: &Client,
        relation: &str,
        keys: impl IntoIterator<Item = impl fmt::Display>,
    ) -> SyncIds {
        let keys = keys.into_iter().map(|key| key.to_string()).collect();
        let related = [(relation.to_owned(), keys)].into();
        SyncIds::new(
            self.run(es),
            Changed {
                related,
                ..Changed::default()
            },
        )
    }

    /// A new, empty buffer of ids to sync later.
    pub fn buffer(&self) -> Buffer<D> {
        Buffer::new(self.clone())
    }
}

impl<D> Indexer<D> {
    /// Indexes every row that the source lists, into the live index.
    ///
    /// The documents of rows that are no longer listed stay; [`repair`](Self::repair) deletes them.
    ///
    /// # Errors
    /// [`Bulk`](crate::ErrorKind::Bulk) if some rows failed, which [`sync_report`](crate::Error::sync_report)
    /// lists, and [`External`](crate::ErrorKind::External) if the source cannot list its ids or its database
    /// does not answer. [`Config`](crate::ErrorKind::Config) if the type has no id or is a data stream, and
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if the client has a scope for it. A failure of the
    /// cluster ends the call with that error.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, books: esodm::sync::Indexer<Book>) -> esodm::Result<()> {
    /// Book::init(&es).await?;
    /// let report = books.populate(&es).await?;
    /// println!("{} books indexed", report.written);
    /// # Ok(()) }
    /// ```
    pub fn populate(&self, es: &Client) -> Populate<D> {
        Populate::new(self.run(es))
    }

    /// Builds a new index from the source and swaps it in, as [`migrate`](crate::Document::migrate)
    /// does: searches and writes go on meanwhile, and the old index stays for a rollback.
    ///
    /// # Errors
    /// Those of [`populate`](Self::populate) and of [`migrate`](crate::Document::migrate); if a row fails,
    /// the live index stays as it is. [`Unsupported`](crate::ErrorKind::Unsupported) also if the client is
    /// confined to one tenant. [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if the new index is live
    /// and its surplus documents could not be deleted; run [`repair`](Self::repair) then.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, books: esodm::sync::Indexer<Book>) -> esodm::Result<()> {
    /// let report = books.rebuild(&es).await?;
    /// println!("{report}");
    /// # Ok(()) }
    /// ```
    pub fn rebuild(&self, es: &Client) -> Rebuild {
        Rebuild::new(self.run(es))
    }

    /// Finds missing, stale and surplus documents, and changes none.
    ///
    /// # Errors
    /// Those of [`populate`](Self::populate), except that a row which cannot be built is counted in the
    /// report as failed. A difference between the index and the source is not an error.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, books: esodm::sync::Indexer<Book>) -> esodm::Result<()> {
    /// let report = books.verify(&es).await?;
    /// for drift in &report.drifts {
    ///     println!("{drift}"); // such as `"9780441013593" is missing`
    /// }
    /// # Ok(()) }
    /// ```
    pub fn verify(&self, es: &Client) -> Verify {
        Verify::new(self.run(es))
    }

    /// Finds missing, stale and surplus documents, and mends them.
    ///
    /// # Errors
    /// Those of [`populate`](Self::populate).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, books: esodm::sync::Indexer<Book>) -> esodm::Result<()> {
    /// let report = books.repair(&es).await?;
    /// println!("{} written, {} deleted", report.mended.written, report.mended.deleted);
    /// # Ok(()) }
    /// ```
    pub fn repair(&self, es: &Client) -> Repair {
        Repair::new(self.run(es))
    }

    /// For a list of indexers of several types.
    #[cfg(feature = "cli")]
    pub(crate) fn erase(&self) -> Indexer<()> {
        Indexer {
            loader: self.loader.clone(),
            document: PhantomData,
        }
    }

    pub(super) fn run(&self, es: &Client) -> Run {
        Run::new(es, &self.loader)
    }
}

pub(super) fn id_text<D: Model>(id: impl Arg<D::Id>) -> String {
    id.into_value().to_id().into_owned()
}

impl<D> Clone for Indexer<D> {
    fn clone(&self) -> Self {
        Self {
            loader: self.loader.clone(),
            document: PhantomData,
        }
    }
}

impl<D> fmt::Debug for Indexer<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Indexer")
            .field(&self.loader.schema().name)
            .finish()
    }
}
