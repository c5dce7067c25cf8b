//! Which Rust types and field kinds take which patches.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, LinkedList, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use crate::model::mapping::{Model, kind};

/// A scope whose fields can be reached by their path alone: a document, not a nested field of one.
#[diagnostic::on_unimplemented(
    message = "this field lies inside a nested field, so it has no single value",
    label = "belongs to each of the nested objects",
    note = "use the nested field as a whole, or edit one of its objects with `modify`"
)]
pub trait Root: Model {}

#[diagnostic::do_not_recommend]
impl<D: Model> Root for D {}

/// A type that has an empty value, which [`clear`](crate::Field::clear) stores.
#[diagnostic::on_unimplemented(
    message = "this `{Self}` field cannot be cleared",
    label = "the document could not be read without it",
    note = "make the field an `Option`, or `set` it to another value"
)]
pub trait Clearable {
    /// The empty value.
    fn cleared() -> Self;
}

macro_rules! clearable {
    ($([$($generics:tt)*] $empty:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Clearable for $empty {
            fn cleared() -> Self {
                Self::default()
            }
        }
    )*};
}

clearable! {
    [T] Option<T>;
    [T] Vec<T>;
    [T] VecDeque<T>;
    [T] LinkedList<T>;
    [T] Box<[T]>;
    [T] Arc<[T]>;
    [T] BTreeSet<T>;
    [T, S: Default] HashSet<T, S>;
    [K, V] BTreeMap<K, V>;
    [K, V, S: Default] HashMap<K, V, S>;
    [] serde_json::Value;
    [] serde_json::Map<String, serde_json::Value>;
}

/// A type that items can be appended to and removed from.
#[diagnostic::on_unimplemented(
    message = "this `{Self}` field is not a list",
    label = "only a list or a set has items to append and remove",
    note = "`set` replaces the whole value"
)]
pub trait List {
    /// What it holds.
    type Item;

    /// Whether it holds each item once, so that appending one that it has changes nothing.
    const IS_SET: bool = false;

    /// A list of these items.
    fn from_items(items: impl Iterator<Item = Self::Item>) -> Self;
}

macro_rules! lists {
    ($([$($bounds:tt)*] $list:ty, $is_set:literal;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T $($bounds)*> List for $list {
            type Item = T;
            const IS_SET: bool = $is_set;

            fn from_items(items: impl Iterator<Item = T>) -> Self {
                items.collect()
            }
        }
    )*};
}

lists! {
    [] Vec<T>, false;
    [] VecDeque<T>, false;
    [] LinkedList<T>, false;
    [] Box<[T]>, false;
    [] Arc<[T]>, false;
    [: Ord] BTreeSet<T>, true;
    [: Hash + Eq, S: BuildHasher + Default] HashSet<T, S>, true;
}

#[diagnostic::do_not_recommend]
impl<L: List> List for Option<L> {
    type Item = L::Item;
    const IS_SET: bool = L::IS_SET;

    fn from_items(items: impl Iterator<Item = L::Item>) -> Self {
        Some(L::from_items(items))
    }
}

/// A field kind that is stored as an object with keys.
#[diagnostic::on_unimplemented(
    message = "this `{Self}` field has no keys to merge",
    label = "only an object or a map can be merged into",
    note = "`set` replaces the whole value"
)]
pub trait Mergeable: kind::Kind {}

macro_rules! mergeable {
    ($($kind:ident)*) => {$(
        #[diagnostic::do_not_recommend]
        impl Mergeable for kind::$kind {}
    )*};
}

mergeable!(Object Schemaless RankFeatures SparseVector Unindexed Raw);
