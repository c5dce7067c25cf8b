//! Values that the engine reads from another stored document.

use std::marker::PhantomData;

use crate::model::mapping::{FieldType, Id, Model};
use crate::query::options::scoped;
use crate::query::typed::Scope;
use crate::request_json::{Json, ReadByQuery, object};
use crate::{Arg, Error, Field};

/// A field of one stored document, whose values of type `V` the engine reads when it runs a query.
///
/// [`Field::lookup`] makes one, for [`Field::one_of_lookup`] or as a [`Shape`](crate::query::Shape). The
/// document must be on the cluster that is searched.
#[must_use]
pub struct Lookup<V> {
    address: Address,
    scope: Scope<V>,
}

scoped!(Lookup { address });

/// A stored document, and a field of it.
#[derive(Debug, Clone)]
struct Address {
    document: ReadByQuery,
    path: String,
}

impl<D, T, K> Field<D, T, K> {
    /// This field in the stored document with this id.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// // The engine reads the tags of that book itself, so the program need not fetch it.
    /// let same_tags = Book::filter(f.tags.one_of_lookup(f.tags.lookup("978-0")));
    /// ```
    pub fn lookup(self, id: impl Arg<D::Id>) -> Lookup<T::Leaf>
    where
        D: Model,
        T: FieldType,
    {
        let document = ReadByQuery {
            schema: D::__schema(),
            id: id.into_value().to_id().into_owned(),
            routing: None,
            ignores_scopes: false,
        };
        let path = self.node.segments.join(".");
        Lookup {
            address: Address { document, path },
            scope: PhantomData,
        }
    }
}

impl<V> Lookup<V> {
    /// The routing value that the document was saved with.
    pub fn routing<M>(mut self, routing: impl crate::IdArg<M>) -> Self {
        self.address.document.routing = Some(routing.id_text());
        self
    }

    pub(crate) fn into_json(self) -> Json {
        self.address.into_json()
    }
}

impl Address {
    /// It is late as a whole, which tells it from a raw lookup.
    fn into_json(self) -> Json {
        let Self { document, path } = self;
        let schema = document.schema;
        if schema.needs_stated_routing() && document.routing.is_none() {
            return Json::Invalid(Error::invalid(format!(
                "a {} is not found by its id alone; give the lookup its `.routing(…)`",
                schema.name
            )));
        }
        Json::late(move |context| {
            let (id, routing) = context.address(&document)?;
            let found = object! { "id" => id, "path" => &path, "index" => context.index(schema)? };
            Ok(found.with_some("routing", routing))
        })
    }
}
