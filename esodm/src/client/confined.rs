//! The clients of one tenant, and of a scope.

use std::sync::Arc;

use super::Client;
use crate::confinement::{Confinement, Tenants, View};
use crate::model::mapping::{IdArg, Model, Schema};
use crate::{Error, ErrorKind, IntoQuery, Result};

impl Client {
    /// A client that sees and touches only this tenant's documents, in every type that has an
    /// `#[es(tenant)]` field. It is cheap enough to make for each request.
    ///
    /// It cannot be widened again. It refuses raw requests, and whatever manages such a type's whole
    /// index, apart from `init` and a `migrate` without a transform.
    ///
    /// # Example
    /// ```no_run
    /// # use esodm::prelude::*;
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "notes")]
    /// struct Note {
    ///     #[es(id)]
    ///     id: String,
    ///     #[es(tenant)]
    ///     team: String,
    /// }
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let acme = es.for_tenant("acme");
    /// let note = Note::get(&acme, "1").await?; // never another tenant's "1"
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn for_tenant<M>(&self, tenant: impl IdArg<M>) -> Self {
        self.confined(|own| own.choose(Tenants::One(tenant.id_text())))
    }

    /// A client that searches the documents of all tenants, and writes each for the tenant that it names.
    ///
    /// An id alone names no document then, unless the type has `tenant(keep_ids)`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Note);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let of_acme = Note::all().count(&es.for_tenant("acme")).await?;
    /// let of_all_teams = Note::all().count(&es.across_tenants()).await?;
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn across_tenants(&self) -> Self {
        self.confined(|own| own.choose(Tenants::All))
    }

    /// A client that reads, updates and deletes only those `D`s that match, by id too. Calls add up.
    ///
    /// A call by id checks its document with a search, and refreshes that shard if the search lags.
    ///
    /// # Example
    /// ```no_run
    /// # use esodm::prelude::*;
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "notes")]
    /// # struct Note { archived: bool }
    /// # fn demo(es: Client) {
    /// let live = es.with_scope::<Note>(Note::fields().archived.eq(false));
    /// # }
    /// ```
    #[must_use]
    pub fn with_scope<D: Model>(&self, query: impl IntoQuery<D>) -> Self {
        self.confined(|own| own.add_scope(D::__schema().type_id, query.into_query().into_json()))
    }

    pub(super) fn confined(&self, change: impl FnOnce(&mut Confinement)) -> Self {
        let mut es = self.clone();
        change(Confinement::edit(es.confinement.get_or_insert_default()));
        es
    }

    /// What it reaches of a type. `None` if the type has neither tenants nor a scope.
    #[inline]
    pub(crate) fn view(&self, schema: &'static Schema) -> Result<Option<Arc<View>>> {
        match (&self.confinement, &schema.tenancy) {
            (None, None) => Ok(None),
            (own, _) => Confinement::view(own.as_deref(), schema),
        }
    }

    #[cfg(feature = "search-log")]
    pub(crate) fn tenants(&self) -> &Tenants {
        self.confinement
            .as_ref()
            .map_or(&Tenants::Unchosen, |own| own.tenants())
    }

    pub(crate) fn has_tenant(&self) -> bool {
        self.confinement
            .as_ref()
            .is_some_and(|own| own.has_tenant())
    }

    /// Whether some of a type's documents are out of its reach.
    pub(crate) fn narrows(&self, schema: &Schema) -> bool {
        (self.confinement.as_ref()).is_some_and(|own| own.narrows(schema))
    }

    /// Refuses work on all of a type's documents, if it may see only some.
    pub(crate) fn check_whole(&self, schema: &Schema) -> Result<()> {
        if !self.narrows(schema) {
            return Ok(());
        }
        let message = format!(
            "this works on every {}, and the client has a tenant or a scope; use one that has neither",
            schema.name
        );
        Err(Error::new(ErrorKind::Unsupported, message))
    }

    pub(crate) fn without_scopes(&self) -> Self {
        self.confined(Confinement::drop_scopes)
    }

    /// For the requests that esodm makes of its own, which return no documents to the caller.
    pub(crate) fn unconfined(&self) -> Self {
        Self {
            confinement: None,
            ..self.clone()
        }
    }

    /// Fails for a client that [`for_all_tenants`](Self::for_all_tenants) has made of a tenant's.
    pub(crate) fn check_request(&self) -> Result<()> {
        self.confinement
            .as_deref()
            .map_or(Ok(()), Confinement::check_request)
    }

    /// The client for a handle that `method` makes. If this one has a tenant, that sends nothing.
    pub(crate) fn for_all_tenants(&self, method: &'static str) -> Self {
        match self.has_tenant() {
            true => self.confined(|own| own.refuse(method)),
            false => self.clone(),
        }
    }
}
