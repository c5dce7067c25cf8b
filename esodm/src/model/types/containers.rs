//! The mappings of options, pointers, lists and maps, which follow from what they hold.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, LinkedList, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Violations;
use crate::model::mapping::description::Repr;
use crate::model::mapping::{FieldType, Mapping, kind};

macro_rules! wrappers {
    ($([$($bounds:tt)*] $wrapper:ty, $mapping:expr, $peek:expr, $wrap:expr, $unwrap:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: FieldType $($bounds)*> FieldType for $wrapper {
            type Leaf = T::Leaf;
            type Kind = T::Kind;
            const MAPPING: Mapping = $mapping;

            #[inline]
            fn check(value: &Self, violations: &mut Violations) {
                let peek: fn(&Self) -> Option<&T> = $peek;
                if let Some(inner) = peek(value) {
                    T::check(inner, violations);
                }
            }

            fn __from_leaf(leaf: T::Leaf) -> Option<Self> {
                T::__from_leaf(leaf).map($wrap)
            }

            fn __into_leaf(value: Self) -> Option<T::Leaf> {
                let unwrap: fn(Self) -> Option<T> = $unwrap;
                unwrap(value).and_then(T::__into_leaf)
            }
        }
    )*};
}

wrappers! {
    [] Option<T>, T::MAPPING.optional(), Option::as_ref, Some, |value| value;
    [] Box<T>, T::MAPPING, |value| Some(value), Box::new, |value| Some(*value);
    [] Arc<T>, T::MAPPING, |value| Some(value), Arc::new, Arc::into_inner;
    [+ Clone] Cow<'static, T>, T::MAPPING, |value| Some(value), Cow::Owned, |value| Some(value.into_owned());
    [] PhantomData<T>, T::MAPPING.optional(), |_| None, |_| PhantomData, |_| None;
}

#[inline]
fn check_items<'a, T: FieldType>(items: impl Iterator<Item = &'a T>, violations: &mut Violations) {
    for (position, item) in items.enumerate() {
        let earlier = violations.len();
        T::check(item, violations);
        violations.nest_item(earlier, position);
    }
}

macro_rules! lists {
    ($([$($bounds:tt)*] $list:ty, $length:expr, $from_item:expr, $into_item:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: FieldType $($bounds)*> FieldType for $list {
            type Leaf = T::Leaf;
            type Kind = T::Kind;
            const MAPPING: Mapping = T::MAPPING.list($length);

            #[inline]
            fn check(list: &Self, violations: &mut Violations) {
                check_items(list.iter(), violations);
            }

            fn __from_leaf(leaf: T::Leaf) -> Option<Self> {
                T::__from_leaf(leaf).and_then($from_item)
            }

            fn __into_leaf(list: Self) -> Option<T::Leaf> {
                let into_item: fn(Self) -> Option<T> = $into_item;
                into_item(list).and_then(T::__into_leaf)
            }
        }
    )*};
}

fn single<T, List: FromIterator<T>>(item: T) -> Option<List> {
    Some(std::iter::once(item).collect())
}

fn first<T>(list: impl IntoIterator<Item = T>) -> Option<T> {
    list.into_iter().next()
}

lists! {
    [] Vec<T>, 0, single, first;
    [] VecDeque<T>, 0, single, first;
    [] LinkedList<T>, 0, single, first;
    [] Box<[T]>, 0, single, first;
    [+ Clone] Arc<[T]>, 0, single, |list| list.first().cloned();
    [+ Clone] Cow<'static, [T]>, 0, single, |list| list.first().cloned();
    [+ Ord] BTreeSet<T>, 0, single, first;
    [+ Hash + Eq, S: BuildHasher + Default + 'static] HashSet<T, S>, 0, single, first;
    [, const N: usize] [T; N], N, |item| vec![item].try_into().ok(), first;
}

macro_rules! maps {
    ($([$($generics:tt)*] $map:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<K: 'static, V: FieldType $($generics)*> FieldType for $map
        where
            Self: Serialize + DeserializeOwned + Send + Sync,
            K: Serialize,
        {
            type Leaf = Self;
            type Kind = kind::Schemaless;
            const MAPPING: Mapping = Mapping::new("flattened").written_as(Repr::Map);

            fn check(map: &Self, violations: &mut Violations) {
                for (key, value) in map {
                    let earlier = violations.len();
                    V::check(value, violations);
                    if violations.len() > earlier {
                        let key = serde_json::to_string(key).unwrap_or_default();
                        violations.nest(earlier, key.trim_matches('"'));
                    }
                }
            }
        }
    )*};
}

maps! {
    [] BTreeMap<K, V>;
    [, S: 'static] HashMap<K, V, S>;
}
