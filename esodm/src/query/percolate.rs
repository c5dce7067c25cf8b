//! Stored queries, and finding those that match a document.

use std::marker::PhantomData;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::full_text::more_like_this::source;
use super::options::scoped;
use super::typed::Scope;
use super::{IntoQuery, Query};
use crate::field::capability::Percolating;
use crate::model::mapping::{FieldType, Model, kind};
use crate::request_json::{Json, object};
use crate::{Field, Result};

/// The value of a `percolator` field: a query on documents of type `D`, kept in an index.
///
/// That index must map the fields of `D` too. A field
/// `#[serde(flatten)] fields: Option<D>` that stays `None` does so.
pub struct StoredQuery<D> {
    json: Value,
    scope: Scope<D>,
}

scoped!(StoredQuery { json });

impl<D> StoredQuery<D> {
    /// Fixes a query's JSON so that it can be stored.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation), if the query holds a bad value or a
    /// [`Lookup`](super::Lookup).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// use esodm::query::StoredQuery;
    ///
    /// let f = Book::fields();
    /// let alert = StoredQuery::new(f.author.eq("Lem") & f.price.lt(10.0))?;
    /// let matches_so_far = Book::filter(alert.to_query());
    /// # Ok::<(), esodm::Error>(())
    /// ```
    pub fn new(query: impl IntoQuery<D>) -> Result<Self> {
        query.into_query().to_portable().map(Self::of)
    }

    /// The query, to search with.
    pub fn to_query(&self) -> Query<D> {
        Query::from_json(Json::data(&self.json))
    }

    fn of(json: Value) -> Self {
        Self {
            json,
            scope: PhantomData,
        }
    }
}

impl<D> PartialEq for StoredQuery<D> {
    fn eq(&self, other: &Self) -> bool {
        self.json == other.json
    }
}

impl<D> Serialize for StoredQuery<D> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json.serialize(serializer)
    }
}

impl<'de, D> Deserialize<'de> for StoredQuery<D> {
    fn deserialize<R: Deserializer<'de>>(deserializer: R) -> Result<Self, R::Error> {
        Value::deserialize(deserializer).map(Self::of)
    }
}

#[diagnostic::do_not_recommend]
impl<D: 'static> FieldType for StoredQuery<D> {
    type Leaf = Self;
    type Kind = kind::Percolator;
}

impl<S, T, K> Field<S, T, K> {
    /// The field's stored query matches this document, which need not be saved.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "offers")]
    /// # struct Offer { price: f64 }
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "alerts")]
    /// struct Alert { query: esodm::query::StoredQuery<Offer>, #[serde(flatten)] fields: Option<Offer> }
    ///
    /// let triggered = Alert::filter(Alert::fields().query.percolate(&Offer { price: 8.0 }));
    /// ```
    pub fn percolate<D: Model>(self, document: &D) -> Query<S>
    where
        K: Percolating,
        T: FieldType<Leaf = StoredQuery<D>>,
    {
        self.percolate_any([document])
    }

    /// The field's stored query matches any of these documents.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "offers")]
    /// # struct Offer { price: f64 }
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "alerts")]
    /// struct Alert { query: esodm::query::StoredQuery<Offer>, #[serde(flatten)] fields: Option<Offer> }
    ///
    /// let offers = [Offer { price: 8.0 }, Offer { price: 25.0 }];
    /// let triggered = Alert::filter(Alert::fields().query.percolate_any(&offers));
    /// ```
    pub fn percolate_any<'a, D: Model>(self, documents: impl IntoIterator<Item = &'a D>) -> Query<S>
    where
        K: Percolating,
        T: FieldType<Leaf = StoredQuery<D>>,
    {
        let documents: Vec<Json> = documents.into_iter().map(source).collect();
        if documents.is_empty() {
            return Query::none();
        }
        let body = object! { "field" => self.path(), "documents" => documents };
        Query::on(self.node, object! { "percolate" => body })
    }
}
