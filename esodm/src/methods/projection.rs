//! The trait of projections, and the setters that fetch one.

use serde::Serialize;

use super::Document;
use crate::document::{Decoding, Get, GetMany};
use crate::model::mapping::Model;
use crate::projection::select::wanted;
use crate::projection::{Computed, Row, Selection};
use crate::request_json::Json;
use crate::{Result, Search};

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

impl<D, T> Search<D, T> {
    /// Fetches only the fields of a [`Projection`], and reads each hit as one.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// #[derive(Projection)]
    /// #[es(document = Book)]
    /// struct Listing { title: String, year: i32 }
    ///
    /// let listings: Vec<Listing> = Book::all().select::<Listing>().fetch_all(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn select<P: Projection<Document = D>>(self) -> Search<D, P> {
        self.project(selection::<P>(), None, P::__read)
    }

    /// Like [`select`](Self::select), with the `params` of the projection's scripts: a struct, a
    /// map or a `json!({…})`.
    pub fn select_with<P: Projection<Document = D>>(self, params: impl Serialize) -> Search<D, P> {
        self.project(selection::<P>(), Some(Json::data(&params)), P::__read)
    }
}

impl<'a, D, T> Get<'a, D, T> {
    /// Fetches only the fields of a [`Projection`], which must have no script.
    pub fn select<P: Projection<Document = D>>(self) -> Get<'a, D, P> {
        self.decoding(decoding())
    }
}

impl<'a, D, T> GetMany<'a, D, T> {
    /// Fetches only the fields of a [`Projection`], which must have no script.
    pub fn select<P: Projection<Document = D>>(self) -> GetMany<'a, D, P> {
        self.decoding(decoding())
    }
}

fn selection<P: Projection>() -> Selection {
    let mut selection = Selection::default();
    P::__select(&mut selection);
    selection
}

fn decoding<P: Projection>() -> Decoding<P> {
    Decoding {
        wanted: wanted(&selection::<P>()),
        decode: |stored, source| {
            let has_tenant = P::Document::__schema().root.has_tenant_in_ids;
            Row::read(has_tenant, stored, source, &Computed::new(), P::__read)
        },
        single_pass: |_, _| None,
    }
}
