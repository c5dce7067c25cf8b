//! What every single-document builder holds, and the setters that they share.

use std::borrow::Cow;

use crate::client::Access;
use crate::field::Arg;
use crate::model::mapping::{Id, Model, Schema};
use crate::target::Target;
use crate::{Client, Error, Result};

/// One operation's client and the place of its document.
#[derive(Clone)]
pub(super) struct Call<'a> {
    pub(super) es: Cow<'a, Client>,
    pub(super) schema: &'static Schema,
    /// For messages.
    pub(super) verb: &'static str,
    /// With the routing value, it is the stored one once the call [is addressed](Self::address).
    pub(super) id: String,
    pub(super) routing: Option<String>,
    is_addressed: bool,
    /// The name that the document computed.
    pub(super) index: Option<String>,
}

pub(crate) fn id_text<D: Model>(id: impl Arg<D::Id>) -> String {
    id.into_value().to_id().into_owned()
}

impl<'a> Call<'a> {
    pub(crate) fn new<D: Model>(es: &'a Client, verb: &'static str, id: String) -> Self {
        Self {
            es: Cow::Borrowed(es),
            schema: D::__schema(),
            verb,
            id,
            routing: None,
            is_addressed: D::__schema().tenancy.is_none(),
            index: None,
        }
    }

    /// Turns the id and the routing value into those of a tenant's document. `owner` is the tenant that
    /// the document names, if there is one in hand.
    #[inline]
    pub(super) fn address(&mut self, owner: Option<&str>) -> Result<()> {
        if !self.is_addressed
            && let Some(view) = self.es.view(self.schema)?
        {
            (self.id, self.routing) = view.address(owner, &self.id, self.routing.as_deref())?;
            self.is_addressed = true;
        }
        Ok(())
    }

    /// The id as its document knows it.
    pub(super) fn own_id(&self) -> &str {
        match self.is_addressed {
            true => self.schema.split_id(&self.id).1,
            false => &self.id,
        }
    }

    /// Takes the id, routing and index from the document.
    pub(super) fn aim_at(&mut self, document: &impl Model) -> Result<()> {
        self.index = document.__index_name();
        self.aim(document.__id(), document.__routing())?;
        self.address(document.__tenant().as_deref())
    }

    fn aim(&mut self, id: Option<Cow<'_, str>>, routing: Option<Cow<'_, str>>) -> Result<()> {
        match id {
            Some(id) if self.id.is_empty() => self.id = id.into_owned(),
            Some(id) if id != self.id => {
                return Err(Error::invalid(format!(
                    "the document has another id, {id:?}"
                )));
            }
            None if self.id.is_empty() => {
                return Err(Error::invalid(match self.schema.has_id {
                    true => "its id is `None`, so it has not been saved",
                    false => "it has no `#[es(id)]` field; use a call that takes the id",
                }));
            }
            _ => {}
        }
        match (routing, &self.routing) {
            // A grandchild's own is only its parent's id.
            (Some(own), Some(given))
                if own != *given && self.schema.lineage.is_none() && self.schema.is_routed =>
            {
                Err(Error::invalid(format!(
                    "its routing value is {own:?}, not {given:?}; leave out `.routing(…)`"
                )))
            }
            (own, _) => {
                self.routing = self.routing.take().or(own.map(Cow::into_owned));
                Ok(())
            }
        }
    }

    /// Refuses a bad address before anything is sent.
    pub(super) fn check(&self, id: &str, routing: Option<&str>) -> Result<()> {
        crate::client::check_id(id)?;
        match routing {
            Some(routing) => crate::client::check_routing(routing),
            None => self.schema.check_unrouted(),
        }
    }

    pub(super) async fn target(&self, access: Access) -> Result<Target> {
        if !self.is_addressed {
            return Err(Error::invalid("the call has no tenant's address"));
        }
        self.check(&self.id, self.routing.as_deref())?;
        self.es
            .target(self.schema, access, self.index.as_deref())
            .await
    }

    /// Says which operation failed, on what and where.
    #[cold]
    pub(super) fn failed(&self, access: Access, error: Error) -> Error {
        let mut subject = format!("cannot {} {}", self.verb, self.schema.name);
        if let id = self.own_id()
            && !id.is_empty()
        {
            subject += &format!(" {:?}", &id[..id.floor_char_boundary(80)]);
        }
        if let Ok(target) = self.es.locate(self.schema, access, self.index.as_deref()) {
            subject += &format!(" in index {:?}", target.index().as_str());
        }
        error.context(subject)
    }
}

/// Setters for a builder with a `call`.
macro_rules! setters {
    ($($setter:ident),*) => { $($crate::document::call::setters!(@$setter);)* };
    (@timeout) => {
        /// Allows each request this long, retries included, in place of the client's timeout.
        pub fn timeout(mut self, timeout: std::time::Duration) -> Self {
            self.call.es = std::borrow::Cow::Owned(self.call.es.with_timeout(timeout));
            self
        }
    };
    (@routing) => {
        /// The routing value that the document is stored with. A call by id needs it for a type with
        /// an `#[es(routing)]` field and for a join's child; a whole document brings its own.
        pub fn routing<M>(mut self, routing: impl $crate::IdArg<M>) -> Self {
            self.call.routing = Some(routing.id_text());
            self
        }
    };
    (@refresh) => {
        /// Makes the change visible to searches before returning.
        pub fn refresh(self) -> Self {
            self.refresh_policy($crate::Refresh::Immediate)
        }

        /// When the change becomes visible to searches, in place of the client's policy.
        pub fn refresh_policy(mut self, refresh: $crate::Refresh) -> Self {
            self.call.es = std::borrow::Cow::Owned(self.call.es.with_refresh_policy(refresh));
            self
        }
    };
}
pub(super) use setters;

/// `Debug` for builders with a `call`. It shows no document.
macro_rules! debug_as_call {
    ($($builder:ident $(<$($generic:ident),*>)?),*) => {$(
        impl$(<$($generic),*>)? std::fmt::Debug for $builder<'_, $($($generic),*)?> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($builder))
                    .field("document", &self.call.schema.name)
                    .field("id", &self.call.own_id())
                    .finish_non_exhaustive()
            }
        }
    )*};
}
pub(super) use debug_as_call;

/// `IntoFuture` for a builder whose `run` writes a document.
macro_rules! await_as_write {
    ($builder:ident<D> -> $output:ty) => {
        impl<'a, D: $crate::Model> std::future::IntoFuture for $builder<'a, D> {
            type Output = $crate::Result<$output>;
            type IntoFuture = futures_core::future::BoxFuture<'a, Self::Output>;

            fn into_future(mut self) -> Self::IntoFuture {
                Box::pin(async move {
                    let outcome = self.run().await;
                    outcome.map_err(|error| self.call.failed($crate::client::Access::Write, error))
                })
            }
        }
    };
}
pub(super) use await_as_write;
