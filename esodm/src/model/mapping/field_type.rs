//! The traits through which a Rust type says how it is mapped.

use std::any::Any;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::kind::Kind;
use super::{Mapping, Members, Roles};
use crate::Violations;

/// A Rust type that can be a document's field.
///
/// Derive it for a unit enum or a newtype. Implement it for any other type that serde writes as
/// one value:
///
/// ```
/// use esodm::{Mapping, kind, prelude::*};
///
/// #[derive(Serialize, Deserialize)]
/// struct Percent(f32);
///
/// impl FieldType for Percent {
///     type Leaf = Self;
///     type Kind = kind::Float;
///     const MAPPING: Mapping =
///         Mapping::new("scaled_float").parameters(r#"{"scaling_factor": 10}"#);
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no mapping",
    label = "esodm does not know how to index this type",
    note = "derive `Object` for a struct, or `FieldType` for a unit enum or a newtype",
    note = "or mark the field `#[es(schemaless)]`, `#[es(enabled = false)]` or `#[es(raw = \"…\")]`"
)]
pub trait FieldType: Sized + 'static {
    /// What a query compares the field with: `Self`, or for an option or list what it holds.
    type Leaf: Serialize + DeserializeOwned + Send + Sync + 'static;

    /// The [`kind`](crate::kind), which decides the operations on the field's handle.
    type Kind: Kind;

    /// The engine type and its parameters. By default, the kind's usual type.
    const MAPPING: Mapping = Mapping::of::<Self::Kind>();

    /// Reports what is wrong with a value. It runs before every write.
    #[inline]
    fn check(value: &Self, violations: &mut Violations) {
        let _ = (value, violations);
    }

    #[doc(hidden)]
    fn __from_leaf(leaf: Self::Leaf) -> Option<Self> {
        cast(leaf)
    }

    #[doc(hidden)]
    fn __into_leaf(value: Self) -> Option<Self::Leaf> {
        cast(value)
    }
}

/// The same value, if the two types are one.
pub fn cast<From: 'static, To: 'static>(value: From) -> Option<To> {
    (&mut Some(value) as &mut dyn Any)
        .downcast_mut::<Option<To>>()?
        .take()
}

/// A struct or tagged enum whose fields are mapped. Derive it; every document is one too.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a mapped struct",
    note = "add `#[derive(Object)]` to it"
)]
pub trait Object:
    FieldType<Leaf = Self> + Roles + Serialize + DeserializeOwned + Send + Sync
{
    /// A struct of the same shape that holds a [`Field`](crate::Field) handle for each field.
    type Fields<Scope: 'static>: Sync + 'static;

    #[doc(hidden)]
    fn __fields<Scope: 'static>(members: Members) -> Self::Fields<Scope>;
}
