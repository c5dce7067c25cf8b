//! Making a search or a get fetch a selection.

use serde::de::DeserializeOwned;

use super::{Row, Selection};
use crate::field::Field;
use crate::request_json::{Json, object};
use crate::search::{Decoder, Search};
use crate::target::fetch::Wanted;
use crate::{Error, Result};

impl<D, T> Search<D, T> {
    /// Fetches only one field, and reads each hit as that field's value.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let titles: Vec<String> = Book::all().values(Book::fields().title).fetch_all(&es).await?;
    /// # Ok(()) }
    /// ```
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

    pub(crate) fn project<U>(
        self,
        selection: Selection,
        params: Option<Json>,
        read: impl Fn(&Row<'_>) -> Result<U> + Send + Sync + 'static,
    ) -> Search<D, U> {
        let has_tenant = self.decoder().has_tenant_in_ids();
        let decoder = Decoder::with_fields(has_tenant, move |stored, source, computed| {
            Row::read(has_tenant, stored, source, computed, |row| read(row))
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

/// An empty list would fetch the whole source.
fn source_filter(selection: &Selection) -> Json {
    match selection.paths() {
        Ok([]) => false.into(),
        Ok(paths) => Json::array(paths),
        Err(error) => Json::Invalid(error),
    }
}

pub(crate) fn wanted(selection: &Selection) -> Result<Wanted> {
    match (selection.scripts.first(), selection.paths()?) {
        (Some((name, _)), _) => Err(Error::invalid(format!(
            "a get runs no script, and the projection has one for `{name}`; search with `Query::ids`"
        ))),
        (None, []) => Ok(Wanted::Nothing),
        (None, paths) => Ok(Wanted::Only(paths.join(","))),
    }
}
