//! What the model derives' output names.

use std::any::Any;
use std::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub use crate::field::Subfields;
pub use crate::model::mapping::compatibility::{
    MapsAs, Nests, ReadsAsText, SurvivesSerializer, Takes, maps_as, nests, parameter,
    reads_as_text, survives_serializer, takes,
};
pub use crate::model::mapping::description::{Guard, Property, flag};
pub use crate::model::mapping::embedded::Embedded;
pub use crate::model::mapping::field_type::cast;
pub use crate::model::mapping::overlap::{has_clash, has_open_keys};
pub use crate::model::mapping::searched::Searched;
pub use crate::model::mapping::tenancy::TenantText;
pub use crate::model::mapping::writer::{EncodeError, Encoder};
pub use crate::model::mapping::{
    Declaration, IdField, Limits, Members, Metadata, Naming, Node, Roles, Schema,
};
pub use crate::model::types::VersionField;
pub use crate::model::types::dates::Timestamp;
pub use crate::model::types::embedding::{IsEmbedding, is_embedding};
pub use crate::projection::{Row, Selection};
pub use crate::search::any::Member;
pub use serde;

use crate::model::mapping::description::{Check, erased_check};
use crate::{FieldType, Id, Join, Mapping, Violations, wire};

/// Short names for what is written once for each field. The compiler's time goes by tokens.
pub mod short {
    use super::{Members, Property};
    use crate::{Field, FieldType};

    pub use super::Unmapped as _;
    pub use super::rule::{NotOptional as _, field as __check};

    /// The handle of a field whose type decides its kind.
    pub type __Handle<S, T> = Field<S, T, <T as FieldType>::Kind>;

    /// A field that is mapped as its type is.
    pub const fn __property<T: FieldType>(name: &'static str) -> Property {
        Property {
            name,
            ..const { Property::new("", &T::MAPPING).check(Some(super::erased_check::<T>)) }
        }
    }

    /// The handle of one member.
    pub fn __handle<S, T, K>(members: Members, position: usize) -> Field<S, T, K> {
        Field::at(members.0[position])
    }
}

/// The rules of `validate(…)`.
pub mod rule {
    pub use crate::model::validation::rules::*;
    pub use crate::model::validation::text::*;
}

/// Gives a type's mapping and checks if it has them, for fields that need none. The inherent items
/// win where they apply, and [`Unmapped`] serves every other type.
#[derive(Debug)]
pub struct Probe<T>(PhantomData<T>);

impl<T: FieldType> Probe<T> {
    /// The type's mapping.
    pub const MAPPING: Mapping = T::MAPPING;

    /// The type has a mapping.
    pub const IS_MAPPED: bool = true;

    /// The type's checks, for a patch.
    pub const CHECK: Option<Check> = Some(erased_check::<T>);

    /// The type's checks.
    #[inline]
    pub fn check(value: &T, violations: &mut Violations) {
        T::check(value, violations);
    }
}

/// See [`Probe`].
pub trait Unmapped<T> {
    /// Nothing is known about the type.
    const MAPPING: Mapping = Mapping::new("");

    /// The type has no mapping.
    const IS_MAPPED: bool = false;

    /// Nothing to check in a patch.
    const CHECK: Option<Check> = None;

    /// Checks nothing.
    fn check(_value: &T, _violations: &mut Violations) {}
}

impl<T> Unmapped<T> for Probe<T> {}

/// Picks a type's kind, or `Raw` if it has none, so that [`mapped`] alone reports that.
#[derive(Debug)]
pub struct IsMapped<const MAPPED: bool>;

/// See [`IsMapped`].
pub trait KindOf<T> {
    /// The kind.
    type Kind: crate::kind::Kind;
}

impl<T: FieldType> KindOf<T> for IsMapped<true> {
    type Kind = T::Kind;
}

impl<T> KindOf<T> for IsMapped<false> {
    type Kind = crate::kind::Raw;
}

/// Asserts that a type has a mapping.
pub const fn mapped<T: FieldType>() {}

/// Picks a newtype's leaf: itself around one value, or else the leaf of what it wraps.
#[derive(Debug)]
pub struct IsScalar<const SCALAR: bool>;

/// See [`IsScalar`].
pub trait NewtypeLeaf<Newtype, Inner> {
    /// The leaf.
    type Leaf: Serialize + DeserializeOwned + Send + Sync + 'static;
}

impl<N: Serialize + DeserializeOwned + Send + Sync + 'static, I> NewtypeLeaf<N, I>
    for IsScalar<true>
{
    type Leaf = N;
}

impl<N, I: FieldType> NewtypeLeaf<N, I> for IsScalar<false> {
    type Leaf = I::Leaf;
}

/// Wraps a leaf in a newtype.
pub fn newtype_from_leaf<N: FieldType, I: FieldType>(leaf: N::Leaf, wrap: fn(I) -> N) -> Option<N> {
    if (&leaf as &dyn Any).is::<N>() {
        return cast(leaf);
    }
    cast(leaf).and_then(I::__from_leaf).map(wrap)
}

/// Takes a leaf out of a newtype.
pub fn newtype_into_leaf<N: FieldType, I: FieldType>(
    value: N,
    unwrap: fn(N) -> I,
) -> Option<N::Leaf> {
    if (&value as &dyn Any).is::<N::Leaf>() {
        return cast(value);
    }
    I::__into_leaf(unwrap(value)).and_then(cast)
}

/// The argument of a field's `serialize_with`.
pub fn downcast<T: 'static>(value: &dyn Any) -> Result<&T, EncodeError> {
    let mismatch = || serde::ser::Error::custom("the value is not of the field's type");
    value.downcast_ref().ok_or_else(mismatch)
}

/// The input of a field's `deserialize_with`.
pub fn deserializer(json: &str) -> serde_json::Deserializer<serde_json::de::StrRead<'_>> {
    serde_json::Deserializer::from_str(json)
}

/// The type of a field marked `external_version`.
#[diagnostic::on_unimplemented(
    message = "an external version must be a `u64`, `u32` or `i64`, not `{Self}`"
)]
pub trait ExternalVersion {
    /// The version. One that is out of range is left for the engine to refuse.
    fn get(field: &Self) -> u64;
}

macro_rules! external_versions {
    ($($integer:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl ExternalVersion for $integer {
            fn get(field: &Self) -> u64 {
                i128::from(*field).try_into().unwrap_or(u64::MAX)
            }
        }
    )*};
}

external_versions!(u64, u32, i64, i32);

/// The parent's id in a join field, which routes a child.
pub fn join_parent(field: &dyn Any) -> Option<std::borrow::Cow<'_, str>> {
    let optional = || field.downcast_ref::<Option<Join>>()?.as_ref();
    let join = field.downcast_ref::<Join>().or_else(optional)?;
    join.parent_id().map(Into::into)
}

/// Takes the tenant's prefix off the parent's id in a join field.
#[inline]
pub fn fill_join(field: &mut dyn Any, metadata: Metadata<'_>) {
    if metadata.prefix.is_empty() {
        return;
    }
    if let Some(join) = field.downcast_mut::<Join>() {
        join.strip_prefix(metadata.prefix);
    } else if let Some(Some(join)) = field.downcast_mut::<Option<Join>>() {
        join.strip_prefix(metadata.prefix);
    }
}

/// The type of a field marked `tenant`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a tenant",
    note = "every document has one tenant: use a string, an integer, a `Uuid` or a newtype of one, with no `Option`"
)]
pub trait TenantField {
    /// The tenant, spelt as an id.
    fn get(field: &Self) -> std::borrow::Cow<'_, str>;

    /// A tenant's usual text and its JSON.
    fn spell(field: &'static Node, text: TenantText<'_>) -> Option<(String, String)>;
}

#[diagnostic::do_not_recommend]
impl<T: Id + Serialize + DeserializeOwned> TenantField for T {
    #[inline]
    fn get(field: &Self) -> std::borrow::Cow<'_, str> {
        field.to_id()
    }

    fn spell(field: &'static Node, text: TenantText<'_>) -> Option<(String, String)> {
        let tenant: T = match text {
            TenantText::Id(text) => T::from_id(text)?,
            TenantText::Json(json) => wire::decode_field(field, json).ok()?,
        };
        let json = wire::encode_field(field, &tenant, Violations::new()).ok()??;
        Some((tenant.to_id().into_owned(), json))
    }
}

/// Gives the outer shape of a type without its mapping, which for a type that holds itself would
/// never end. [`Unmapped`] serves all but options and lists.
#[derive(Debug)]
pub struct Outline<T>(PhantomData<T>);

impl<T> Outline<Option<T>> {
    /// An optional value.
    pub const MAPPING: Mapping = Mapping::new("").optional();
}

impl<T> Outline<Vec<T>> {
    /// A list of values.
    pub const MAPPING: Mapping = Mapping::new("").optional().list(0);
}

impl<T> Unmapped<T> for Outline<T> {}

/// Gives an `index_with` function its type, so that a wrong one is blamed where it is named.
pub fn index_name<D>(function: fn(&D) -> String) -> fn(&D) -> String {
    function
}
