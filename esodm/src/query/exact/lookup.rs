//! Values that the engine reads from another stored document.

use std::marker::PhantomData;

use crate::model::mapping::{FieldType, Id, Model, Schema};
use crate::query::options::scoped;
use crate::query::typed::Scope;
use crate::request_json::{Json, object};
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

/// Where a stored document is, and the further keys that go with its address.
#[derive(Debug, Clone)]
struct Address {
    schema: &'static Schema,
    body: Json,
    routing: Option<String>,
}

impl<D, T, K> Field<D, T, K> {
    /// This field in the stored document with this id.
    pub fn lookup(self, id: impl Arg<D::Id>) -> Lookup<T::Leaf>
    where
        D: Model,
        T: FieldType,
    {
        let path = self.node.segments.join(".");
        Lookup {
            address: Address {
                schema: D::__schema(),
                body: object! { "id" => id.into_value().to_id(), "path" => path },
                routing: None,
            },
            scope: PhantomData,
        }
    }
}

impl<V> Lookup<V> {
    /// The routing value that the document was saved with.
    pub fn routing<M>(mut self, routing: impl crate::IdArg<M>) -> Self {
        self.address.routing = Some(routing.id_text());
        self
    }

    pub(crate) fn into_json(self) -> Json {
        self.address.into_json()
    }
}

impl Address {
    fn into_json(self) -> Json {
        let schema = self.schema;
        if schema.requires_routing && self.routing.is_none() {
            return Json::Invalid(Error::invalid(format!(
                "a {} is not found by its id alone; give the lookup its `.routing(…)`",
                schema.name
            )));
        }
        let index = Json::late(move |context| context.index(schema).map(Json::from));
        self.body
            .with("index", index)
            .with_some("routing", self.routing)
    }
}
