//! The results of bucket aggregations.

use std::ops::Deref;

use serde::Serialize;

/// The documents that share a key, and the aggregations over them.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bucket<K, Inner = ()> {
    /// What the documents share. It is `()` for an aggregation that has one bucket.
    pub key: K,
    /// How many documents there are. Inside `nested`, how many nested objects.
    pub count: u64,
    /// The result of what was passed to `with`.
    pub inner: Inner,
}

/// A list of buckets that knows whether it is whole. It derefs to a slice.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Buckets<K, Inner = ()> {
    pub(crate) buckets: Vec<Bucket<K, Inner>>,
    pub(crate) is_truncated: bool,
    pub(super) other_count: Option<u64>,
    pub(super) count_error: Option<u64>,
    pub(crate) interval: Option<String>,
}

impl<K, Inner> Buckets<K, Inner> {
    /// Whether a `size` left buckets out. Raise it, or stream them all with
    /// [`composite`](crate::aggregation::composite()).
    ///
    /// It is also true where a pipeline makes it impossible to tell.
    pub fn is_truncated(&self) -> bool {
        self.is_truncated
    }

    /// For `terms` and `multi_terms`, the sum of the counts of the buckets that were left out.
    pub fn other_count(&self) -> Option<u64> {
        self.other_count
    }

    /// For `terms` and `multi_terms`, the most by which a count may be too low because each shard
    /// reports only its own top terms. It is `None` when the engine cannot bound the error.
    pub fn count_error(&self) -> Option<u64> {
        self.count_error
    }

    /// For `auto_date_histogram`, the interval that the engine chose, such as `7d` or `1M`.
    pub fn interval(&self) -> Option<&str> {
        self.interval.as_deref()
    }

    /// The bucket with this key.
    pub fn find<Q: ?Sized>(&self, key: &Q) -> Option<&Bucket<K, Inner>>
    where
        K: PartialEq<Q>,
    {
        self.buckets.iter().find(|bucket| bucket.key == *key)
    }
}

/// Makes a result usable as the list that it holds.
macro_rules! list_of {
    ($list:ident<$($generic:ident),*>.$items:ident: $item:ty) => {
        impl<$($generic),*> Deref for $list<$($generic),*> {
            type Target = [$item];

            fn deref(&self) -> &[$item] {
                &self.$items
            }
        }

        impl<$($generic),*> IntoIterator for $list<$($generic),*> {
            type Item = $item;
            type IntoIter = std::vec::IntoIter<$item>;

            fn into_iter(self) -> Self::IntoIter {
                self.$items.into_iter()
            }
        }

        impl<'a, $($generic),*> IntoIterator for &'a $list<$($generic),*> {
            type Item = &'a $item;
            type IntoIter = std::slice::Iter<'a, $item>;

            fn into_iter(self) -> Self::IntoIter {
                self.$items.iter()
            }
        }
    };
}
pub(crate) use list_of;

list_of!(Buckets<K, Inner>.buckets: Bucket<K, Inner>);

impl<K> Buckets<K, u64> {
    /// Makes each bucket's inner result its count.
    pub(crate) fn counted_by_inner(self) -> Buckets<K> {
        let recount = |Bucket { key, inner, .. }| Bucket {
            key,
            count: inner,
            inner: (),
        };
        Buckets {
            buckets: self.buckets.into_iter().map(recount).collect(),
            is_truncated: self.is_truncated,
            other_count: None,
            count_error: None,
            interval: self.interval,
        }
    }
}
