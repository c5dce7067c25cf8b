//! The handle type and how it leads to its children.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use crate::model::mapping::{FieldType, Members, Node, Object, kind};

/// A handle on one field: the start of every query, sort, aggregation and patch.
///
/// `Scope` is the document that it belongs to, or [`In`] a nested field. `T` is the field's Rust
/// type. `K` is its [`kind`], which decides the methods on offer. Get handles from
/// [`Document::fields`](crate::Document::fields); an object's handle has its fields' handles as
/// fields of its own.
///
/// ```
/// # use esodm::prelude::*;
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "books")]
/// # struct Book { year: i32 }
/// use esodm::{Field, Sort, capability::Sortable};
///
/// fn order<T, K: Sortable>(field: Field<Book, T, K>, is_descending: bool) -> Sort<Book> {
///     if is_descending { field.desc() } else { field.asc() }
/// }
///
/// let newest = order(Book::fields().year, true);
/// ```
pub struct Field<Scope, T, K> {
    pub(crate) node: &'static Node,
    marker: Marker<Scope, T, K>,
}

type Marker<Scope, T, K> = PhantomData<fn() -> (Scope, T, K)>;

/// The scope of the fields of one nested object: inside the field `Marker` of `Outer`.
#[derive(Debug)]
pub struct In<Outer, Marker>(PhantomData<fn() -> (Outer, Marker)>);

impl<S, T, K> Field<S, T, K> {
    pub(crate) fn at(node: &'static Node) -> Self {
        Self {
            node,
            marker: PhantomData,
        }
    }

    /// The field's dotted path in the mapping, for raw JSON and scripts.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// assert_eq!(Shop::fields().reviews.stars.path(), "reviews.stars");
    /// ```
    pub fn path(self) -> &'static str {
        self.node.path
    }

    /// The same field with every operation on offer, for the engine to judge. It is the way to,
    /// say, aggregate on text that has `fielddata`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "posts")]
    /// struct Post { #[es(text, fielddata)] body: String }
    ///
    /// let common_words = Post::fields().body.unchecked().terms();
    /// ```
    pub fn unchecked(self) -> Field<S, T, kind::Raw> {
        Field::at(self.node)
    }
}

impl<S, T, K> Clone for Field<S, T, K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S, T, K> Copy for Field<S, T, K> {}

impl<S, T, K> fmt::Debug for Field<S, T, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Field").field(&self.node.path).finish()
    }
}

/// A kind whose fields have children. Users cannot name it, which seals it.
pub trait Parent<S, T> {
    /// The children's handles.
    type Children: Sync + 'static;

    /// Makes them.
    fn children(members: Members) -> Self::Children;
}

/// Implemented by the type that a derive makes for a field's multi-fields, or an enum's variant.
pub trait Subfields<S, T> {
    /// Their handles.
    type Handles: Sync + 'static;

    /// Makes them.
    fn handles(members: Members) -> Self::Handles;
}

impl<S: 'static, T: FieldType<Leaf: Object>> Parent<S, T> for kind::Object {
    type Children = <T::Leaf as Object>::Fields<S>;

    fn children(members: Members) -> Self::Children {
        T::Leaf::__fields(members)
    }
}

impl<S: 'static, T: FieldType<Leaf: Object>, M: 'static> Parent<S, T> for kind::Nested<M> {
    type Children = <T::Leaf as Object>::Fields<In<S, M>>;

    fn children(members: Members) -> Self::Children {
        T::Leaf::__fields(members)
    }
}

impl<S, T, K, M: Subfields<S, T>> Parent<S, T> for kind::Multi<K, M> {
    type Children = M::Handles;

    fn children(members: Members) -> Self::Children {
        M::handles(members)
    }
}

impl<S, T, K: Parent<S, T>> Deref for Field<S, T, K> {
    type Target = K::Children;

    fn deref(&self) -> &K::Children {
        self.children()
    }
}

impl<S, T, K> Field<S, T, K> {
    /// What the handle derefs to, for as long as the program runs.
    pub(crate) fn children(self) -> &'static K::Children
    where
        K: Parent<S, T>,
    {
        self.node.handles(K::children)
    }
}
