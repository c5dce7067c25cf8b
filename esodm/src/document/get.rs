//! The builders of reads by id.

use std::future::IntoFuture;
use std::marker::PhantomData;

use futures_core::future::BoxFuture;

use super::call::{Call, debug_as_call, id_text, setters};
use super::fetch::Fetched;
use super::single_pass;
use crate::client::{Access, Response};
use crate::field::Arg;
use crate::model::mapping::Model;
use crate::target::fetch::{DocumentKey, Found, Reader, Wanted, not_found};
use crate::wire::{self, Stored};
use crate::{Client, Result};

/// What to fetch, and how to read it.
pub(crate) struct Decoding<T> {
    pub(crate) wanted: Result<Wanted>,
    pub(crate) decode: fn(Stored<'_>, &str) -> Result<T>,
    /// Reads a get's reply with its source, or gives up if it needs more care.
    pub(crate) single_pass: fn(&Response, &str) -> Option<Result<T>>,
}

impl<T> Decoding<T> {
    fn document() -> Self
    where
        T: Model,
    {
        Self {
            wanted: Ok(Wanted::Whole),
            decode: wire::decode_document,
            single_pass: single_pass::read,
        }
    }

    fn read(&self, id: &str, found: Option<Found>) -> Result<Option<T>> {
        found
            .map(|found| (self.decode)(found.stored(id), found.source()))
            .transpose()
    }
}

impl Call<'_> {
    async fn get(&self, wanted: &Wanted) -> Result<Option<Found>> {
        let found = self.fetch(Access::Read, wanted).await;
        found.map_err(|error| self.failed(Access::Read, error))
    }

    async fn get_many(
        &self,
        ids: &mut [Routed],
        wanted: &Result<Wanted>,
    ) -> Result<Vec<Option<Found>>> {
        let wanted = wanted.as_ref().map_err(Clone::clone)?;
        if let Some(view) = self.es.view(self.schema)? {
            for (id, routing) in &mut *ids {
                let given = routing.as_deref().or(self.routing.as_deref());
                (*id, *routing) = view.address(None, id, given)?;
            }
        }
        let mut keys = Vec::with_capacity(ids.len());
        for (id, routing) in &*ids {
            let routing = routing.as_deref().or(self.routing.as_deref());
            self.check(id, routing)?;
            keys.push(DocumentKey {
                index: None,
                id,
                routing,
            });
        }
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        let target = self.es.target(self.schema, Access::Read, None).await?;
        let reader = Reader {
            target: &target,
            wanted,
        };
        reader.many(&keys).await
    }
}

/// A read of one `D` by id. Awaiting it gives `Result<Option<T>>`, where `T` is `D` or a projection.
#[must_use = "nothing is read until this is awaited"]
pub struct Get<'a, D, T = D> {
    call: Call<'a>,
    decoding: Decoding<T>,
    document: PhantomData<fn() -> D>,
}

impl<'a, D: Model> Get<'a, D> {
    pub(crate) fn new(es: &'a Client, id: String) -> Self {
        Self {
            call: Call::new::<D>(es, "get", id),
            decoding: Decoding::document(),
            document: PhantomData,
        }
    }
}

impl<'a, D, T> Get<'a, D, T> {
    setters!(routing, timeout);

    pub(crate) fn decoding<U>(self, decoding: Decoding<U>) -> Get<'a, D, U> {
        Get {
            call: self.call,
            decoding,
            document: PhantomData,
        }
    }
}

impl<'a, D, T: Send + 'a> IntoFuture for Get<'a, D, T> {
    type Output = Result<Option<T>>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        let Self {
            mut call, decoding, ..
        } = self;
        Box::pin(async move {
            call.address(None)
                .map_err(|error| call.failed(Access::Read, error))?;
            let failed = |error| call.failed(Access::Read, error);
            let wanted = decoding
                .wanted
                .as_ref()
                .map_err(|error| failed(error.clone()))?;
            let fetched = call
                .fetch_unread(Access::Read, wanted)
                .await
                .map_err(failed)?;
            if let Fetched::Reply(response) = &fetched
                && let Some(document) = (decoding.single_pass)(response, &call.id)
            {
                return document.map(Some);
            }
            decoding.read(&call.id, fetched.found(wanted).map_err(failed)?)
        })
    }
}

/// An id and its own routing value.
type Routed = (String, Option<String>);

/// A read of several `D`s by id. Awaiting it gives `Result<Vec<Option<T>>>`, in the order of the ids.
#[must_use = "nothing is read until this is awaited"]
pub struct GetMany<'a, D, T = D> {
    call: Call<'a>,
    ids: Vec<Routed>,
    decoding: Decoding<T>,
    document: PhantomData<fn() -> D>,
}

impl<'a, D: Model> GetMany<'a, D> {
    pub(crate) fn new(es: &'a Client, ids: impl Iterator<Item = String>) -> Self {
        Self {
            call: Call::new::<D>(es, "get", String::new()),
            ids: ids.map(|id| (id, None)).collect(),
            decoding: Decoding::document(),
            document: PhantomData,
        }
    }
}

impl<'a, D, T> GetMany<'a, D, T> {
    setters!(routing, timeout);

    pub(crate) fn decoding<U>(self, decoding: Decoding<U>) -> GetMany<'a, D, U> {
        GetMany {
            call: self.call,
            ids: self.ids,
            decoding,
            document: PhantomData,
        }
    }

    /// Also reads these ids, each with a routing value of its own.
    pub fn routed<M>(
        mut self,
        ids: impl IntoIterator<Item = (impl Arg<D::Id>, impl crate::IdArg<M>)>,
    ) -> Self
    where
        D: Model,
    {
        let routed = ids
            .into_iter()
            .map(|(id, routing)| (id_text::<D>(id), Some(routing.id_text())));
        self.ids.extend(routed);
        self
    }
}

impl<'a, D, T: Send + 'a> IntoFuture for GetMany<'a, D, T> {
    type Output = Result<Vec<Option<T>>>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        let Self {
            call,
            mut ids,
            decoding,
            ..
        } = self;
        Box::pin(async move {
            let found = call.get_many(&mut ids, &decoding.wanted).await;
            let found = found.map_err(|error| call.failed(Access::Read, error))?;
            ids.iter()
                .zip(found)
                .map(|((id, _), found)| decoding.read(id, found))
                .collect()
        })
    }
}

/// A check for one id. Awaiting it gives `Result<bool>`.
#[must_use = "nothing is read until this is awaited"]
pub struct Exists<'a> {
    call: Call<'a>,
}

impl<'a> Exists<'a> {
    pub(crate) fn new<D: Model>(es: &'a Client, id: String) -> Self {
        Self {
            call: Call::new::<D>(es, "look for", id),
        }
    }

    setters!(routing, timeout);
}

impl<'a> IntoFuture for Exists<'a> {
    type Output = Result<bool>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    // A `HEAD` would not tell a missing index from a missing document.
    fn into_future(self) -> Self::IntoFuture {
        let Self { mut call } = self;
        Box::pin(async move {
            call.address(None)
                .map_err(|error| call.failed(Access::Read, error))?;
            Ok(call.get(&Wanted::Nothing).await?.is_some())
        })
    }
}

/// A read that replaces a document with its stored state. Awaiting it gives `Result<()>`.
#[must_use = "nothing is read until this is awaited"]
pub struct Reload<'a, D> {
    call: Call<'a>,
    document: &'a mut D,
}

impl<'a, D: Model> Reload<'a, D> {
    pub(crate) fn new(es: &'a Client, document: &'a mut D) -> Self {
        Self {
            call: Call::new::<D>(es, "reload", String::new()),
            document,
        }
    }

    setters!(routing, timeout);
}

impl<'a, D: Model> IntoFuture for Reload<'a, D> {
    type Output = Result<()>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        let Self { mut call, document } = self;
        Box::pin(async move {
            call.aim_at(document)
                .map_err(|error| call.failed(Access::Read, error))?;
            let found = call.get(&Wanted::Whole).await?;
            let found = found.ok_or_else(|| call.failed(Access::Read, not_found()))?;
            *document = wire::decode_document(found.stored(&call.id), found.source())?;
            Ok(())
        })
    }
}

debug_as_call!(Get<D, T>, GetMany<D, T>, Exists<>, Reload<D>);
