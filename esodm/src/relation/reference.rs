//! A stored id that knows its document's type.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::field::Arg;
use crate::model::mapping::{FieldType, Id, Mapping, Model, kind};
use crate::{Error, Result, Violations};

/// The id of a `D`, stored as a keyword. Nothing is fetched until it is [loaded](Self::load).
///
/// ```no_run
/// # use esodm::prelude::*;
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "authors")]
/// # struct Author { name: String }
/// #[derive(Serialize, Deserialize, Document)]
/// #[es(index = "books")]
/// struct Book {
///     author: Ref<Author>,
/// }
///
/// # async fn demo(es: Client) -> esodm::Result<()> {
/// let books = Book::all().fetch_all(&es).await?;
/// let authors = Ref::load_all(&es, books.iter().map(|book| &book.author)).await?;
/// for book in &books {
///     println!("{:?}", authors.get(&book.author).map(|author| &author.name));
/// }
/// # Ok(()) }
/// ```
pub struct Ref<D> {
    id: String,
    document: PhantomData<fn() -> D>,
}

impl<D> Ref<D> {
    /// A reference to the document with this id, which need not exist yet.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let dune = Ref::<Book>::new("9780441013593");
    /// assert_eq!(dune.id(), "9780441013593");
    /// ```
    pub fn new(id: impl Arg<D::Id>) -> Self
    where
        D: Model,
    {
        Self::from_text(id.into_value().to_id())
    }

    /// A reference to this document.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if it has no id yet.
    pub fn to(document: &D) -> Result<Self>
    where
        D: Model,
    {
        document.__id().map(Self::from_text).ok_or_else(|| {
            let name = D::__schema().name;
            Error::invalid(format!(
                "this {name} has no id to refer to; save it first, or use `Ref::new`"
            ))
        })
    }

    /// The id, as the engine has it in `_id`.
    pub fn id(&self) -> &str {
        &self.id
    }

    fn from_text(id: impl Into<String>) -> Self {
        Self {
            id: id.into(),
            document: PhantomData,
        }
    }
}

impl<D: 'static> FieldType for Ref<D> {
    type Leaf = Self;
    type Kind = kind::Keyword;
    const MAPPING: Mapping = Mapping::__keyword();

    fn check(reference: &Self, violations: &mut Violations) {
        if let Err(error) = crate::client::check_id(&reference.id) {
            violations.add("", "id", format!("cannot refer to a document: {error}"));
        }
    }
}

/// So a reference can be the field that a document is routed by.
#[diagnostic::do_not_recommend]
impl<D: 'static> Id for Ref<D> {
    fn to_id(&self) -> Cow<'_, str> {
        Cow::Borrowed(&self.id)
    }

    fn from_id(id: &str) -> Option<Self> {
        Some(Self::from_text(id))
    }
}

#[diagnostic::do_not_recommend]
impl<D> Arg<Ref<D>> for &str {
    fn into_value(self) -> Ref<D> {
        Ref::from_text(self)
    }
}

#[diagnostic::do_not_recommend]
impl<D> Arg<Option<Ref<D>>> for &str {
    fn into_value(self) -> Option<Ref<D>> {
        Some(Ref::from_text(self))
    }
}

impl<D> Serialize for Ref<D> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.id)
    }
}

impl<'de, D> Deserialize<'de> for Ref<D> {
    fn deserialize<De: Deserializer<'de>>(deserializer: De) -> Result<Self, De::Error> {
        let id = match deserializer.is_human_readable() {
            true => deserializer.deserialize_any(IdText),
            false => deserializer.deserialize_string(IdText),
        };
        id.map(Self::from_text)
    }
}

/// A numeric id may come as a number, from a row of a table or the body of a request.
struct IdText;

impl Visitor<'_> for IdText {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an id")
    }

    fn visit_str<E: de::Error>(self, id: &str) -> Result<String, E> {
        Ok(id.to_owned())
    }

    fn visit_u64<E: de::Error>(self, id: u64) -> Result<String, E> {
        Ok(id.to_string())
    }

    fn visit_i64<E: de::Error>(self, id: i64) -> Result<String, E> {
        Ok(id.to_string())
    }
}

// Derives would ask the same of `D`.

impl<D> Clone for Ref<D> {
    fn clone(&self) -> Self {
        Self::from_text(&self.id)
    }
}

impl<D> PartialEq for Ref<D> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl<D> Eq for Ref<D> {}

impl<D> PartialOrd for Ref<D> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<D> Ord for Ref<D> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.id.cmp(&other.id)
    }
}

impl<D> Hash for Ref<D> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

impl<D> fmt::Debug for Ref<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Ref").field(&self.id).finish()
    }
}

impl<D> fmt::Display for Ref<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.id)
    }
}
