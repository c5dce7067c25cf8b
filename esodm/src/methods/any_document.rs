//! The trait of an enum whose variants are documents.

use crate::search::AnySearch;
use crate::search::any::Member;

/// An enum of document types that are searched as one ranked list. Derive it.
///
/// ```no_run
/// # use esodm::prelude::*;
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "books")]
/// # struct Book { #[es(text)] title: String }
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "notes")]
/// # struct Note { #[es(text)] body: String }
/// use esodm::AnyDocument;
///
/// #[derive(AnyDocument)]
/// enum Found {
///     Book(Book),
///     Note(Note),
/// }
///
/// # async fn demo(es: Client) -> esodm::Result<()> {
/// let page = Found::search()
///     .with(Book::search(Book::fields().title.matches("sea")))
///     .with(Note::search(Note::fields().body.matches("sea")))
///     .paginate(&es, 1, 20)
///     .await?;
/// println!("{} of {} are books", page.total_of::<Book>(), page.total());
/// # Ok(()) }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an enum of documents",
    note = "add `#[derive(esodm::AnyDocument)]` to it"
)]
pub trait AnyDocument: Sized + Send + 'static {
    #[doc(hidden)]
    fn __members() -> Vec<Member<Self>>;

    /// Starts a search of no type yet. [`with`](AnySearch::with) adds each.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book, Film);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// # use esodm::AnyDocument;
    /// # #[derive(AnyDocument)]
    /// # enum Found { Book(Book), Film(Film) }
    /// let page = Found::search()
    ///     .with(Book::search(Book::fields().title.matches("dune")))
    ///     .with(Film::search(Film::fields().title.matches("dune")))
    ///     .paginate(&es, 1, 20)
    ///     .await?;
    /// # Ok(()) }
    /// ```
    fn search() -> AnySearch<Self> {
        AnySearch::of_none(Self::__members())
    }

    /// Starts a search for every document of every type.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book, Film);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// # use esodm::AnyDocument;
    /// # #[derive(AnyDocument)]
    /// # enum Found { Book(Book), Film(Film) }
    /// let page = Found::all().paginate(&es, 1, 20).await?;
    /// println!("{} books and {} films", page.total_of::<Book>(), page.total_of::<Film>());
    /// # Ok(()) }
    /// ```
    fn all() -> AnySearch<Self> {
        AnySearch::of_all(Self::__members())
    }
}
