//! The setters that make a search or a get fetch a projection.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::row::Computed;
use super::{Projection, Row, Selection};
use crate::document::{Decoding, Get, GetMany};
use crate::field::Field;
use crate::request_json::{Json, object};
use crate::search::{Decoder, Search};
use crate::target::fetch::Wanted;
use crate::{Error, Result};

impl<D, T> Search<D, T> {
    /// Fetches only the fields of a [`Projection`], and reads each hit as one.
    pub fn select<P: Projection<Document = D>>(self) -> Search<D, P> {
        self.project(selection::<P>(), None, P::__read)
    }

    /// Like [`select`](Self::select), with the `params` of the projection's scripts: a struct, a
    /// map or a `json!({…})`.
    pub fn select_with<P: Projection<Document = D>>(self, params: impl Serialize) -> Search<D, P> {
        self.project(selection::<P>(), Some(Json::data(&params)), P::__read)
    }

    /// Fetches only one field, and reads each hit as that field's value.
    pub fn values<V: DeserializeOwned + 'static, K: 'static>(
        self,
        field: Field<D, V, K>,
    ) -> Search<D, V>
    where
        D: crate::patch::Root,
    {
        let mut selection = Selection::default();
        selection.field(field);
        self.project(selection, None, move |row| row.field(field).read::<V>())
    }

    fn project<U>(
        self,
        selection: Selection,
        params: Option<Json>,
        read: impl Fn(&Row<'_>) -> Result<U> + Send + Sync + 'static,
    ) -> Search<D, U> {
        let decoder = Decoder::with_fields(move |stored, source, computed| {
            Row::read(stored, source, computed, |row| read(row))
        });
        self.decode_with(decoder, source_filter(&selection))
            .edit(|spec| {
                if selection.has_version {
                    spec.set("seq_no_primary_term", true);
                }
                for &(name, source) in &selection.scripts {
                    let script = object! { "source" => source }.with_some("params", params.clone());
                    spec.section("script_fields")
                        .set(name, object! { "script" => script });
                }
            })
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

/// An empty list would fetch the whole source.
fn source_filter(selection: &Selection) -> Json {
    match selection.paths() {
        Ok([]) => false.into(),
        Ok(paths) => Json::array(paths),
        Err(error) => Json::Invalid(error),
    }
}

fn decoding<P: Projection>() -> Decoding<P> {
    Decoding {
        wanted: wanted(&selection::<P>()),
        decode: |stored, source| Row::read(stored, source, &Computed::new(), P::__read),
        single_pass: |_, _| None,
    }
}

fn wanted(selection: &Selection) -> Result<Wanted> {
    match (selection.scripts.first(), selection.paths()?) {
        (Some((name, _)), _) => Err(Error::invalid(format!(
            "a get runs no script, and the projection has one for `{name}`; search with `Query::ids`"
        ))),
        (None, []) => Ok(Wanted::Nothing),
        (None, paths) => Ok(Wanted::Only(paths.join(","))),
    }
}
