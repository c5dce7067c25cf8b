//! What a program says about its database.

use crate::model::mapping::Model;

/// The result of a [`Source`]'s method. `?` turns any database library's error into its error.
pub type SourceResult<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Reads one document type from the database that holds the truth.
///
/// Read committed, current data: not a lagging replica, a cache or a transaction that stays open.
/// The source owns its index, so a document that it does not have is surplus.
///
/// ```
/// # use esodm::prelude::*;
/// use std::collections::BTreeMap;
/// use esodm::sync::{Source, SourceResult};
///
/// #[derive(Serialize, Deserialize, Document)]
/// #[es(index = "products")]
/// struct Product {
///     #[es(id)]
///     id: u64,
///     name: String,
/// }
///
/// struct Names(BTreeMap<u64, String>);
///
/// impl Source for Names {
///     type Document = Product;
///
///     async fn ids(&self, after: Option<&u64>, limit: usize) -> SourceResult<Vec<u64>> {
///         Ok(self.0.keys().filter(|&id| Some(id) > after).take(limit).copied().collect())
///     }
///
///     async fn load(&self, ids: &[u64]) -> SourceResult<Vec<Product>> {
///         let product = |&id| Some(Product { id, name: self.0.get(&id)?.clone() });
///         Ok(ids.iter().filter_map(product).collect())
///     }
/// }
/// ```
pub trait Source: Send + Sync + 'static {
    /// What it builds. It needs an `#[es(id)]` field.
    type Document: Model;

    /// Up to `limit` ids that follow `after` in a fixed order. An empty page is the end.
    ///
    /// It may list rows that [`load`](Self::load) leaves out.
    fn ids(
        &self,
        after: Option<&<Self::Document as Model>::Id>,
        limit: usize,
    ) -> impl Future<Output = SourceResult<Vec<<Self::Document as Model>::Id>>> + Send;

    /// The documents of these ids, in any order. One that is left out is deleted from the index.
    ///
    /// `ids` is never empty. If this fails or panics, it is called again with fewer ids until the
    /// rows at fault are found.
    fn load(
        &self,
        ids: &[<Self::Document as Model>::Id],
    ) -> impl Future<Output = SourceResult<Vec<Self::Document>>> + Send;

    /// The ids of the documents that embed the rows with these keys. The program chooses the names
    /// of its relations, such as `"maker"`.
    ///
    /// # Errors
    /// Return the database's error, or one for an unknown relation. An indexer reports it as
    /// [`External`](crate::ErrorKind::External). The default implementation always fails, since it knows no
    /// relation.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # use esodm::sync::{Source, SourceResult};
    /// # struct Books;
    /// # impl Books {
    /// #     async fn isbns_by_authors(&self, _: &[String]) -> std::io::Result<Vec<String>> { Ok(Vec::new()) }
    /// # }
    /// # impl Source for Books {
    /// # type Document = Book;
    /// # async fn ids(&self, _: Option<&String>, _: usize) -> SourceResult<Vec<String>> { Ok(Vec::new()) }
    /// # async fn load(&self, _: &[String]) -> SourceResult<Vec<Book>> { Ok(Vec::new()) }
    /// async fn related(&self, relation: &str, keys: &[String]) -> SourceResult<Vec<String>> {
    ///     match relation {
    ///         "author" => Ok(self.isbns_by_authors(keys).await?),
    ///         _ => Err(format!("there is no relation {relation:?}").into()),
    ///     }
    /// }
    /// # }
    /// ```
    fn related(
        &self,
        relation: &str,
        keys: &[String],
    ) -> impl Future<Output = SourceResult<Vec<<Self::Document as Model>::Id>>> + Send {
        let _ = keys;
        let message = format!("it has no relation {relation:?}; implement `Source::related`");
        async { Err(message.into()) }
    }

    /// Whether a row is left unwritten when the index has the same document.
    ///
    /// It suits tables that change often in ways which the documents do not show. Each sync then reads the stored
    /// documents, and reads a row again after replacing its document. All writers of the index must agree on it.
    /// A new sub-field of such documents is filled by `rebuild`, and not by `populate`.
    fn skips_unchanged(&self) -> bool {
        false
    }
}
