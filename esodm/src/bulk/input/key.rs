//! The ways to say which document an update or a delete is about.

use std::borrow::Borrow;
use std::marker::PhantomData;

use crate::model::mapping::{Id, IdArg, Model, Naming, Schema};
use crate::write::{Action, Guard};
use crate::write::{Destination, Operation};
use crate::{Arg, Error, Result, Version};

pub(crate) type InputError = Box<dyn std::error::Error + Send + Sync>;

/// An id with a routing value or a version, for an update or a delete in bulk.
///
/// ```no_run
/// # use esodm::prelude::*;
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "books")]
/// # struct Book { #[es(routing)] shelf: String }
/// # async fn demo(es: Client) -> esodm::Result<()> {
/// Book::delete_all(&es, [esodm::bulk::Key::new("978-0").routing("fiction")]).await?;
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Key<I> {
    pub(crate) id: I,
    pub(crate) routing: Option<String>,
    guard: Guard,
}

impl<I> Key<I> {
    /// The document with this id.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, version: Version) -> esodm::Result<()> {
    /// // Delete the book only if nobody has changed it since it was read.
    /// Book::delete_all(&es, [esodm::bulk::Key::new("978-0").if_version(version)]).await?;
    /// # Ok(()) }
    /// ```
    pub fn new(id: I) -> Self {
        Self {
            id,
            routing: None,
            guard: Guard::None,
        }
    }

    /// The routing value that the document was saved with.
    pub fn routing<M>(mut self, routing: impl IdArg<M>) -> Self {
        self.routing = Some(routing.id_text());
        self
    }

    /// Fails with [`Conflict`](crate::ErrorKind::Conflict) unless the document is at this version.
    pub fn if_version(mut self, version: Version) -> Self {
        self.guard = Guard::Version(version);
        self
    }

    /// Deletes only if this number is above the document's external version. It replaces
    /// [`if_version`](Self::if_version).
    pub fn external_version(mut self, version: u64) -> Self {
        self.guard = Guard::External(version);
        self
    }

    pub(crate) fn identity<'a, D: Model>(self) -> Identity<'a, D>
    where
        I: Arg<D::Id>,
    {
        let key = Key {
            id: Some(self.id.into_value().to_id().into_owned()),
            routing: self.routing,
            guard: self.guard,
        };
        Identity {
            key,
            tenant: None,
            destination: Destination::Typed(D::__schema(), None),
            hooked: None,
        }
    }
}

/// Says which `D` is meant: an id, a [`Key`], a `D` or `&D`, or a `Result` of one of these.
///
/// A document brings its routing value, its computed index and its version, and runs its delete
/// hooks. The marker `M` is inferred.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not say which `{D}` is meant",
    note = "pass its id, a `bulk::Key`, or the document"
)]
pub trait Identifies<D, M> {
    #[doc(hidden)]
    fn __identify<'a>(self) -> Result<Identity<'a, D>, InputError>
    where
        Self: 'a;
}

/// All that is known about the document that is meant.
pub struct Identity<'a, D> {
    pub(crate) key: Key<Option<String>>,
    /// The tenant that the document names, if it was given.
    tenant: Option<String>,
    pub(crate) destination: Destination,
    /// The document, if it was given and has hooks to run.
    pub(crate) hooked: Option<Box<dyn Borrow<D> + Send + 'a>>,
}

impl<D: Model> Identity<'_, D> {
    pub(crate) fn of(document: &D) -> Self {
        let key = Key {
            id: document.__id().map(Into::into),
            routing: document.__routing().map(Into::into),
            guard: Guard::of(document, Guard::ExternalOrEqual),
        };
        Self {
            key,
            tenant: document.__tenant().map(Into::into),
            destination: Destination::Typed(D::__schema(), document.__index_name()),
            hooked: None,
        }
    }

    /// The same, without the document.
    pub(crate) fn detach(self) -> Identity<'static, D> {
        Identity {
            key: self.key,
            tenant: self.tenant,
            destination: self.destination,
            hooked: None,
        }
    }

    pub(crate) fn id(&self) -> Option<String> {
        self.key.id.clone()
    }

    pub(crate) fn operation(&self, action: Action, body: Vec<u8>) -> Result<Operation> {
        let to = self.destination.clone();
        let operation = address(D::__schema(), &self.key, to, action, body)?;
        Ok(operation.of(self.tenant.as_deref()))
    }
}

fn address(
    schema: &'static Schema,
    key: &Key<Option<String>>,
    destination: Destination,
    action: Action,
    body: Vec<u8>,
) -> Result<Operation> {
    let name = schema.name;
    let fault = match &key.id {
        _ if schema.naming == Naming::DataStream => {
            format!(
                "{name} is in a data stream, which only takes new documents; update or delete by query"
            )
        }
        None => format!("this {name} has no id, so it names no stored document; pass the id"),
        _ if schema.needs_stated_routing() && key.routing.is_none() => {
            format!(
                "{name} is routed, so its id alone finds nothing; pass `Key::new(id).routing(…)` or the document"
            )
        }
        _ if key.guard.is_external() && action == Action::Update => {
            "an update cannot have an external version; save the whole document".to_owned()
        }
        Some(id) => {
            let operation = Operation::new(destination, action, id.clone(), body);
            return Ok(operation.routing(key.routing.as_deref()).guard(key.guard));
        }
    };
    Err(Error::invalid(fault))
}

/// Marks an id.
pub enum ById {}

/// Marks a [`Key`].
pub enum ByKey {}

/// Marks a document.
pub enum ByDocument {}

/// Marks a `Result`.
pub struct Fallible<M>(PhantomData<M>);

#[diagnostic::do_not_recommend]
impl<D: Model, I: Arg<D::Id>> Identifies<D, ById> for I {
    fn __identify<'a>(self) -> Result<Identity<'a, D>, InputError>
    where
        Self: 'a,
    {
        Ok(Key::new(self).identity())
    }
}

#[diagnostic::do_not_recommend]
impl<D: Model, I: Arg<D::Id>> Identifies<D, ByKey> for Key<I> {
    fn __identify<'a>(self) -> Result<Identity<'a, D>, InputError>
    where
        Self: 'a,
    {
        Ok(self.identity())
    }
}

#[diagnostic::do_not_recommend]
impl<D: Model, B: Borrow<D> + Send> Identifies<D, ByDocument> for B {
    fn __identify<'a>(self) -> Result<Identity<'a, D>, InputError>
    where
        Self: 'a,
    {
        let mut identity = Identity::of(self.borrow());
        if D::__HAS_HOOKS {
            identity.hooked = Some(Box::new(self));
        }
        Ok(identity)
    }
}

#[diagnostic::do_not_recommend]
impl<D, M, K: Identifies<D, M>, E: Into<InputError>> Identifies<D, Fallible<M>> for Result<K, E> {
    fn __identify<'a>(self) -> Result<Identity<'a, D>, InputError>
    where
        Self: 'a,
    {
        self.map_err(Into::into)?.__identify()
    }
}
