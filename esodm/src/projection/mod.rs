//! Fetching some of a document's fields.

mod row;
mod select;
mod selection;

pub use row::Row;
pub use selection::Selection;

use crate::{Document, Result};

/// A struct that holds some of a document's fields, so that only those are fetched. Derive it.
///
/// Each field has the name and the type of one of the document's, or an `Option` of that type, and
/// is read as the document reads it. It needs no serde derive.
///
/// ```no_run
/// # use esodm::prelude::*;
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "books")]
/// # struct Book { title: String, year: i32, blurb: String }
/// #[derive(Projection)]
/// #[es(document = Book)]
/// struct Listing {
///     title: String,
///     #[es(script = "doc['year'].value / 100 + 1")]
///     century: i32,
/// }
///
/// # async fn demo(es: Client) -> esodm::Result<()> {
/// let listings: Vec<Listing> = Book::all().select::<Listing>().fetch_all(&es).await?;
/// # Ok(()) }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a projection",
    note = "add `#[derive(Projection)]` and `#[es(document = …)]` to it"
)]
pub trait Projection: Sized + Send + 'static {
    /// The document whose fields it holds.
    type Document: Document;

    #[doc(hidden)]
    fn __select(selection: &mut Selection);

    #[doc(hidden)]
    fn __read(row: &Row<'_>) -> Result<Self>;
}
