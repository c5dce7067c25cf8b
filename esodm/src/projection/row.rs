//! Reading a projection's fields from one document or hit.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use crate::field::Field;
use crate::json::{self, RawObject, quote};
use crate::model::mapping::description::Repr;
use crate::model::mapping::{Id, Node, flag, tenancy};
use crate::model::types::VersionField;
use crate::wire::Stored;
use crate::{Error, Result, Version};

pub(crate) type Computed = BTreeMap<String, Box<RawValue>>;

/// A type that a projection can give to a field of type `T`.
#[diagnostic::on_unimplemented(
    message = "this field is a `{T}` in the document, not a `{Self}`",
    label = "expected `{T}`, or an `Option` of it"
)]
pub trait Holds<T>: Sized {
    /// Wraps a stored value.
    fn stored(value: T) -> Self;

    /// The value for a document that lacks the field, unless that is for `T` to say.
    fn absent() -> Option<Self>;
}

#[diagnostic::do_not_recommend]
impl<T> Holds<T> for T {
    fn stored(value: T) -> Self {
        value
    }

    fn absent() -> Option<Self> {
        None
    }
}

#[diagnostic::do_not_recommend]
impl<T> Holds<T> for Option<T> {
    fn stored(value: T) -> Self {
        Some(value)
    }

    fn absent() -> Option<Self> {
        Some(None)
    }
}

/// What the engine gave for one document.
#[derive(Debug)]
pub struct Row<'a> {
    stored: Stored<'a>,
    /// The tenant's, which a join's parent is stored with.
    prefix: &'a str,
    source: RawObject<'a>,
    computed: &'a Computed,
}

impl<'a> Row<'a> {
    /// Runs `read`, and names the document if that fails.
    pub(crate) fn read<T>(
        has_tenant_in_id: bool,
        stored: Stored<'a>,
        source: &'a str,
        computed: &'a Computed,
        read: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        let (prefix, stored) = match has_tenant_in_id {
            true => (tenancy::split(stored.id).0, stored.without_tenant()),
            false => ("", stored),
        };
        let Stored { id, index, .. } = stored;
        RawObject::parse(source)
            .and_then(|source| {
                read(&Self {
                    stored,
                    prefix,
                    source,
                    computed,
                })
            })
            .map_err(|error| error.context(format_args!("cannot read {id:?} in index {index:?}")))
    }

    /// A stored field. Reading it is a second step, so that a wrong type is blamed on the projection.
    pub fn field<S, T, K>(&self, field: Field<S, T, K>) -> Cell<'_, S, T, K> {
        Cell { row: self, field }
    }

    fn json(&self, node: &Node) -> Result<Option<std::borrow::Cow<'a, str>>> {
        let found = self.source.find(&node.segments);
        let found = found.map_err(|error| error.context(format_args!("around `{}`", node.path)))?;
        if node.engine_type == "join" && !self.prefix.is_empty() {
            let plain = found
                .as_ref()
                .and_then(|join| tenancy::plain_source(self.prefix, join, &[]));
            return Ok(plain
                .map(Into::into)
                .or(found)
                .filter(|json| json != "null"));
        }
        let beside = match () {
            () if node.has(flag::ID) => Some(self.stored.id),
            () if node.has(flag::ROUTING) => self.stored.routing,
            () => None,
        };
        Ok(found
            .filter(|json| json != "null")
            .or_else(|| Some(quote(beside?).into())))
    }

    /// The `_id`.
    ///
    /// # Errors
    /// [`Decode`](crate::ErrorKind::Decode) if the id cannot be read as a `P`.
    pub fn id<P: Id>(&self) -> Result<P> {
        P::from_id(self.stored.id)
            .ok_or_else(|| Error::decode("the id does not fit the projection's id field"))
    }

    /// The lock token.
    pub fn version<P: VersionField + From<Option<Version>>>(&self) -> P {
        self.stored.version.into()
    }

    /// A script's value. The engine gives a list even for one value, and nothing for none.
    ///
    /// # Errors
    /// [`Decode`](crate::ErrorKind::Decode) if what the script gave cannot be read as a `P`.
    pub fn script<P: DeserializeOwned>(&self, name: &str) -> Result<P> {
        let list = self.computed.get(name).map_or("[]", |values| values.get());
        serde_json::from_str(json::single(list))
            .or_else(|error| serde_json::from_str(list).map_err(|_| error))
            .map_err(|error| {
                Error::decode(format!("the script of `{name}` gave another type: {error}"))
            })
    }
}

/// One stored field of a [`Row`].
#[derive(Debug)]
pub struct Cell<'a, S, T, K> {
    row: &'a Row<'a>,
    field: Field<S, T, K>,
}

impl<S, T: DeserializeOwned + 'static, K> Cell<'_, S, T, K> {
    /// The value.
    pub fn read<P: Holds<T>>(self) -> Result<P> {
        self.read_or(P::absent)
    }

    /// The value, or its type's default if it is absent.
    pub fn read_or_default<P: Holds<T> + Default>(self) -> Result<P> {
        self.read_or(|| Some(P::default()))
    }

    fn read_or<P: Holds<T>>(self, absent: fn() -> Option<P>) -> Result<P> {
        match self.row.json(self.field.node)? {
            Some(json) => self.field.decode_stored(Some(&json)).map(P::stored),
            None => absent().map_or_else(|| self.empty().map(P::stored), Ok),
        }
    }

    fn empty(self) -> Result<T> {
        let mapping = self.field.node.mapping();
        let is_map = mapping.repr == Repr::Map && mapping.depth == 0 && !mapping.optional;
        self.field.decode_stored(is_map.then_some("{}")).map_err(|_| {
            Error::decode(format!(
                "`{}` is absent; leave such documents out with `exists`, or in a projection make \
                 the field an `Option` or mark it `#[es(default)]`",
                self.field.path()
            ))
        })
    }
}
